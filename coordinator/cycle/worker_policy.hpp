#pragma once

#include <fnmatch.h>

#include <string>

namespace saddlenet {

/// Which daemons a coordinator takes for workers. It sends them the models that they host.
struct WorkerPolicy {
  int count = 0;      ///< That it waits for. With 0 it takes none.
  std::string names;  ///< A shell pattern that their names must match, or empty for any.

  [[nodiscard]] bool is_reserved(const std::string& name) const {
    return count > 0 && !names.empty() && fnmatch(names.c_str(), name.c_str(), 0) == 0;
  }

  /// Why a daemon that is no worker, and no agent of the problem, is refused.
  [[nodiscard]] std::string refusal_of_stranger() const {
    return std::string("the problem has no agent of that name") +
           (count > 0 ? "; a worker needs --worker" : "");
  }

  /// Why a daemon that calls itself a worker is not taken, or nothing.
  [[nodiscard]] std::string objection(const std::string& name, bool names_an_agent) const {
    if (count == 0) {
      return "it is a worker, and the coordinator was started without --workers";
    }
    if (names_an_agent) {
      return "it is a worker, and has the name of an agent of the problem; give it another --id";
    }
    return names.empty() || is_reserved(name) ? ""
                                              : "it is a worker, and its name does not match --worker-names";
  }
};

/// Why the daemon of an agent that is not private is refused.
inline constexpr const char* kHostedByWorkers =
    "the workers host that agent; to run it by itself, mark it \"private\": true in the problem";

}  // namespace saddlenet
