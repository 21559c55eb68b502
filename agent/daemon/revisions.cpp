#include "agent/daemon/revisions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "agent/result/result.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {
namespace {

constexpr std::array<std::string_view, 3> kFeatures{"splitting", "subgradient", "dual_decomposition"};

std::uint32_t revision_of(const wire::Seed& seed) { return std::max(seed.revision(), 1U); }

std::string version_mismatch(std::string_view what, std::uint32_t agents, std::uint32_t coordinators,
                             std::string_view agent) {
  return fmt::format("it has {} {}, and the coordinator has {}; {} must be upgraded", what, agents,
                     coordinators, agents < coordinators ? agent : "the coordinator");
}

template <class Needed, class Offered>
std::string missing_feature(const Needed& needed, const Offered& offered, std::string_view agent) {
  for (const std::string& feature : needed) {
    if (std::find(offered.begin(), offered.end(), feature) == offered.end()) {
      return fmt::format("this run needs `{:.100}`, which its release lacks; {} must be upgraded", feature,
                         agent);
    }
  }
  return "";
}

}  // namespace

std::vector<std::string> required_features(const SolverOptions& options) {
  return {std::string(method_name(options.method))};
}

void describe_this_release(wire::Report& report) {
  report.set_protocol(kProtocolVersion);
  report.set_revision(kMethodRevision);
  for (const std::string_view feature : kFeatures) {
    report.add_features(std::string(feature));
  }
}

std::string release_mismatch(const wire::Report& report, const std::vector<std::string>& required) {
  const std::string agent = fmt::format("agent {:.200}", report.name());
  if (report.protocol() != kProtocolVersion) {
    return version_mismatch("protocol version", report.protocol(), kProtocolVersion, agent);
  }
  if (report.revision() != kMethodRevision) {
    return version_mismatch("method revision", report.revision(), kMethodRevision, agent);
  }
  return missing_feature(required, report.features(), agent);
}

std::string unmet_by_this_release(const wire::Seed& seed) {
  if (revision_of(seed) != kMethodRevision) {
    return version_mismatch("method revision", kMethodRevision, revision_of(seed), "this agent");
  }
  return missing_feature(seed.required_features(), kFeatures, "this agent");
}

std::uint64_t run_under_this_revision(const wire::Seed& seed) {
  // Exclusive or gives the same id whichever revisions a process has passed through on the way.
  constexpr std::uint64_t kSpread = 0x9e3779b97f4a7c15;
  return seed.run() ^ (kSpread * revision_of(seed)) ^ (kSpread * kMethodRevision);
}

std::unique_ptr<AgentGroup> open_group(wire::Checkpoint& record, const AgentGroup::MethodMaker& make,
                                       bool checkpoints) {
  wire::Seed& seed = *record.mutable_seed();
  auto group = std::make_unique<AgentGroup>(seed, make, checkpoints);
  if (record.snapshots().empty()) {
    return group;
  }
  if (revision_of(seed) == kMethodRevision) {
    group->restore(record);
    return group;
  }
  require_well_formed(record.snapshots_size() == seed.agents_size(), "the number of snapshots");
  for (int place = 0; place < seed.agents_size(); ++place) {
    const wire::Snapshot& snapshot = record.snapshots(place);
    const Iterate iterate = snapshot.has_iterate()
                                ? Iterate{snapshot.iterate().rounds(), decode(snapshot.iterate().point())}
                                : group->rounds(place).method().iterate_of_revision_1(snapshot.method());
    wire::AgentSetup& agent = *seed.mutable_agents(place);
    agent.clear_warm_start();
    encode(iterate.point, *agent.mutable_warm_start());
    agent.set_resumed_rounds(iterate.rounds);
  }
  seed.set_revision(kMethodRevision);
  record.clear_snapshots();
  group.reset();
  return std::make_unique<AgentGroup>(seed, make, checkpoints);
}

}  // namespace saddlenet
