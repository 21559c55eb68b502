#include "agent/solver/local/loss_newton.hpp"

#include <doctest/doctest.h>

#include <array>
#include <random>

#include "agent/model/evaluate.hpp"

namespace saddlenet {
namespace {

constexpr int kSamples = 250;
constexpr int kFeatures = 6;

Model fit_of(const std::string& objective, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform(-1, 1);
  ModelSource source{.variables = {{.name = "w", .size = std::to_string(kFeatures), .lower = "-0.5"}},
                     .objective = objective};
  Array& x = source.data["X"] = {2, kSamples, kFeatures};
  Array& y = source.data["y"] = {1, kSamples, 1};
  for (int row = 0; row < kSamples; ++row) {
    for (int column = 0; column < kFeatures; ++column) {
      x.values.push_back(uniform(random));
    }
    y.values.push_back(3 * x.values.back() + 2 * uniform(random));
  }
  return compile_model({}, source, "agent");
}

double cost_of(const Model& model, const LocalState& state) {
  std::vector<double> columns;
  fill_columns(model, std::span(state.x).first(kFeatures), columns);
  return cost_at(model, columns);
}

constexpr std::array kLosses{"sum(logistic(-y * (X @ w)))", "sum(huber(X @ w - y, 0.3)) + norm1(w)",
                             "sum(exp(X @ w - y))", "sum(huber(X @ w - 1000 * y, 0.1))"};

TEST_CASE("a compressed sum has the value and the slopes of its rows") {
  // Indexing writes the rows out.
  for (const std::string sum :
       {"sum(logistic(#))", "abs(y) @ huber(#, 2)", "mean(exp(#))", "sum_squares(#)"}) {
    std::array<std::vector<double>, 2> found;
    for (const bool whole : {true, false}) {
      std::string text = sum;
      const Model model =
          fit_of(text.replace(text.find('#'), 1, whole ? "y - X @ w / 2" : "(y - X @ w / 2)[:]"), 1);
      CHECK((model.nodes.size() <= kFeatures) == whole);
      std::vector<double> columns;
      fill_columns(model, std::vector{1.0, -2.0, 0.5, 9.0, 0.0, -4.0}, columns);
      std::vector<double>& slopes = found.at(whole ? 0 : 1) = std::vector<double>(columns.size());
      add_slopes(model.objective, 1, slopes);
      pull_back(model, columns, slopes);
      slopes.resize(kFeatures);
      slopes.push_back(cost_at(model, columns));
    }
    for (int k = 0; k <= kFeatures; ++k) {
      CHECK(found[0][k] == doctest::Approx(found[1][k]).epsilon(1e-11));
    }
  }
}

TEST_CASE("Newton's steps reach the cones' answer, and no check on the way claims too little") {
  for (unsigned seed = 0; seed < 8; ++seed) {
    CAPTURE(seed);
    const Model model = fit_of(kLosses.at(seed % kLosses.size()), seed);
    LocalState exact;
    REQUIRE(LocalSolver(model, {}, true).solve({}, 1e-10, exact) == SolveStatus::kSolved);
    const double least = cost_of(model, exact);
    const std::unique_ptr<LossNewton> newton = LossNewton::of(model, {}, false);
    LocalState state;
    for (int round = 0; round < 8; ++round) {
      REQUIRE(has_point(newton->solve({}, 1e-9, state, true)));
      CHECK(cost_of(model, state) - least <= newton->check({}, state).gap + 1e-12 * least);
    }
    CHECK(state.x.size() < kSamples);
    CHECK(newton->check({}, state).relative() < 1e-9);
    CHECK(cost_of(model, state) == doctest::Approx(least).epsilon(1e-8));
  }
}

}  // namespace
}  // namespace saddlenet
