#include "agent/solver/conic/solver.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <random>

#include "tests/unit/conic/dense.hpp"

namespace saddlenet::conic {
namespace {

using enum ConeKind;
using std::numbers::sqrt2;

Solution solved(Problem problem) { return Solver(std::move(problem)).solve(1e-9, 1e-7); }

void check_optimum(const Problem& problem, const std::vector<double>& expected) {
  const Solution solution = solved(problem);
  REQUIRE(solution.verdict == Verdict::kOptimal);
  for (std::size_t j = 0; j < expected.size(); ++j) {
    CHECK(solution.point.x[j] == doctest::Approx(expected[j]).epsilon(1e-7));
  }
}

TEST_CASE("each cone gives the answer that is known in closed form") {
  SUBCASE("zero and nonnegative, with a quadratic cost") {
    check_optimum(
        problem_of({-1, -5}, {{kZero, {{1, 1, -1}}}, {kNonnegative, {{1, 0, 0}}}}, {{1, 0}, {0, 1}}), {0, 1});
  }
  SUBCASE("second-order") {
    check_optimum(problem_of({-3, -4}, {{kSecondOrder, {{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}}}), {0.6, 0.8});
  }
  SUBCASE("exponential") {
    check_optimum(problem_of({-5, 1}, {{kExponential, {{1, 0, 0}, {0, 0, 1}, {0, 1, 0}}}}),
                  {std::log(5.0), 5});
  }
  SUBCASE("power: the largest x^a y^(1 - a) with x + y = 1") {
    for (const double a : {0.01, 0.3, 0.5, 0.9}) {
      check_optimum(problem_of({0, -1}, {{kPower, {{1, 0, 0}, {-1, 0, 1}, {0, 1, 0}}, a}}), {a});
    }
  }
  SUBCASE("semidefinite: the least t with t I - [2 1 0; 1 2 1; 0 1 2] in the cone") {
    check_optimum(
        problem_of({1}, {{kSemidefinite, {{1, -2}, {0, -sqrt2}, {1, -2}, {0, 0}, {0, -sqrt2}, {1, -2}}}}),
        {2 + sqrt2});
  }
}

/// A slack in the cone and a multiplier in its dual, both on the boundary and with a product of 0.
PrimalDual complementary_pair(ConeKind kind, double a, std::mt19937& random) {
  std::uniform_real_distribution<double> uniform(0.3, 2);
  const double u = uniform(random);
  const double v = uniform(random);
  switch (kind) {
    case kZero:
      return {{0, 0}, {u, -v}};
    case kNonnegative:
      return {{u, 0, 1}, {0, v, 0}};
    case kSecondOrder:
      return {{std::hypot(u, v), u, -v}, {std::hypot(u, v), -u, v}};
    case kExponential:
      return {{(u - 1) * v, v, v * std::exp(u - 1)}, {-1, u - 2, std::exp(1 - u)}};
    case kPower: {
      const double mean = std::pow(u, a) * std::pow(v, 1 - a);
      return {{u, v, mean}, {a * mean / u, (1 - a) * mean / v, -1}};
    }
    case kSemidefinite:
      return {{u * u, sqrt2 * u * v, v * v, 0, 0, 1}, {v * v, -sqrt2 * u * v, u * u, 0, 0, 0}};
  }
  return {};
}

TEST_CASE("random problems in all cones, in any units, reach the optimum that was planted") {
  constexpr int kColumns = 8;
  for (int seed = 0; seed < 60; ++seed) {
    CAPTURE(seed);
    std::mt19937 random(seed);
    std::uniform_real_distribution<double> uniform(-1, 1);
    const auto unit = [&] { return std::pow(10, (seed % 3) * 2 * uniform(random)); };
    std::vector<double> units(kColumns);
    std::vector<double> x(kColumns);
    for (int j = 0; j < kColumns; ++j) {
      units[j] = unit();
      x[j] = uniform(random) * units[j];
    }
    std::vector<double> q(kColumns);
    std::vector<Membership> memberships;
    for (const ConeKind kind : {kZero, kNonnegative, kSecondOrder, kExponential, kPower, kSemidefinite}) {
      Membership& membership = memberships.emplace_back(Membership{kind, {}, 0.5 + 0.45 * uniform(random)});
      const auto [slack, multiplier] = complementary_pair(kind, membership.exponent, random);
      const double size = unit();
      for (std::size_t i = 0; i < slack.size(); ++i) {
        std::vector<double>& row = membership.rows.emplace_back();
        for (int j = 0; j < kColumns; ++j) {
          row.push_back(size * uniform(random) / units[j]);
          q[j] += row[j] * multiplier[i] / size;
        }
        row.push_back(size * slack[i] - dot(row, x));
      }
    }
    const Solution solution = solved(problem_of(q, memberships));
    REQUIRE(solution.verdict == Verdict::kOptimal);
    CHECK(dot(q, solution.point.x) == doctest::Approx(dot(q, x)).epsilon(1e-7));
  }
}

TEST_CASE("each cone can be proved empty") {
  for (const std::vector<Membership>& memberships : std::vector<std::vector<Membership>>{
           {{kZero, {{1, 1, -1}, {2, 2, -3}}}},
           {{kNonnegative, {{1, 1, -1}, {-1, 0, 0.5}, {0, -1, 0.4999}}}},
           {{kSecondOrder, {{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}}, {kNonnegative, {{1, 1, -1.5}}}},
           {{kExponential, {{1, 0, 0}, {0, 0, 1}, {0, 1, 0}}}, {kNonnegative, {{1, -1, 0.9}}}},
           {{kPower, {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, 0.3}, {kNonnegative, {{-1, -1, 1.5}}}},
           {{kSemidefinite, {{1, 0, 0}, {0, 0, sqrt2}, {0, 1, 0}}}, {kNonnegative, {{-1, -1, 1.9}}}},
       }) {
    CAPTURE(static_cast<int>(memberships.front().kind));
    const Problem problem = problem_of({1, -1}, memberships);
    const Solution solution = solved(problem);
    REQUIRE(solution.verdict == Verdict::kInfeasible);
    CHECK(proves_infeasible(problem, solution.point.z));
  }
}

TEST_CASE("each cone can hold a ray") {
  for (const Membership& membership : std::vector<Membership>{
           {kZero, {{1, -1, 3}}},
           {kNonnegative, {{-1, 1, 3}, {1, 0, 0}}},
           {kSecondOrder, {{0, 1, 0}, {1, 0, 0}, {0, 0, 1}}},
           {kExponential, {{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}},
           {kPower, {{0, 1, 0}, {0, 1, 1}, {1, 0, 0}}, 0.3},
           {kSemidefinite, {{0, 1, 0}, {sqrt2, 0, 0}, {0, 1, 1}}},
       }) {
    CAPTURE(static_cast<int>(membership.kind));
    const Problem problem = problem_of({-4, 1}, {membership});
    const Solution solution = solved(problem);
    REQUIRE(solution.verdict == Verdict::kImprovingRay);
    CHECK(is_improving_ray(problem, solution.point.x));
  }
}

TEST_CASE("a problem that is infeasible only in the limit gets no verdict of optimal with a far point") {
  // x y >= 1 with x <= 0: points come ever nearer as y grows.
  const Solution solution = solved(
      problem_of({0, 1}, {{kSecondOrder, {{1, 1, 0}, {1, -1, 0}, {0, 0, 2}}}, {kNonnegative, {{-1, 0, 0}}}}));
  CHECK(solution.verdict != Verdict::kOptimal);
  CHECK(solution.verdict != Verdict::kImprovingRay);
}

TEST_CASE("a saddle problem reaches its equilibrium") {
  // Over x, then y: (x - 1)^2 / 2 + x y - y^2 / 2, with y <= 0.25.
  Problem problem = problem_of({-1, 0}, {{kNonnegative, {{0, -1, 0.25}}}}, {{1, 1}, {-1, 1}});
  problem.maximised = {false, true};
  check_optimum(problem, {0.75, 0.25});
}

TEST_CASE("the warm path follows a changing cost onto other faces") {
  Solver solver(
      problem_of({-1, -1}, {{kNonnegative, {{1, 0, 0}, {0, 1, 0}, {-1, -1, 3}}}}, {{1, 0}, {0, 1}}));
  PrimalDual point = solver.solve(1e-9, 1e-7).point;
  for (const std::vector<double>& step : Dense{{-4, -3, 2, 1}, {2, -1, 0, 1}, {-9, 0, 3, 0}}) {
    solver.problem().q = {step[0], step[1]};
    REQUIRE(solver.settle(point, 1e-9));
    CHECK(point.x[0] == doctest::Approx(step[2]).epsilon(1e-10));
    CHECK(point.x[1] == doctest::Approx(step[3]).epsilon(1e-10));
  }
}

}  // namespace
}  // namespace saddlenet::conic
