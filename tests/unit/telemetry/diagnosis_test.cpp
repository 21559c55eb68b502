#include "coordinator/telemetry/diagnosis.hpp"

#include <doctest/doctest.h>

namespace saddlenet {
namespace {

struct Regions {
  std::vector<AgentView> agents;

  Regions() {
    for (int number = 0; number < 5; ++number) {
      agents.push_back({.name = "region" + std::to_string(number), .joined = true});
    }
  }

  void wait(int agent, int other, double seconds, std::int64_t round = 7) {
    agents[agent].sample = {.round = round, .waiting_for = {other}, .waiting_seconds = seconds};
  }

  std::string verdict() {
    std::string text;
    for (const std::string& alert : diagnose_run(agents, 1.5)) {
      text += (text.empty() ? "" : " | ") + alert;
    }
    return text;
  }
};

TEST_CASE_FIXTURE(Regions, "ordinary waits are not worth a word") {
  wait(0, 1, 0.9);
  agents[2].silent_seconds = 1.4;
  CHECK(verdict().empty());
  CHECK(agents[0].state == AgentState::kRunning);
}

TEST_CASE_FIXTURE(Regions, "only the head of a queue is blamed") {
  wait(3, 4, 12.7);
  wait(2, 3, 12.6);
  wait(1, 2, 12.5);
  SUBCASE("it is silent") {
    wait(4, 0, 5);  // Its last sample is stale, and proves nothing about region0.
    agents[4].silent_seconds = 12.8;
    CHECK(verdict() == "waiting for region4 for 12 s: it has gone silent");
    CHECK(agents[4].state == AgentState::kLost);
  }
  SUBCASE("others fell silent with it, as the agents of one process do") {
    agents[0].silent_seconds = agents[4].silent_seconds = 13;
    CHECK(verdict() == "waiting for region0 and region4 for 12 s: they have gone silent");
  }
  SUBCASE("it is alive") {
    CHECK(verdict() == "waiting for region4 for 12 s: it is still solving");
    CHECK(agents[4].state == AgentState::kSlow);
  }
  CHECK(agents[2].state == AgentState::kWaiting);
}

TEST_CASE_FIXTURE(Regions, "agents that wait for each other point to their link") {
  wait(0, 1, 3, 8);
  wait(1, 2, 3.1);
  wait(2, 1, 3);
  CHECK(verdict() ==
        "region1 has been waiting for region2 for 3 s: both are up, so the link between them may be down");
}

TEST_CASE_FIXTURE(Regions, "a long list of names is cut short") {
  for (AgentView& agent : agents) {
    agent.silent_seconds = 4;
  }
  CHECK(verdict() == "no word from region0, region1, region2 and 2 more for 4 s");
}

TEST_CASE_FIXTURE(Regions, "an agent is slow only beside the others") {
  for (AgentView& agent : agents) {
    agent.busy_share = 0.9;
  }
  CHECK(verdict().empty());
  agents[0].busy_share = agents[1].busy_share = agents[2].busy_share = agents[3].busy_share = 0.1;
  CHECK(verdict().starts_with("region4 sets the pace"));
}

TEST_CASE_FIXTURE(Regions, "before the start, the absent are named") {
  agents[1].joined = agents[3].joined = false;
  CHECK(diagnose_start(agents, 0.5).empty());
  CHECK(diagnose_start(agents, 9).at(0) == "waiting for region1 and region3 to join for 9 s (3 of 5 here)");
}

}  // namespace
}  // namespace saddlenet
