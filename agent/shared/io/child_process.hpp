#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

namespace saddlenet {

struct ChildStreams {
  std::string input = "/dev/null";
  bool keeps_output = false;  ///< Its standard output joins our standard error.
};

/// Starts a program in a process group of its own, so that Ctrl-C does not reach it. It gets none of our
/// open files, and no SADDLENET_ variable, which would override its flags. `default_variables` are
/// NAME=VALUE, and yield to ours. Throws std::runtime_error.
pid_t start_child(std::vector<std::string> words, const ChildStreams& streams = {},
                  std::vector<std::string> default_variables = {});

struct ChildEnd {
  bool succeeded = false;
  std::string how;  ///< "was killed by signal 9 (Killed)".
};

/// Absent while it runs.
std::optional<ChildEnd> reap_child(pid_t child);

}  // namespace saddlenet
