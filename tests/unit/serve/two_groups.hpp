// A small problem, and two processes that solve it without sockets.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "agent/daemon/hosted_agents.hpp"
#include "agent/shared/io/revisions.hpp"
#include "coordinator/cycle/seeds.hpp"
#include "coordinator/seeding/seeding.hpp"

namespace saddlenet {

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

struct TwoGroups {
  explicit TwoGroups(const std::vector<wire::Seed>& seeds, bool checkpoints = false, int threads = 1)
      : records(2) {
    for (int process = 0; process < 2; ++process) {
      *records[process].mutable_seed() = seeds[process];
      groups.push_back(open_group(records[process], {real_method, checkpoints, threads}));
    }
  }

  /// As both come back from a crash.
  explicit TwoGroups(std::vector<wire::Checkpoint> stored) : records(std::move(stored)) {
    for (wire::Checkpoint& record : records) {
      groups.push_back(open_group(record, {real_method, true}));
      groups.back()->ask();
    }
  }

  /// One exchange for each, or more if it has the messages.
  void turn() {
    for (int process = 0; process < 2; ++process) {
      AgentGroup& group = *groups[process];
      do {
        if (group.wants_checkpoint()) {
          records[process].clear_snapshots();
          group.checkpoint(7 + 4 * process, records[process]);
          group.checkpoint_stored();
        }
        group.advance();
        group.flush([&](int /*peer*/, std::string_view bytes) {
          wire::Batch batch;
          require_well_formed(parse_message(frames.emplace_back(bytes), batch), "a batch of our own");
          groups[1 - process]->receive(0, batch);
        });
      } while (group.can_advance() || group.wants_checkpoint());
    }
  }

  Outcome finish() {
    for (int count = 0; count < 5000 && !(groups[0]->finished() && groups[1]->finished()); ++count) {
      turn();
    }
    if (!groups[0]->finished()) {
      throw std::logic_error("the run did not end");
    }
    return groups[0]->rounds(0).method().outcome();
  }

  std::vector<std::unique_ptr<AgentGroup>> groups;
  std::vector<wire::Checkpoint> records;
  std::vector<std::string> frames;
};

}  // namespace saddlenet
