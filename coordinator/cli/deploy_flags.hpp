// What `compose` and `kubernetes` have in common.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "agent/model/input_error.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cli/command.hpp"
#include "coordinator/deploy/parties.hpp"
#include "coordinator/seeding/seeding.hpp"

namespace saddlenet {

struct DeployFlags {
  std::string problem_path;
  std::string folder;
  std::optional<int> workers;

  std::vector<Flag> flags(DeploySettings& settings) {
    return {
        {"PROBLEM", "", &problem_path, "The problem file", true},
        {"-o,--output", "DIR", &folder, "A new folder, or an earlier deployment to bring up to date", true},
        {"--workers", "K", &workers, "Host all agents that are not private on so many workers"},
        {"--image", "NAME", &settings.image, "The image built from docker/Dockerfile (default saddlenet)"},
        {"--every", "SECONDS", &settings.every_seconds,
         "Make it a standing network, which solves this often"},
    };
  }

  /// Checks the flags, completes the settings, and reads the problem.
  Problem load(DeploySettings& settings) const {
    if (settings.image.empty()) {
      throw InputError("--image cannot be empty");
    }
    if (!(settings.every_seconds.value_or(0) >= 0)) {
      throw InputError("--every cannot be negative");
    }
    if (workers.value_or(1) < 1) {
      throw InputError("--workers must be at least 1");
    }
    settings.workers = workers.value_or(0);
    Problem problem = load_problem(problem_path);
    print_warnings(problem.warnings);
    // A method that does not suit the problem is better refused here than in a container's log.
    plan_run(problem).options;
    return problem;
  }

  [[nodiscard]] std::string first_line(const Problem& problem) const {
    return "Wrote a deployment of " + counted(std::ssize(problem.agents), "agent") +
           (workers ? " on " + counted(*workers, "worker") : "") + " to " + folder + ".\n";
  }
};

}  // namespace saddlenet
