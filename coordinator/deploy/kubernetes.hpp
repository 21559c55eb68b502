// A folder of plain manifests from which Kubernetes runs a problem: the coordinator, and a pod for each agent
// or worker.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "coordinator/deploy/parties.hpp"

namespace saddlenet {

struct KubernetesSettings : DeploySettings {
  std::string name = "saddlenet";  ///< Begins the name of every object.
};

struct KubernetesDeployment {
  std::string coordinator_pod;
  std::string dashboard_url;  ///< With its token, once its port is forwarded.
  std::vector<std::string>
      missing_secrets;  ///< That private agents' owners must create, with model.json in them.
};

/// `folder` is new, empty or was written by this function, and then keeps its keys and token. Throws
/// InputError before it writes.
KubernetesDeployment write_kubernetes(const Problem& problem, const std::filesystem::path& folder,
                                      const KubernetesSettings& settings);

}  // namespace saddlenet
