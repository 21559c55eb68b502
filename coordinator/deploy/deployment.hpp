// A folder from which Docker Compose runs a problem: the coordinator, and a container for each agent or
// worker.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "coordinator/deploy/compose_file.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {

struct Deployment {
  std::string dashboard_url;                          ///< With its token; empty if there is no dashboard.
  std::vector<std::filesystem::path> missing_models;  ///< Files that private agents' owners must supply.
};

/// `folder` is new, empty or an earlier deployment, whose keys, token, results and private agents' models
/// are kept. Sets `user` and `edition` itself. Throws InputError for any other folder, before it writes.
Deployment write_deployment(const Problem& problem, const std::filesystem::path& folder,
                            ComposeSettings settings);

}  // namespace saddlenet
