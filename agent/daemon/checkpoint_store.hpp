#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "agent/shared/io/sealed_file.hpp"

namespace saddlenet {

/// One agent's checkpoint file, locked against a second process. Every call throws std::runtime_error,
/// naming the file and the cause, if it fails.
class CheckpointStore {
 public:
  CheckpointStore(const std::filesystem::path& folder, const std::string& agent);
  CheckpointStore(const CheckpointStore&) = delete;
  CheckpointStore& operator=(const CheckpointStore&) = delete;
  ~CheckpointStore();

  [[nodiscard]] const std::filesystem::path& file() const { return file_; }
  /// Empty only if there is no file.
  [[nodiscard]] std::optional<wire::Checkpoint> load() const;
  void save(const wire::Checkpoint& checkpoint) const;
  void erase() const;

 private:
  std::filesystem::path file_;
  int lock_ = -1;
};

}  // namespace saddlenet
