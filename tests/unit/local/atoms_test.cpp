// Each atom's value, subgradient and conic form must describe one function.
#include <doctest/doctest.h>

#include <random>
#include <set>

#include "agent/model/evaluate.hpp"
#include "agent/solver/local/local_solver.hpp"

namespace saddlenet {
namespace {

/// Convex in x, which has four entries and lies in [0.5, 2].
const std::vector<std::string> kConvexTexts{
    "norm1(x - 1) + max(x) + norm2(x) + square(x[0]) + huber(x[1]) + exp(x[2]) + logistic(x[3])",
    "-sqrt(x[0]) - log(x[1]) + sum(kl_div(x[:2], x[2:]))",
    "(x[0] - 1)**4 + x[1]**2.5 - x[2]**0.3 + x[3]**-1.5",
    "log_sum_exp(x) - sum(entr(x))",
    "quad_over_lin(x[:3] - 1, x[3]) + quad_over_lin(x[0], x[1])",
    "sum_largest(x, 2.5) - geo_mean(x, [1, 2, 3, 4])",
    "norm(x - 1, 3) - pnorm(x, 0.4) - pnorm(x, -2)",
    "lambda_max([[x[0], x[1]], [x[1], x[2]]]) + norm2(reshape(x - 1, (2, 2)))",
    "-log_det([[x[0] + 3, x[1], 1], [x[1], x[2] + 3, x[3]], [1, x[3], 4]])",
    "normNuc(reshape(hstack([x - 1, 1, 2]), (2, 3)))"};

Model model_of(const std::string& objective, std::vector<std::string> constraints = {}) {
  return compile_model({},
                       {.variables = {{.name = "x", .size = "4"}},
                        .objective = objective,
                        .subject_to = std::move(constraints)},
                       "a");
}

double cost_of(const Model& model, std::span<const double> point, std::vector<double>& columns) {
  fill_columns(model, point, columns);
  return cost_at(model, columns);
}

TEST_CASE("the texts hold every atom") {
  std::set<const Atom*> used;
  for (const std::string& text : kConvexTexts) {
    for (const Node& node : model_of(text).nodes) {
      used.insert(node.atom);
    }
  }
#define SADDLENET_ATOM(NAME) CHECK_MESSAGE(used.contains(&atoms::NAME), #NAME);
#include "agent/model/atoms/atoms.def"
#undef SADDLENET_ATOM
}

TEST_CASE("a subgradient is the slope of the value, and the conic form attains the value") {
  constexpr double kStep = 1e-6;
  std::mt19937 engine(1);
  std::uniform_real_distribution<double> inside(0.5, 2);
  for (const std::string& text : kConvexTexts) {
    CAPTURE(text);
    const Model model = model_of(text);
    for (int trial = 0; trial < 5; ++trial) {
      std::vector<double> point(4);
      std::ranges::generate(point, [&] { return inside(engine); });
      std::vector<double> columns;
      const double cost = cost_of(model, point, columns);
      std::vector<double> slopes(columns.size());
      add_slopes(model.objective, 1, slopes);
      pull_back(model, columns, slopes);
      Model held = model;
      for (int i = 0; i < 4; ++i) {
        std::vector<double> moved = point;
        moved[i] += kStep;
        CHECK((cost_of(model, moved, columns) - cost) / kStep == doctest::Approx(slopes[i]).epsilon(1e-4));
        held.constraints.push_back(
            {.equality = true, .left = {column_form(i)}, .right = {constant_form(point[i])}});
      }
      LocalSolver solver(held, {}, true);
      LocalState state;
      REQUIRE(solver.solve({}, 1e-9, state) == SolveStatus::kSolved);
      CHECK(solver.check({}, state).objective == doctest::Approx(cost).epsilon(1e-7));
    }
  }
}

TEST_CASE("a semidefinite constraint settles from the last answer in a few steps") {
  const Model model = model_of("sum_squares(x - [1, 3, -1, 0])", {"[[x[0], x[1]], [x[1], x[2]]] >> 0"});
  const std::vector<ModelLink> links{{column_form(0), true}};
  LocalSolver solver(model, links, true);
  LocalState state;
  REQUIRE(solver.solve({{{.price = 1, .penalty = 1}}, {}}, 1e-9, state) == SolveStatus::kSolved);
  const std::int64_t cold = solver.linear_solves();
  const LocalTerms moved{{{.price = 1.1, .penalty = 1}}, {}};
  REQUIRE(solver.solve(moved, 1e-9, state) == SolveStatus::kSolved);
  CHECK(solver.linear_solves() - cold <= 6);
  CHECK(solver.check(moved, state).relative() < 1e-9);
  CHECK(state.x[0] * state.x[2] == doctest::Approx(state.x[1] * state.x[1]).epsilon(1e-9));
}

TEST_CASE("a point outside a cone, or a small row beside a large one, is a violation") {
  const std::vector<double> point{1e9, 1, 2, -1};
  for (const std::string text :
       {"SOC(x[1], x[2:])", "ExpCone(x[2], x[1], x[2])", "PowCone3D(x[1], x[1], x[2], 0.5)",
        "[[x[0], 0], [0, x[3]]] >> 0", "x[:2] <= [2e9, 0.5]"}) {
    CAPTURE(text);
    CHECK(violation_at(model_of("0", {text}), point) > 0.1);
  }
}

}  // namespace
}  // namespace saddlenet
