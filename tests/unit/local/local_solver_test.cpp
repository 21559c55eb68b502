#include "agent/solver/local/local_solver.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "agent/solver/local/projection.hpp"

namespace saddlenet {
namespace {

constexpr double kTolerance = 1e-9;

Array vector_of(const std::vector<double>& values) {
  return {.rank = 1, .rows = static_cast<int>(values.size()), .values = values};
}

struct Solved {
  SolveStatus status;
  std::vector<double> point;
};

Solved solve(const ModelSource& source) {
  const Model model = compile_model({}, source, "agent");
  LocalSolver solver(model, {}, true);
  LocalState state;
  Solved solved{solver.solve({}, kTolerance, state), std::vector<double>(model.lower.size())};
  if (has_point(solved.status)) {
    read_variables(model, state.x, solved.point);
  }
  return solved;
}

Solved solve_pair(const std::string& objective, std::vector<std::string> constraints = {}) {
  return solve({.variables = {{.name = "x", .size = "2"}},
                .objective = objective,
                .subject_to = std::move(constraints)});
}

TEST_CASE("each atom's minimiser is the one known in closed form") {
  struct Known {
    std::string objective;
    std::vector<std::string> constraints;
    double first;
    double second;
  };
  const double root_half = std::sqrt(0.5);
  for (const Known& known : std::vector<Known>{
           {"sum_squares(x - [1, 2])", {"sum(x) == 1"}, 0, 1},
           {"norm1(x) + sum_squares(x - [0.25, 3])", {}, 0, 2.5},
           {"-sum(x)", {"norm2(x) <= 1"}, root_half, root_half},
           {"norm_inf(x - [1, 3])", {"x[0] == x[1]"}, 2, 2},
           {"sum(huber(x - 5)) + x[0] + 0.5 * x[1]", {}, 4.5, 4.75},
           {"sum(exp(x)) - [1, 1e9] @ x", {}, 0, std::log(1e9)},
           {"sum(logistic(x)) - [0.5, 0.75] @ x", {}, 0, std::log(3.0)},
           {"[1, 1e6] @ x - sum(log(x))", {}, 1, 1e-6},
           {"(x[0] + 2) ** 4 + abs(x[1]) ** 8 - [4, 8] @ x", {}, -1, 1},
           {"sum(x)", {"sqrt(x[0] - 7) >= 2", "log(minimum(x[1], 9)) >= 1"}, 11, std::exp(1.0)},
       }) {
    CAPTURE(known.objective);
    const Solved solved = solve_pair(known.objective, known.constraints);
    REQUIRE(solved.status == SolveStatus::kSolved);
    CHECK(solved.point[0] == doctest::Approx(known.first).epsilon(1e-7));
    CHECK(solved.point[1] == doctest::Approx(known.second).epsilon(1e-7).scale(0));
  }
}

TEST_CASE("a problem without an answer is never called solved") {
  CHECK(solve_pair("x[0]", {"x[0] >= 1", "x[0] + abs(x[1]) <= 0.999"}).status == SolveStatus::kInfeasible);
  CHECK(solve_pair("-log(x[0])", {"x[0] <= -1"}).status == SolveStatus::kInfeasible);
  CHECK(solve_pair("x[0] + square(x[1])").status == SolveStatus::kImprovingRay);
  CHECK(solve_pair("square(x[0] - x[1]) - x[0]").status == SolveStatus::kImprovingRay);
  CHECK(solve_pair("sum(exp(x))", {"x >= 800"}).status == SolveStatus::kInaccurate);
}

TEST_CASE("an answer on the edge of a domain is inside it") {
  const Solved solved = solve_pair("x[0] + square(x[1])", {"sqrt(x[0] - 3) >= x[1] - 1"});
  REQUIRE(solved.status == SolveStatus::kSolved);
  CHECK(solved.point[0] >= 3);
  CHECK(solved.point[0] < 3 + 1e-6);
}

TEST_CASE("a loose bound on one variable does not hide the cost of another") {
  const Solved solved = solve({.variables = {{.name = "x", .lower = "-1e7", .upper = "1e7"},
                                             {.name = "y", .lower = "0", .upper = "1"}},
                               .objective = "1e6 * square(x) - 0.01 * y"});
  REQUIRE(solved.status == SolveStatus::kSolved);
  CHECK(solved.point[1] == doctest::Approx(1).epsilon(1e-8));
}

TEST_CASE("a local game reaches its mixed equilibrium") {
  const Solved solved =
      solve({.variables = {{.name = "x", .size = "2", .simplex = "1"},
                           {.name = "y", .size = "2", .player = Player::kMax, .simplex = "1"}},
             .objective = "x @ [[2, -1], [-1, 1]] @ y"});
  REQUIRE(solved.status == SolveStatus::kSolved);
  CHECK(solved.point[0] == doctest::Approx(0.4).epsilon(1e-7));
  CHECK(solved.point[2] == doctest::Approx(0.4).epsilon(1e-7));
}

TEST_CASE("thousands of limits are each met exactly") {
  constexpr int kSize = 3000;
  std::vector<double> worth(kSize);
  std::iota(worth.begin(), worth.end(), 1.0);
  std::ranges::shuffle(worth, std::mt19937(1));
  const Solved solved = solve({.data = {{"worth", vector_of(worth)}},
                               .variables = {{.name = "x", .size = "3000", .lower = "0", .upper = "1"}},
                               .objective = "-worth @ x",
                               .subject_to = {"sum(x) <= 1000"}});
  REQUIRE(solved.status == SolveStatus::kSolved);
  double worst = 0;
  for (int i = 0; i < kSize; ++i) {
    worst = std::max(worst, std::abs(solved.point[i] - (worth[i] > 2000 ? 1 : 0)));
  }
  CHECK(worst < 1e-6);
}

TEST_CASE("projections in closed form agree with the solver's") {
  std::mt19937 random(7);
  std::normal_distribution<double> normal(0, 3);
  for (const VariableSource& variable : std::vector<VariableSource>{
           {.name = "x", .size = "6", .lower = "-1", .upper = "2"},
           {.name = "x", .size = "6", .ball = "2"},
           {.name = "x", .size = "6", .lower = "0", .ball = "2"},
           {.name = "x", .size = "6", .simplex = "3"},
       }) {
    const ModelSource source{.variables = {variable}};
    const Model model = compile_model({}, source, "agent");
    REQUIRE(has_simple_sets(model));
    std::vector<ModelLink> links;
    links.reserve(6);
    for (int column = 0; column < 6; ++column) {
      links.push_back({.form = {.terms = {{column, 1}}}, .equality = true});
    }
    LocalSolver solver(model, links, false);
    LocalState state;
    for (int trial = 0; trial < 20; ++trial) {
      std::vector<double> point(6);
      std::ranges::generate(point, [&] { return normal(random); });
      LocalTerms terms;
      for (const double target : point) {
        terms.links.push_back({.penalty = 1, .shift = -target});
      }
      REQUIRE(solver.solve(terms, kTolerance, state) == SolveStatus::kSolved);
      std::vector<double> nearest(6);
      read_variables(model, state.x, nearest);
      project_onto_sets(model, point);
      for (std::size_t i = 0; i < point.size(); ++i) {
        CHECK(nearest[i] == doctest::Approx(point[i]).epsilon(1e-7));
      }
    }
  }
}

}  // namespace
}  // namespace saddlenet
