#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace saddlenet {

/// Child processes and a private folder for their sockets. Neither outlives it.
class Launcher {
 public:
  /// An empty `program` is saddlenet-agent beside this program. Throws std::runtime_error, as does start().
  explicit Launcher(const std::string& program);
  Launcher(const Launcher&) = delete;
  Launcher& operator=(const Launcher&) = delete;
  ~Launcher();

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }
  /// Children are numbered from 0 in the order of their start.
  void start(std::vector<std::string> arguments, std::size_t agents = 1);
  /// Kills them all, without waiting.
  void dismiss() const;
  /// Reports each child that has ended since the last call, and how: "was killed by signal 9 (Killed)".
  void reap(const std::function<void(int child, const std::string& how)>& on_exit);

 private:
  std::string program_;
  std::filesystem::path folder_;
  std::vector<pid_t> children_;  ///< 0 once reaped.
};

}  // namespace saddlenet
