// Who runs in a deployment, beside the coordinator, whichever engine starts them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// The user that docker/Dockerfile makes.
inline constexpr int kImageUser = 10001;

struct DeploySettings {
  std::string image = "saddlenet";
  std::optional<double> every_seconds;
  int workers = 0;  ///< With none, each agent has a container.
};

struct Party {
  std::string label;  ///< For its service, its volume and its files: a valid host name, and distinct.
  std::string id;     ///< Its daemon's --id.
  const AgentEntry* agent = nullptr;  ///< Null for a worker.
};

struct Parties {
  std::vector<Party> agents;  ///< Those with a daemon of their own.
  std::vector<Party> workers;
  std::string worker_stem;  ///< A worker's id is this, a dash and its number from 0.

  [[nodiscard]] std::vector<Party> all() const;
};

/// `worker_stem` is lengthened if an agent's name begins with it. Throws InputError if a worker would be
/// idle.
Parties parties_of(const Problem& problem, int workers, std::string worker_stem);

/// What the coordinator is told beside its files and addresses, with its history in that folder.
std::vector<std::string> coordinator_flags(const DeploySettings& settings, const Parties& parties,
                                           const std::string& results);

}  // namespace saddlenet
