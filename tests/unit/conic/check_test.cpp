#include "agent/solver/conic/check.hpp"

#include <doctest/doctest.h>

#include <cmath>

#include "tests/unit/conic/dense.hpp"

namespace saddlenet::conic {
namespace {

using enum ConeKind;
using Numbers = std::vector<double>;

bool passes(const Problem& problem, const PrimalDual& point) {
  return check_optimality(problem, point).relative() <= 1e-6;
}

/// The least x + 2 y with x + y >= 1 and both nonnegative.
Problem cover() { return problem_of({1, 2}, {{kNonnegative, {{1, 1, -1}, {1, 0, 0}, {0, 1, 0}}}}); }

TEST_CASE("a point passes only if it is feasible and its multipliers close the gap") {
  CHECK(passes(cover(), {{1, 0}, {1, 0, 1}}));
  CHECK_FALSE(passes(cover(), {{1 - 1e-4, 0}, {1, 0, 1}}));
  CHECK_FALSE(passes(cover(), {{1 + 1e-4, 0}, {1, 0, 1}}));
  CHECK_FALSE(passes(cover(), {{1, 0}, {0.999, 0.001, 1.001}}));
  CHECK_FALSE(passes(cover(), {{NAN, 0}, {1, 0, 1}}));
  CHECK_FALSE(passes(cover(), {{1, 0}, {HUGE_VAL, 0, 1}}));
}

TEST_CASE("a multiplier of the wrong sign cannot vouch for the wrong corner") {
  CHECK_FALSE(passes(cover(), {{0, 1}, {2, -1, 0}}));
}

TEST_CASE("a large constant hides no gap") {
  Problem problem = cover();
  problem.constant = 1e12;
  CHECK(passes(problem, {{1, 0}, {1, 0, 1}}));
  CHECK_FALSE(passes(problem, {{1.001, 0}, {1, 0, 1}}));
}

TEST_CASE("a slight slope counts over all the way that is open to it") {
  const auto sloping = [](double room) {
    return problem_of({1, -1e-9}, {{kNonnegative, {{1, 0, -1}, {0, 1, 0}, {0, -1, room}}}});
  };
  CHECK(passes(sloping(1), {{1, 0}, {1, 0, 0}}));
  CHECK_FALSE(passes(sloping(1e5), {{1, 0}, {1, 0, 0}}));
}

TEST_CASE("a slight violation counts at its price") {
  // x + 1e-9 y >= 1 and x <= 1 - 1e-9 cost y = 1.
  const Problem problem = problem_of({0, 1}, {{kNonnegative, {{1, 1e-9, -1}, {-1, 0, 1 - 1e-9}, {0, 1, 0}}}});
  CHECK_FALSE(passes(problem, {{1 - 1e-9, 0}, {1e9, 1e9, 0}}));
}

TEST_CASE("a certificate needs a margin beyond rounding, and weights in the dual cone") {
  const auto between = [](double low, double high) {
    return problem_of({0, 0}, {{kNonnegative, {{1, 1, -low}, {-1, -1, high}}}});
  };
  CHECK(proves_infeasible(between(1, 0.999999), Numbers{1, 1}));
  CHECK_FALSE(proves_infeasible(between(0.1 + 0.2, 0.3), Numbers{1, 1}));
  CHECK_FALSE(proves_infeasible(between(0, 1), Numbers{-1, -1}));
  CHECK_FALSE(proves_infeasible(between(1, 0), Numbers{0, 0}));
  CHECK_FALSE(proves_infeasible(between(1, 0), Numbers{NAN, 1}));
}

TEST_CASE("lines that are almost parallel do meet") {
  const Problem problem = problem_of({0, 0}, {{kZero, {{1, 1, -1}, {1, 1 + 1e-9, -2}}}});
  CHECK_FALSE(proves_infeasible(problem, Numbers{-1, 1}));
  CHECK_FALSE(proves_infeasible(problem, Numbers{1, -1}));
}

TEST_CASE("a ray must lower the cost, and meet neither a constraint nor curvature") {
  const std::vector<Membership> wedge{{kNonnegative, {{1, -1, 0}}}};
  CHECK(is_improving_ray(problem_of({1, -1.000001}, wedge), Numbers{1, 1}));
  CHECK_FALSE(is_improving_ray(problem_of({0.3, -(0.1 + 0.2)}, wedge), Numbers{1, 1}));
  CHECK_FALSE(is_improving_ray(problem_of({1, -2}, wedge), Numbers{1, 1 + 1e-9}));
  CHECK_FALSE(is_improving_ray(problem_of({1, -2}, wedge, {{1e-15, 0}}), Numbers{1, 1}));
  CHECK_FALSE(is_improving_ray(problem_of({-1, 0}, {{kNonnegative, {{-1, 0, 1e30}}}}), Numbers{1, 0}));
  CHECK_FALSE(is_improving_ray(problem_of({1, -2}, wedge), Numbers{0, 0}));
}

}  // namespace
}  // namespace saddlenet::conic
