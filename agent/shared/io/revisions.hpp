// What happens between releases: who may take part in a run, and how a run outlasts an upgrade.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "agent/shared/common/payload.hpp"
#include "agent/shared/io/codec.hpp"

namespace saddlenet {

/// What every agent must be able to do in a run with these options.
std::vector<std::string> required_features(const SolverOptions& options);

std::uint32_t revision_of(const wire::Seed& seed);

/// Whether a run with these options may send Schur complements.
bool needs_curvature(const wire::SolverOptions& options);

/// Fills in the protocol, the revision and the features.
void describe_this_release(wire::Report& report);

/// For the coordinator: why that process cannot take part and who must be upgraded, or nothing.
std::string release_mismatch(const wire::Report& report, const std::vector<std::string>& required);
/// The same for a process that is handed a seed.
std::string unmet_by_this_release(const wire::Seed& seed);

/// A run that goes on under another revision starts its exchanges afresh, so it takes another id. Every
/// process derives the same one, and none takes the earlier revision's messages for this one's.
std::uint64_t run_under_this_revision(const wire::Seed& seed);

}  // namespace saddlenet
