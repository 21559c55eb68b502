#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "agent/method/method.hpp"
#include "coordinator/seeding/seeding.hpp"

namespace saddlenet {

/// Four towns on a path share 6 units, at a price of 2; `b` and `c` only relay the row `ends`.
inline std::vector<AgentSetup> towns(const std::string& solver,
                                     const std::string& links = R"({"topology": "path"})") {
  const std::string text = R"json({
    "version": 1,
    "coupling": {"water": {"sense": "<=", "rhs": 6}, "ends": {"sense": "<=", "rhs": 50}},
    "models": {"town": {"variables": {"x": {"lower": 0, "upper": 5}}, "objective": "square(x - want)",
                        "contributes": {"water": "x"}}},
    "agents": {"a": {"model": "town", "data": {"want": 1.5}, "contributes": {"water": "x", "ends": "x"}},
               "b": {"model": "town", "data": {"want": 2}},
               "c": {"model": "town", "data": {"want": 3}},
               "d": {"model": "town", "data": {"want": 3.5}, "contributes": {"water": "x", "ends": "x"}}},
    "network": )json" + links +
                           R"(, "solver": )" + solver + "}";
  return seed_agents(parse_problem(text, "towns.json"));
}

inline constexpr const char* kOneWay =
    R"({"directed": true, "edges": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"]]})";

/// Steps all agents by hand.
class HandStepped {
 public:
  explicit HandStepped(std::vector<AgentSetup> setups) : setups_(std::move(setups)) {
    for (const AgentSetup& setup : setups_) {
      agents.push_back(make_method(setup));
      outboxes.emplace_back(setup.neighbours.size());
    }
  }

  void send(std::size_t agent) {
    for (Payload& payload : outboxes[agent]) {
      payload.state.clear();
      payload.reductions.clear();
    }
    agents[agent]->send(outboxes[agent]);
  }

  void receive(std::size_t agent) {
    inbox_.clear();
    for (const Neighbour& neighbour : setups_[agent].neighbours) {
      const std::vector<Neighbour>& theirs = setups_[neighbour.index].neighbours;
      const auto slot = std::ranges::find(theirs, setups_[agent].index, &Neighbour::index) - theirs.begin();
      inbox_.push_back(&outboxes[neighbour.index][slot]);
    }
    agents[agent]->receive(inbox_);
  }

  void send() {
    for (std::size_t agent = 0; agent < agents.size(); ++agent) {
      send(agent);
    }
  }

  void receive() {
    for (std::size_t agent = 0; agent < agents.size(); ++agent) {
      receive(agent);
    }
  }

  /// With `restoring`, every agent is replaced by a copy from its saved bytes after each exchange.
  Outcome finish(bool restoring = false) {
    while (!agents[0]->finished()) {
      send();
      receive();
      for (std::size_t i = 0; restoring && i < agents.size(); ++i) {
        const std::string bytes = agents[i]->save();
        agents[i] = make_method(setups_[i]);
        agents[i]->load(bytes);
      }
    }
    CHECK(std::ranges::all_of(agents, &Method::finished));
    return agents[0]->outcome();
  }

  std::vector<std::unique_ptr<Method>> agents;
  std::vector<std::vector<Payload>> outboxes;

 private:
  std::vector<AgentSetup> setups_;
  std::vector<const Payload*> inbox_;
};

}  // namespace saddlenet
