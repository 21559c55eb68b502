#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "agent/shared/result/result.hpp"

namespace saddlenet {

/// The stored results of a standing network.
class CycleArchive {
 public:
  /// Either place may be empty. Throws InputError unless the folder can be written.
  CycleArchive(std::filesystem::path folder, std::string latest_path, std::int64_t keep);

  /// Of the last cycle that is stored, or 0.
  [[nodiscard]] std::int64_t last_cycle() const { return last_cycle_; }
  /// The last usable result from before this process, once.
  std::optional<Result> take_last_usable() { return std::exchange(last_usable_, std::nullopt); }
  /// Stored files that could not be read.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

  /// Beside the latest result, or else in the folder. Empty with neither.
  [[nodiscard]] std::filesystem::path ledger_file() const;

  /// Throws std::runtime_error naming the file and the cause.
  void store(const Result& result);

 private:
  [[nodiscard]] std::string path_of(std::int64_t cycle) const;
  void list_folder();
  void recall(const std::string& path);
  void prune();

  std::filesystem::path folder_;
  std::string latest_path_;
  std::int64_t keep_;
  std::set<std::int64_t> cycles_;  ///< In the folder.
  std::int64_t last_cycle_ = 0;
  std::int64_t last_usable_cycle_ = 0;
  std::optional<Result> last_usable_;
  std::vector<std::string> warnings_;
};

}  // namespace saddlenet
