#include "coordinator/cycle/seeds.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <numeric>
#include <unordered_map>

#include "agent/base/threads/cores.hpp"
#include "agent/base/threads/team.hpp"
#include "agent/shared/io/revisions.hpp"

namespace saddlenet {

namespace {

std::uint64_t short_digest(std::string_view bytes) {
  std::uint64_t number = 0;
  std::memcpy(&number, digest(bytes).data(), sizeof number);
  return number;
}

}  // namespace

std::uint64_t fingerprint_of(const Problem& problem, const Placement& placement) {
  wire::Seed common;
  encode(*problem.public_data, *common.mutable_public_data());
  encode(problem.solver, *common.mutable_solver());
  std::string parts = digest(common.SerializeAsString());
  for (std::size_t agent = 0; agent < problem.agents.size(); ++agent) {
    const AgentEntry& entry = problem.agents[agent];
    wire::AgentSetup setup;
    encode({.name = entry.name,
            .index = placement.process_of[agent],
            .source = entry.source,
            .warm_start = entry.warm_start,
            .held = entry.held},
           setup);
    parts += digest(setup.SerializeAsString());
  }
  for (const std::vector<Arc>& arcs : problem.network.schedule) {
    for (const Arc& arc : arcs) {
      parts += fmt::format("{} {} {},", arc.from, arc.to, arc.weight);
    }
    parts += problem.network.directed ? '>' : ';';
  }
  return short_digest(parts);
}

std::uint64_t digest_of_attempt(Problem part, const Placement& placement,
                                std::span<const std::string> workers) {
  std::string parts = fmt::format("{}\n", part.shift);
  part.solver.time_limit_seconds.reset();
  for (AgentEntry& agent : part.agents) {
    agent.warm_start = {};
    parts += agent.stand_in && agent.stand_in->is_last ? 'l' : '-';
  }
  for (const std::string& name : workers) {
    parts += name + "\n";
  }
  return short_digest(parts + std::to_string(fingerprint_of(part, placement)));
}

std::string accept_own_model(const wire::Report& report, const PublicData& public_data, AgentEntry& entry) {
  if (entry.source) {
    return report.has_own_model() ? "has its own model, and refuses one from the coordinator: mark it "
                                    "\"private\": true in the problem, or start it without --model"
                                  : "";
  }
  if (!report.has_own_model()) {
    return "is private in the problem, but was started without --model";
  }
  if (report.own_model().unreadable()) {
    return "has a faulty model file; its own log has the cause";
  }
  entry.withholds_contributions = report.own_model().withholds();
  entry.supplied_by_program = report.own_model().program();
  entry.allows_curvature = report.own_model().allows_curvature();
  entry.has_max_variables = report.own_model().max_variables();
  entry.reports_integers = report.own_model().integer_variables();
  if (report.own_model().all_couplings()) {
    return "";
  }
  entry.couplings.resize(public_data.couplings.size());
  std::iota(entry.couplings.begin(), entry.couplings.end(), 0);
  std::unordered_map<std::string_view, int> places;
  for (const int place : entry.couplings) {
    places.emplace(public_data.couplings[place].name, place);
  }
  std::vector<bool> named(public_data.couplings.size());
  for (const std::string& name : report.own_model().couplings()) {
    const auto found = places.find(name);
    if (found == places.end()) {
      return fmt::format("contributes to \"{:.100}\", but the problem has no such coupling", name);
    }
    named[found->second] = true;
  }
  std::erase_if(entry.couplings, [&](int place) { return !named[place]; });
  return "";
}

void fill_seed(const std::vector<AgentSetup>& setups, const Placement& placement, int process,
               wire::Seed& seed) {
  seed.set_revision(kMethodRevision);
  for (const std::string& feature : required_features(setups.front().solver)) {
    seed.add_required_features(feature);
  }
  seed.set_process(process);
  seed.set_agent_count(setups.front().agent_count);
  encode(*setups.front().public_data, *seed.mutable_public_data());
  encode(setups.front().solver, *seed.mutable_solver());
  const std::vector<int>& agents = placement.agents[process];
  while (seed.agents_size() < std::ssize(agents)) {
    seed.add_agents();
  }
  constexpr std::size_t kWorthThreads = 1000;
  Team(agents.size() < kWorthThreads ? 1 : usable_cores()).for_each(agents.size(), [&](std::size_t place) {
    wire::AgentSetup& entry = *seed.mutable_agents(static_cast<int>(place));
    encode(setups[agents[place]], entry);
    for (auto& neighbour : *entry.mutable_neighbours()) {
      neighbour.set_process(placement.process_of[neighbour.index()]);
    }
  });
}

}  // namespace saddlenet
