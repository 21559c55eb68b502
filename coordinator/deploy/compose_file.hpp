// The text of a docker-compose.yml, for `docker compose` and `docker-compose` 1.29 alike.
#pragma once

#include <string>
#include <string_view>

#include "coordinator/deploy/parties.hpp"

namespace saddlenet {

/// The file's first line, by which a folder is known as an earlier deployment.
inline constexpr std::string_view kComposeHeading =
    "# A Saddlenet deployment, written by `saddlenet compose`.";

struct ComposeSettings : DeploySettings {
  int dashboard_port = 8080;  ///< On the host's loopback.
  bool dashboard = true;      ///< Without it, the coordinator exits when the run ends.
  std::string user;           ///< "UID:GID" of the files' owner, whom the containers run as.
  /// New for each writing. It names the state folder, so that no agent resumes a run with earlier data, and
  /// labels the containers, so that `up` replaces them. A standing network keeps one, and rereads its files.
  std::string edition;
};

std::string compose_yaml(const Parties& parties, const ComposeSettings& settings);

}  // namespace saddlenet
