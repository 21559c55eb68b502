#include "agent/shared/io/revisions.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "agent/method/table.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {
namespace {

std::vector<std::string_view> offered_features() {
  std::vector<std::string_view> features;
  for (const MethodSpec& method : all_methods()) {
    features.push_back(method.name);
  }
  return features;
}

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

std::uint32_t revision_of(const wire::Seed& seed) { return std::max(seed.revision(), 1U); }

std::vector<std::string> required_features(const SolverOptions& options) {
  std::vector<std::string> features;
  for (const MethodSpec* method : {options.method, options.successor}) {
    if (method != nullptr) {
      features.emplace_back(method->name);
    }
  }
  return features;
}

bool needs_curvature(const wire::SolverOptions& options) {
  return std::ranges::any_of(all_methods(), [&](const MethodSpec& method) {
    const std::uint32_t number = method_number(&method);
    return method.needs.curvature && (number == options.method() || number == options.successor());
  });
}

void describe_this_release(wire::Report& report) {
  report.set_protocol(kProtocolVersion);
  report.set_revision(kMethodRevision);
  for (const std::string_view feature : offered_features()) {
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
  return missing_feature(seed.required_features(), offered_features(), "this agent");
}

std::uint64_t run_under_this_revision(const wire::Seed& seed) {
  // Exclusive or gives the same id whichever revisions a process has passed through on the way.
  constexpr std::uint64_t kSpread = 0x9e3779b97f4a7c15;
  return seed.run() ^ (kSpread * revision_of(seed)) ^ (kSpread * kMethodRevision);
}

}  // namespace saddlenet
