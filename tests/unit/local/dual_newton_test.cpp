#include "agent/solver/local/dual_newton.hpp"

#include <doctest/doctest.h>

#include <random>
#include <string>

#include "agent/solver/local/local_solver.hpp"

namespace saddlenet {
namespace {

/// A feasible and bounded model with ties, repeated rows, fixed and free variables, and links of every kind.
struct RandomSubproblem {
  explicit RandomSubproblem(unsigned seed) : engine(seed) {
    const int size = whole(2, 8);
    std::vector<double> inside;
    for (int j = 0; j < size; ++j) {
      const bool free = whole(0, 4) == 0;
      inside.push_back(whole(-2, 2));
      model.lower.push_back(free ? -HUGE_VAL : inside[j] - whole(0, 2));
      model.upper.push_back(free ? HUGE_VAL : inside[j] + whole(0, 2));
      model.objective.terms.push_back({j, whole(1, 3) - 1.5});
      if (free || whole(0, 1) == 0) {
        links.push_back({whole(1, 2) * column_form(j), free || whole(0, 2) == 0});
      }
    }
    model.variables = {{.name = "x", .size = size}};
    for (int count = whole(0, 5); count > 0; --count) {
      const Form row = form();
      const bool equality = whole(0, 4) == 0;
      const Form limit = constant_form(value_of(row, inside) + (equality ? 0 : whole(0, 1)));
      model.constraints.insert(model.constraints.end(), whole(1, 2), {-1, equality, {row}, {limit}});
    }
    for (int count = whole(0, 2); count > 0; --count) {
      links.push_back({form(), whole(0, 1) == 0});
    }
  }

  int whole(int least, int most) { return std::uniform_int_distribution(least, most)(engine); }

  Form form() {
    Form sum;
    for (int j = 0; j < model.variable_count(); ++j) {
      sum = sum + whole(-1, 2) * column_form(j);
    }
    return sum;
  }

  LocalTerms terms() {
    std::normal_distribution<double> normal;
    LocalTerms drawn;
    for (std::size_t link = 0; link < links.size(); ++link) {
      drawn.links.push_back({normal(engine), std::exp(2 * normal(engine)), 3 * normal(engine)});
    }
    return drawn;
  }

  std::mt19937 engine;
  Model model;
  std::vector<ModelLink> links;
};

TEST_CASE("the dual Newton method settles cold and warm, and only where the check agrees") {
  int solves = 0;
  int settled = 0;
  double worst = 0;
  for (unsigned seed = 0; seed < 400; ++seed) {
    RandomSubproblem drawn(seed);
    const LoweredModel lowered = lower_model(drawn.model, drawn.links, true);
    const Polytope polytope =
        polytope_of(lowered.problem, conic::equilibrate(lowered.problem), lowered.links).value();
    LocalSolver judge(lowered);
    LocalState state;
    for (int round = 0; round < 5; ++round, ++solves) {
      const LocalTerms terms = drawn.terms();
      if (settle_by_dual_newton(polytope, terms.links, state).settled) {
        ++settled;
        worst = std::max(worst, judge.check(terms, state).relative());
      }
    }
  }
  CHECK(worst < 1e-9);
  CHECK(settled > 0.99 * solves);
}

TEST_CASE("a cold solve of a knapsack takes a few passes, however many columns it fills") {
  for (const char* constraint : {"sum(x) >= 60.5", "sum(x) == 60.5", "sum(x) <= 100"}) {
    for (const double price : {0.0, -200.0}) {
      CAPTURE(constraint);
      CAPTURE(price);
      const ModelSource source{.variables = {{.name = "x", .size = "100", .lower = "0", .upper = "1"}},
                               .objective = "arange(1, 101) @ x",
                               .subject_to = {constraint}};
      std::vector<ModelLink> links(100);
      for (int j = 0; j < 100; ++j) {
        links[j] = {column_form(j), j % 2 == 0};
      }
      const LocalTerms terms{std::vector<LinkTerms>(100, {.price = price, .penalty = 3, .shift = -0.5})};
      const LoweredModel lowered = lower_model(compile_model({}, source, "agent"), links, true);
      LocalState state;
      const DualNewtonResult result = settle_by_dual_newton(
          polytope_of(lowered.problem, conic::equilibrate(lowered.problem), lowered.links).value(),
          terms.links, state);
      REQUIRE(result.settled);
      CHECK(result.passes <= 6);
      CHECK(LocalSolver(lowered).check(terms, state).relative() < 1e-12);
    }
  }
}

/// A device with a power u and a state s in each slot.
struct Device {
  const char* name;
  const char* cost;
  std::vector<std::string> constraints;
};

/// The passes of a cold solve and of some warm ones, under prices that move less and less.
int passes_over(const Device& device, int slots) {
  const std::string size = std::to_string(slots);
  Model model = compile_model({},
                              {.variables = {{.name = "u", .size = size, .lower = "-5", .upper = "5"},
                                             {.name = "s", .size = size, .lower = "0", .upper = "20"}},
                               .objective = device.cost,
                               .subject_to = device.constraints},
                              "agent");
  std::mt19937 engine(slots);
  std::normal_distribution<double> normal;
  std::vector<ModelLink> links;
  LocalTerms terms;
  for (int t = 0; t < slots; ++t) {
    model.objective = model.objective + (0.1 * std::sin(t / 15.0) + 0.03 * normal(engine)) * column_form(t);
    links.push_back({column_form(t)});
    terms.links.push_back({.penalty = 0.01 * std::exp(normal(engine)), .shift = -2});
  }
  const LoweredModel lowered = lower_model(model, links, true);
  const Polytope polytope =
      polytope_of(lowered.problem, conic::equilibrate(lowered.problem), lowered.links).value();
  LocalSolver judge(lowered);
  LocalState state;
  int passes = 0;
  for (int round = 0; round < 6; ++round) {
    const DualNewtonResult result = settle_by_dual_newton(polytope, terms.links, state);
    CAPTURE(round);
    REQUIRE(result.settled);
    CHECK(judge.check(terms, state).relative() < 1e-9);
    passes += result.passes;
    for (LinkTerms& link : terms.links) {
      link.shift += std::ldexp(normal(engine), -2 * round);
    }
  }
  return passes;
}

TEST_CASE("ten times the horizon takes hardly more passes") {
  const std::vector<Device> devices{
      {"battery", "0.005 * sum_squares(u)", {"diff(s) == u[1:] / 4", "s[0] == 4"}},
      {"battery without wear", "0", {"diff(s) == u[1:] / 4", "s[0] == s[-1]"}},
      {"running sum", "0.005 * sum_squares(u)", {"cumsum(u) <= 50", "cumsum(u) >= -30"}},
      {"vehicle", "0", {"u >= 0", "cumsum(u) <= 3 * sum(0 * u + 1)", "sum(u - 2) >= 0"}},
      {"heating", "0.01 * sum_squares(s - 10)", {"s[1:] == 0.9 * s[:-1] + 0.3 * u[1:] + 1"}},
      {"ramps", "0.005 * sum_squares(u)", {"abs(diff(u)) <= 1"}}};
  for (const Device& device : devices) {
    INFO(std::string(device.name));
    const int few = passes_over(device, 500);
    const int many = passes_over(device, 5000);
    CHECK(many <= 1.5 * few);
  }
}

TEST_CASE("a slight change of the terms is followed beside a large offset") {
  const ModelSource source{.variables = {{.name = "x", .size = "3"}}, .subject_to = {"x[0] - x[1] == 0"}};
  const std::vector<ModelLink> links{{column_form(0), true}, {column_form(2), true}};
  LocalSolver solver(compile_model({}, source, "agent"), links, true);
  LocalState state;
  for (const double target : {1.7e9, 1.7e9 + 2e-5}) {
    REQUIRE(solver.solve({std::vector<LinkTerms>(2, {.penalty = 1, .shift = -target})}, 1e-9, state) ==
            SolveStatus::kSolved);
    for (int j = 0; j < 3; ++j) {
      CHECK(std::abs(state.x[j] - target) < 2e-6);
    }
  }
}

TEST_CASE("the dual Newton method leaves a problem without an answer to others") {
  for (const char* constraint : {"x[0] + x[1] >= 3", "x[0] + x[2] >= 0"}) {
    const ModelSource source{.variables = {{.name = "x", .size = "3", .lower = "0"}},
                             .objective = "-x[2]",
                             .subject_to = {"x[0] + x[1] <= 2", constraint}};
    const LoweredModel lowered = lower_model(compile_model({}, source, "agent"), {}, true);
    LocalState state;
    CHECK_FALSE(settle_by_dual_newton(
                    polytope_of(lowered.problem, conic::equilibrate(lowered.problem), {}).value(), {}, state)
                    .settled);
    CHECK(state.x.empty());
  }
}

}  // namespace
}  // namespace saddlenet
