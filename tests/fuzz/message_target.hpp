// Takes bytes as each kind of message in turn, as far into the program as they get. They may be refused,
// but must do no other harm.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "agent/daemon/agent_group.hpp"
#include "coordinator/seeding/seeding.hpp"
#include "coordinator/serve/collector.hpp"
#include "coordinator/serve/seeds.hpp"
#include "proto/address.hpp"
#include "tests/unit/rounds/toy_method.hpp"

namespace saddlenet::fuzz {

/// Four agents on a ring share a supply of 6. Its least cost is 4, at a price of 2.
inline Problem ring_problem(const std::string& solver = "{}") {
  return parse_problem(R"json({"version": 1, "coupling": {"supply": {"sense": "<=", "rhs": 6}},
    "models": {"site": {"variables": {"use": {"lower": 0, "upper": 9}}, "objective": "square(use - wish)",
                        "contributes": {"supply": "use"}}},
    "agents": {"a": {"model": "site", "data": {"wish": 1.5}}, "b": {"model": "site", "data": {"wish": 2}},
               "c": {"model": "site", "data": {"wish": 3}}, "d": {"model": "site", "data": {"wish": 3.5}}},
    "solver": )json" + solver +
                           "}",
                       "ring.json");
}

inline std::vector<wire::Seed> seeds_of(const Problem& problem, int processes) {
  const Placement placement = place_agents(problem.network, processes);
  const std::vector<AgentSetup> setups = seed_agents(problem);
  std::vector<wire::Seed> seeds(processes);
  for (int process = 0; process < processes; ++process) {
    fill_seed(setups, placement, process, seeds[process]);
    for (const int peer : placement.peers[process]) {
      seeds[process].add_peers()->set_process(peer);
    }
  }
  return seeds;
}

inline std::unique_ptr<Method> real_method(const AgentSetup& setup) { return make_method(setup); }

struct Unwatched final : RunObserver {
  void on_joined(int /*agent*/) override {}
  void on_started() override {}
  void on_sample(const AgentSample& /*sample*/) override {}
  void on_measurement(const Measurement& /*measurement*/) override {}
  void on_notice(const std::string& /*text*/) override {}
};

inline void work(AgentGroup& group) {
  while (group.can_advance()) {
    group.advance();
  }
}

inline bool try_batch(const wire::Batch& batch) {
  static const wire::Seed seed = seeds_of(ring_problem(), 2)[0];
  AgentGroup group(seed, real_method, false);
  group.receive(0, batch);
  work(group);
  if (!batch.address().empty()) {
    announced_address(batch.address(), "127.0.0.1");
  }
  return group.completed() > 0;
}

inline bool try_report(const wire::Report& report) {
  static const Problem problem = ring_problem();
  static const Placement placement = place_agents(problem.network, 2);
  Unwatched observer;
  Collector collector(placement, observer);
  collector.take(0, report.progress());
  collector.take(0, report.results());
  AgentEntry entry{.name = "a"};
  accept_own_model(report, *problem.commons, entry);
  return true;
}

/// With a toy method, since a seed may honestly ask for any amount of work.
inline bool try_checkpoint(const wire::Checkpoint& checkpoint) {
  AgentGroup group(
      checkpoint.seed(), [](const AgentSetup& setup) { return std::make_unique<ToyMethod>(setup, 100); },
      true);
  if (!checkpoint.snapshots().empty()) {
    group.restore(checkpoint);
  }
  group.ask();
  return true;
}

/// Returns whether the bytes were of use as some message.
inline bool try_message(std::string_view bytes) {
  const auto attempt = [&]<typename Message>(bool (*use)(const Message&)) {
    try {
      Message message;
      return parse_message(bytes, message) && use(message);
    } catch (const std::runtime_error&) {
      return false;
    } catch (const std::invalid_argument&) {
      return false;
    }
  };
  const bool as_batch = attempt(try_batch);
  const bool as_report = attempt(try_report);
  return attempt(try_checkpoint) || as_batch || as_report;
}

}  // namespace saddlenet::fuzz
