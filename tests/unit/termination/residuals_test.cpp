#include "agent/network/termination/residuals.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <limits>

namespace saddlenet {
namespace {

constexpr double kTolerance = 1e-6;

PublicData one_row(Sense sense, double rhs = 9) {
  return {.couplings = {{.name = "row", .sense = sense, .rhs = {rhs}}}};
}

/// An exact solution of cost 99, whose row has a right-hand side of 9.
Totals solution(double price) {
  return {.objective = 99,
          .cost_terms = 99,
          .cost_scale = 100,
          .all_checked = true,
          .blocks = {{.mean = {price},
                      .spread = {0},
                      .imbalance = {0},
                      .activity = {9},
                      .largest_term = 5,
                      .scale = 5}}};
}

/// Checks that `spoil` passes just below `threshold` and fails just above.
template <class Spoil>
void check_threshold(const PublicData& public_data, const Totals& exact, double threshold, Spoil spoil) {
  for (const double share : {0.99, 1.01}) {
    Totals totals = exact;
    spoil(totals, share * threshold);
    CAPTURE(share);
    CHECK((assess(totals, public_data).error <= kTolerance) == (share < 1));
  }
}

TEST_CASE("a violation counts against 1 + the row's largest term") {
  const auto exceed = [](Totals& totals, double amount) { totals.blocks[0].imbalance = {amount}; };
  check_threshold(one_row(Sense::kAtMost), solution(0), 1e-5, exceed);
  check_threshold(one_row(Sense::kEqual), solution(0), -1e-5, exceed);
  check_threshold(one_row(Sense::kAtMost), solution(0), 1e-6,
                  [](Totals& totals, double amount) { totals.local_violation = amount; });
}

TEST_CASE("a violation must be far below the least entry that the point rests on") {
  const auto passes = [](double excess, double fragility) {
    Totals totals = solution(0);
    totals.blocks[0].imbalance = {excess};
    totals.fragility = fragility;
    return assess(totals, one_row(Sense::kAtMost)).proven_error <= kTolerance;
  };
  CHECK(passes(1e-9, 0));
  CHECK(passes(1e-9, 1e7));
  CHECK_FALSE(passes(1e-9, 1e9));
  // Rounding may hide as much in a row that is full, but not in one with room.
  CHECK_FALSE(passes(0, 1e15));
  CHECK(passes(-1, 1e15));
}

TEST_CASE("slack is free at a price of 0, and otherwise counts against 1 + the objective") {
  const auto slacken = [](double price) {
    return [price](Totals& totals, double amount) {
      totals.blocks[0].imbalance = {-amount};
      totals.payments = -price * amount;
    };
  };
  check_threshold(one_row(Sense::kAtMost), solution(2), 5e-5, slacken(2));
  Totals unpriced = solution(0);
  slacken(0)(unpriced, 8);
  CHECK(assess(unpriced, one_row(Sense::kAtMost)).error ==
        assess(solution(0), one_row(Sense::kAtMost)).error);
}

TEST_CASE("prices must agree to a share of 1 + their size") {
  check_threshold(one_row(Sense::kAtMost), solution(3), 4e-6,
                  [](Totals& totals, double amount) { totals.blocks[0].spread = {amount}; });
}

TEST_CASE("copies that agree do not pass while their multipliers fail to cancel") {
  const PublicData public_data{.shared = {{.name = "w"}}};
  Totals exact = solution(0);
  exact.blocks[0].largest_term = 50;
  check_threshold(public_data, exact, 5e-5,
                  [](Totals& totals, double amount) { totals.blocks[0].imbalance = {amount}; });
}

TEST_CASE("in small units the problem's own magnitudes stand for the 1") {
  Totals exact = solution(0);
  exact.blocks[0].largest_term = exact.blocks[0].scale = 1e-6;
  check_threshold(one_row(Sense::kAtMost, 9e-6), exact, 1e-11,
                  [](Totals& totals, double amount) { totals.blocks[0].imbalance = {amount}; });
}

TEST_CASE("best responses bound the gap") {
  check_threshold(one_row(Sense::kAtMost), solution(2), 1e-4, [](Totals& totals, double amount) {
    totals.suboptimality = Suboptimality{amount, amount};
  });
}

TEST_CASE("prices that almost agree prove nothing where contributions can vary widely") {
  const PublicData public_data = one_row(Sense::kAtMost);
  Totals totals = solution(2);
  totals.blocks[0].spread = {1e-7};
  totals.blocks[0].range = 100;
  CHECK(assess(totals, public_data).proven_error <= kTolerance);
  totals.blocks[0].range = 1e4;
  CHECK(assess(totals, public_data).error <= kTolerance);
  CHECK(assess(totals, public_data).proven_error > kTolerance);
  totals.suboptimality = Suboptimality{};
  CHECK(assess(totals, public_data).proven_error <= kTolerance);
}

TEST_CASE("nothing is proved while an agent has not checked its own answer") {
  Totals totals = solution(2);
  totals.all_checked = false;
  CHECK(assess(totals, one_row(Sense::kAtMost)).proven_error > 1);
}

TEST_CASE("a constant in the cost hides no gap") {
  Totals totals = solution(2);
  totals.objective += 1e6;
  totals.suboptimality = Suboptimality{1e-2, 1e-2};
  CHECK(assess(totals, one_row(Sense::kAtMost)).proven_error > kTolerance);
}

TEST_CASE("a point whose cost is not a finite number never passes") {
  for (const double cost : {std::nan(""), std::numeric_limits<double>::infinity(), 1e300, -1e300}) {
    Totals totals = solution(2);
    totals.objective = cost;
    CHECK(assess(totals, one_row(Sense::kAtMost)).error > 1);
  }
}

}  // namespace
}  // namespace saddlenet
