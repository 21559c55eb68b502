#include "coordinator/run/assemble.hpp"

#include <doctest/doctest.h>

namespace saddlenet {
namespace {

/// Three agents that all ended as `optimal`, at round 40's point; the second is the root.
struct EndedRun {
  Problem problem;
  RunReport report;

  EndedRun() {
    for (const char* name : {"a", "b", "c"}) {
      problem.agents.push_back({.name = name, .source = std::make_shared<ModelSource>()});
      const auto number = static_cast<double>(problem.agents.size());
      report.outcomes.push_back(
          {.status = Status::kOptimal,
           .rounds = 44,
           .measured = Measurement{.round = 40, .objective = 6.5, .residuals = {1e-7, 2e-7, 3e-7}},
           .objective = number,
           .point = {.variables = {{"x", true, {number}}}, .prices = {{"feeder", true, {10 * number}}}}});
    }
    report.outcomes[1].measured->prices = {{"feeder", true, {21}}};
  }

  [[nodiscard]] Result result() const { return assemble_result(problem, {}, report); }
};

TEST_CASE_FIXTURE(EndedRun, "network-wide figures are the root's") {
  const Result whole = result();
  CHECK(whole.status == Status::kOptimal);
  CHECK(whole.objective == 6.5);
  CHECK(whole.residuals.value().gap == 3e-7);
  CHECK(whole.prices.at(0).values.at(0) == 21);
}

TEST_CASE_FIXTURE(EndedRun, "parts of different rounds have no residuals") {
  report.outcomes[2].measured->round = 39;
  report.cut_short = Status::kFailed;
  report.message = "agent c died";
  const Result whole = result();
  CHECK(whole.status == Status::kFailed);
  CHECK(whole.message == "agent c died");
  CHECK_FALSE(whole.residuals);
  CHECK(whole.objective == 6);
  CHECK(whole.prices.at(0).values.at(0) == 20);
}

TEST_CASE_FIXTURE(EndedRun, "a run is not optimal while one agent has not said so") {
  report.outcomes[2] = {};
  const Result whole = result();
  CHECK(whole.status == Status::kFailed);
  CHECK(whole.message.find("agent c") != std::string::npos);
  CHECK_FALSE(whole.residuals);
  CHECK_FALSE(whole.objective);
  CHECK_FALSE(whole.agents[2].objective);
}

TEST_CASE_FIXTURE(EndedRun, "a search that was cut short has a plan only if all hold the same one") {
  report.cut_short = Status::kTimeLimit;
  CHECK(result().status == Status::kTimeLimit);
  for (Outcome& outcome : report.outcomes) {
    outcome.status = Status::kTimeLimit;
    outcome.search = SearchRecord{.bound = 6};
  }
  CHECK(result().status == Status::kFeasible);
  CHECK(result().objective == 6.5);
  report.outcomes[2].measured = Measurement{.round = 39};
  CHECK(result().status == Status::kTimeLimit);
  report.outcomes[2].measured.reset();
  CHECK(result().status == Status::kTimeLimit);
  CHECK_FALSE(result().residuals);
  CHECK_FALSE(result().objective);
}

TEST_CASE_FIXTURE(EndedRun, "the first-hand message wins") {
  for (Outcome& outcome : report.outcomes) {
    outcome.status = Status::kUnbounded;
    outcome.message = "hearsay";
  }
  report.outcomes[2].message = "the cost of c has no floor";
  report.outcomes[2].first_hand = true;
  CHECK(result().message == "the cost of c has no floor");
}

TEST_CASE_FIXTURE(EndedRun, "a private agent has no cost or variables, unless it shares them") {
  problem.agents[0].source = problem.agents[1].source = nullptr;
  report.outcomes[0].withheld = true;
  report.outcomes[1].point.variables.clear();  // It has only shared ones.
  const Result whole = result();
  CHECK(whole.agents[0].is_private);
  CHECK_FALSE(whole.agents[0].objective);
  CHECK(whole.agents[1].objective == 2);
}

}  // namespace
}  // namespace saddlenet
