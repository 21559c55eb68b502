#include <doctest/doctest.h>

#include <cmath>

#include "agent/network/termination/criterion.hpp"
#include "agent/network/termination/settings.hpp"

namespace saddlenet {
namespace {

constexpr double kAsked = 1e-6;
constexpr int kDelay = 2;

const PublicData& supply() {
  static const PublicData data{.couplings = {{.name = "supply", .rhs = {9}}}};
  return data;
}

CriterionSetting setting(double tolerance = kAsked) { return {supply(), tolerance, kDelay}; }

Statistics at_round(std::int64_t round, double price = 1, double imbalance = 0) {
  return {.round = round,
          .totals = {
              .blocks = {
                  {.mean = {price}, .spread = {0}, .imbalance = {imbalance}, .activity = {9}, .scale = 1}}}};
}

Assessment with_errors(double estimate, double proven) {
  return {.error = estimate, .proven_error = proven, .cost_size = 1, .excesses = {0}};
}

/// Calls check(share of the threshold, whether that is below it).
template <class Check>
void on_both_sides(Check check) {
  for (const double share : {0.99, 1.01}) {
    CAPTURE(share);
    check(share, share < 1);
  }
}

TEST_CASE("only a proven error within the tolerance is optimal") {
  on_both_sides([](double share, bool below) {
    const Assessment found = with_errors(0, share * kAsked);
    const Status expected = below ? Status::kOptimal : Status::kRunning;
    const auto criterion = make_optimality_criterion(setting());
    CHECK(criterion->screen(at_round(5), found).status == expected);
    CHECK(criterion->confirm(at_round(5), found).status == expected);
  });
  CHECK(make_optimality_criterion(setting(0))->screen(at_round(5), with_errors(0, 0)).status ==
        Status::kRunning);
}

TEST_CASE("an estimate within the tolerance asks for best responses") {
  on_both_sides([](double share, bool below) {
    const Finding finding =
        make_optimality_criterion(setting())->screen(at_round(5), with_errors(share * kAsked, HUGE_VAL));
    CHECK(finding.confirmation.has_value() == below);
    CHECK(finding.status == Status::kRunning);
  });
}

TEST_CASE("a violation must have fallen to the root of the tolerance, as a share of its peak") {
  on_both_sides([](double share, bool below) {
    const auto criterion = make_optimality_criterion(setting());
    Assessment found = with_errors(1, 1);
    found.excesses = {50};
    criterion->screen(at_round(1), found);
    found = with_errors(0, 0);
    found.excesses = {share * 50 * std::sqrt(kAsked)};
    CHECK((criterion->screen(at_round(2), found).status == Status::kOptimal) == below);
  });
}

TEST_CASE("a limit ends the run with its own status, unless the last point passes") {
  Statistics last = at_round(5);
  last.ending = Status::kTimeLimit;
  CHECK(make_optimality_criterion(setting())->screen(last, with_errors(1, 1)).status == Status::kTimeLimit);
  CHECK(make_optimality_criterion(setting())->screen(last, with_errors(0, 0)).status == Status::kOptimal);
}

TEST_CASE("a run whose error stays is inaccurate only once its budget of rounds is spent") {
  for (const bool at_rest : {true, false}) {
    const std::int64_t limit = at_rest ? 2 * 10 + kTermination.at_rest.at(kDelay)
                                       : 10 * 10 + kTermination.without_progress.at(kDelay);
    const auto criterion = make_optimality_criterion(setting());
    const auto status_at = [&](std::int64_t round) {
      Statistics statistics = at_round(round);
      statistics.at_rest = at_rest;
      Assessment found = with_errors(1, 1);
      found.infeasibility = 1;
      return criterion->screen(statistics, found).status;
    };
    CHECK(status_at(10) == Status::kRunning);
    CHECK(status_at(limit) == Status::kRunning);
    CHECK(status_at(limit + 1) == Status::kInaccurate);
  }
}

/// Whether three tests, with each figure multiplied so from one to the next, find a stall.
bool stalls(double infeasibility_factor, double price_factor, double extent_factor) {
  const auto criterion = make_optimality_criterion(setting());
  Finding finding;
  for (int test = 0; test < 3; ++test) {
    CHECK_FALSE(finding.stalled);
    Statistics statistics = at_round(std::int64_t{20} << test, std::pow(price_factor, test));
    statistics.extent = std::pow(extent_factor, test);
    Assessment found = with_errors(1, 1);
    found.infeasibility = std::pow(infeasibility_factor, test);
    finding = criterion->screen(statistics, found);
  }
  return finding.stalled;
}

TEST_CASE("a stall is infeasibility that stays while prices grow, or variables that run off") {
  on_both_sides([](double share, bool below) {
    CHECK(stalls(share * kTermination.stuck_share, 2, 1) == !below);
    CHECK(stalls(1, share * kTermination.price_growth, 1) == !below);
    CHECK(stalls(0.1, 1, share * kTermination.variable_growth) == !below);
  });
}

TEST_CASE("progress is slow if a doubling of the rounds gains less than a digit") {
  on_both_sides([](double share, bool below) {
    const auto criterion = make_optimality_criterion(setting());
    const std::int64_t first = kTermination.first_slow_test.at(kDelay);
    CHECK_FALSE(criterion->screen(at_round(first), with_errors(1, 1)).slow);
    CHECK(criterion->screen(at_round(2 * first), with_errors(share / 10, 1)).slow == !below);
  });
}

/// The phase-one problem's last confirmation, at a total slack of 3, with this lower bound on it.
Status phase_one(double lower_bound, bool with_responses = true) {
  Statistics statistics = at_round(5);
  statistics.ending = Status::kRoundLimit;
  statistics.totals.objective = 3;
  if (with_responses) {
    statistics.totals.suboptimality = {3 - lower_bound, 3};
  }
  return make_feasibility_criterion(setting(), Purpose::kShortfall, false)->confirm(statistics, {}).status;
}

TEST_CASE("infeasibility needs best responses that bound the least slack above rounded data") {
  // A quarter of the tolerance, of the row's unit and its terms; and their cancellation.
  const double noise = (kAsked / 4 + 1e-12) * (1 + 9);
  on_both_sides([&](double share, bool below) {
    CHECK(phase_one(share * noise) == (below ? Status::kRoundLimit : Status::kInfeasible));
  });
  CHECK(phase_one(1, false) == Status::kRoundLimit);
  CHECK(phase_one(kLargestSent) == Status::kRoundLimit);
}

TEST_CASE("a point of the phase-one problem is feasible within half of the tolerance") {
  on_both_sides([](double share, bool below) {
    const Assessment found{.violation = share * kAsked / 2};
    const Finding finding =
        make_feasibility_criterion(setting(), Purpose::kShortfall, false)->confirm(at_round(5), found);
    CHECK(finding.status == (below ? Status::kOptimal : Status::kRunning));
  });
}

TEST_CASE("the shortfall is what to add to each right side") {
  Outcome outcome{.status = Status::kInfeasible};
  make_feasibility_criterion(setting(), Purpose::kShortfall, true)->describe(at_round(5, 1, 2.5), outcome);
  CHECK(outcome.shortfall.at(0).values == std::vector{2.5});
  CHECK(outcome.message.find("coupling 'supply'") != std::string::npos);
}

bool is_ray(double cost, double excess, double own_violation, double price = 0) {
  Statistics statistics = at_round(5, price, excess);
  statistics.totals.objective = cost;
  statistics.totals.cost_terms = 1000;
  statistics.totals.local_violation = own_violation;
  return make_ray_criterion(setting())->confirm(statistics, {}).status == Status::kUnbounded;
}

TEST_CASE("a ray must keep every row, and its cost must fall by more than rounding could pay for") {
  on_both_sides([](double share, bool below) {
    CHECK(is_ray(-1, share * 9 * kTermination.ray_slack, 0) == below);
    CHECK(is_ray(-1, 0, share * kTermination.ray_slack) == below);
    CHECK(is_ray(-share * 1000 * kTermination.least_fall, 0, 0) == !below);
    CHECK(is_ray(-1, kTermination.ray_slack, 0, share / 10 / kTermination.ray_slack) == below);
  });
}

}  // namespace
}  // namespace saddlenet
