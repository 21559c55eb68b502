// What the coordinator tells agent processes about a problem.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "agent/shared/io/codec.hpp"
#include "coordinator/cycle/placement.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// Equal for two coordinators that were given the same problem, options and placement.
std::uint64_t fingerprint_of(const Problem& problem, const Placement& placement);

/// The same for two attempts at one cycle, which may differ in their warm starts and in the time left.
std::uint64_t digest_of_attempt(Problem part, const Placement& placement,
                                std::span<const std::string> workers);

/// Checks an agent's claim to have its own model against the problem, and narrows a private agent's
/// couplings to those that it names. Returns what is wrong, as what follows the agent's name, or nothing.
std::string accept_own_model(const wire::Report& report, const PublicData& public_data, AgentEntry& entry);

/// Writes one process's share of the problem. PublicData go once, however many agents it hosts.
void fill_seed(const std::vector<AgentSetup>& setups, const Placement& placement, int process,
               wire::Seed& seed);

}  // namespace saddlenet
