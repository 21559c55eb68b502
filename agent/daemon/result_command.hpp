#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "agent/io/log.hpp"

namespace saddlenet {

/// The command of --on-result. One runs at a time, with no shell, and nothing waits for it. Of the results
/// that come meanwhile, the newest is next.
class ResultCommand {
 public:
  /// Each result is handed over in `file`, which stays as it is while the command runs. Throws InputError.
  ResultCommand(const std::string& command, std::string file, const Log& log);

  void offer(std::string result_json);
  /// Call now and then.
  void tend();

 private:
  void start(const std::string& result_json);

  std::vector<std::string> words_;
  std::string file_;
  const Log& log_;
  pid_t child_ = 0;
  double started_at_ = 0;
  std::optional<std::string> next_;
};

}  // namespace saddlenet
