#pragma once

#include <vector>

#include "agent/shared/common/setup.hpp"

namespace saddlenet {

/// Makes the agents' warm starts fit for splitting, whose links need the same numbers at both ends. Every
/// carrier of a block gets the same copies. If the earlier result has penalties for all blocks, each
/// agent also gets those and its links' flows; otherwise none gets any.
void share_warm_start(std::vector<AgentSetup>& setups);

}  // namespace saddlenet
