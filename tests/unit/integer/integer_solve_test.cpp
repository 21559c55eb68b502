#include "agent/solver/integer/integer_solve.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <random>
#include <string>
#include <thread>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/model/evaluate.hpp"

namespace saddlenet {
namespace {

/// A model whose first variable, n, is whole.
struct Mixed {
  Model model;
  std::vector<int> whole;

  Mixed(int count, double lower, double upper, const std::string& objective,
        std::vector<std::string> constraints = {})
      : model(compile_model(
            {},
            {.variables = {{.name = "n", .size = std::to_string(count)}, {.name = "x", .size = "3"}},
             .objective = objective,
             .subject_to = std::move(constraints)},
            "agent")),
        whole(count) {
    std::iota(whole.begin(), whole.end(), 0);
    std::fill_n(model.lower.begin(), count, lower);
    std::fill_n(model.upper.begin(), count, upper);
  }

  [[nodiscard]] IntegerReply solve(const IntegerEffort& effort = {}) const {
    return solve_integer(model, whole, {}, effort);
  }

  /// Of a reply's point, which must be feasible and whole.
  [[nodiscard]] double cost(const IntegerReply& reply) const {
    REQUIRE(reply.point.size() == model.lower.size());
    std::vector<double> columns;
    fill_columns(model, reply.point, columns);
    CHECK(violation_at(model, columns) <= 1e-7);
    CHECK(std::ranges::all_of(whole, [&](int j) { return reply.point[j] == std::round(reply.point[j]); }));
    return cost_at(model, columns);
  }

  /// The least cost, by one convex solve for each choice of the whole numbers from `column` on.
  [[nodiscard]] double enumerate(int column = 0) const {
    if (column == std::ssize(whole)) {
      const IntegerReply reply = solve_integer(model, {}, {}, {});
      return reply.point.empty() ? HUGE_VAL : cost(reply);
    }
    double least = HUGE_VAL;
    Mixed fixed = *this;
    for (int value = static_cast<int>(model.lower[column]); value <= model.upper[column]; ++value) {
      fixed.model.lower[column] = fixed.model.upper[column] = value;
      least = std::min(least, fixed.enumerate(column + 1));
    }
    return least;
  }
};

class Draws {
 public:
  explicit Draws(int seed) : random_(seed) {}

  int below(int count) { return static_cast<int>(random_() % count); }
  std::string number(int low, int high) { return std::to_string(low + (high - low) * below(1000) / 1000.0); }
  std::string vector(int size, int low, int high) {
    std::string text;
    for (int i = 0; i < size; ++i) {
      text += (i == 0 ? "[" : ", ") + number(low, high);
    }
    return text + "]";
  }
  std::string pick(const std::vector<std::string>& choices) {
    return choices[below(static_cast<int>(choices.size()))];
  }

 private:
  std::mt19937 random_;
};

Mixed random_model(int seed) {
  Draws draw(seed);
  const std::string x = "(x / " + draw.pick({"1", "1", "1e-4", "1e5"}) + ")";
  const std::string a = draw.vector(3, -2, 2);
  const std::string b = draw.vector(3, -2, 2);
  const std::string c = draw.vector(3, -3, 3);
  const std::string cost_unit = draw.pick({"1", "1", "1e-6", "1e7"});
  const std::string curved = draw.pick(
      {"0", "sum_squares(" + x + " - " + a + ")", "sum_squares(" + x + " + n - " + a + ")",
       "3 * norm2(" + x + " - n + " + a + ")", "sum(exp(" + x + " - n))", "-2 * sum(log(1 + " + x + "))",
       "sum(abs(" + x + " - " + a + ") ** 1.5)", "norm1(" + x + " - " + a + ")", "-sum(sqrt(" + x + "))",
       "sum_squares(n - " + a + ")", "lambda_max(diag(" + x + " - n) + [[0, 1, 0], [1, 0, 2], [0, 2, 0]])"});
  const std::string big = draw.pick({"2", "3", "1e4", "1e6", "1e8"});
  const std::string side = draw.number(0, 4);
  const std::string extra =
      draw.pick({"sum(" + x + ") >= " + side, "sum(" + x + ") + " + b + " @ n == " + side,
                 "norm2(" + x + " - " + b + ") <= " + side, "norm2(n - " + b + ") <= " + side,
                 "sum(exp(n + " + x + ")) <= 3 + 3 * " + side, "sum(sqrt(n)) >= " + side});
  const std::string linear = draw.vector(3, -3, 3);
  return {
      3,
      0,
      1.0 + draw.below(2),
      cost_unit + " * (" + curved + " + " + c + " @ n + " + linear + " @ " + x + " + 20)",
      {x + " >= 0.6 * n", x + " <= " + big + " * n", x + " <= 4" + draw.pick({"", " + 0.01 * n"}), extra}};
}

/// Picks items to fill two sacks exactly, which takes many nodes.
Mixed market_split() {
  Draws draw(1);
  std::string misses = "0";
  for (int sack = 0; sack < 4; ++sack) {
    misses += " + abs(" + draw.vector(30, 0, 100) + " @ n - 750)";
  }
  return {30, 0, 1, misses + " + sum(x)", {"x >= 1"}};
}

TEST_CASE("random models agree with enumeration, and a bound is true even when cut short") {
  const char* wanted = std::getenv("SADDLENET_SEEDS");  // NOLINT(concurrency-mt-unsafe)
  const int seeds = wanted == nullptr ? 120 : std::stoi(wanted);
  int infeasible = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    CAPTURE(seed);
    const Mixed mixed = random_model(seed);
    const double least = mixed.enumerate();
    const IntegerReply reply = mixed.solve();
    if (least == HUGE_VAL) {
      ++infeasible;
      CHECK(reply.point.empty());
      CHECK(reply.bound == HUGE_VAL);
      continue;
    }
    const double margin = 1e-7 * std::abs(least);
    CHECK(std::abs(mixed.cost(reply) - least) <= 20 * margin);
    CHECK(reply.bound <= least + margin);
    CHECK(reply.bound >= least - 20 * margin);
    CHECK(mixed.solve({.nodes = 1}).bound <= least + margin);
  }
  CHECK(infeasible > 0);
  CHECK(infeasible < seeds / 3);
}

TEST_CASE("an upright tangent at the edge of a domain cuts off nothing") {
  const Mixed mixed(3, 0, 2, "-sum(sqrt(x)) + [0.138, 0.042, 2.532] @ n + [1.938, 0.846, 0.93] @ x + 20",
                    {"x >= 0.6 * n", "x <= 3 * n", "x <= 4", "sum(exp(n + x)) <= 11.916"});
  const IntegerReply reply = mixed.solve();
  CHECK(mixed.cost(reply) == doctest::Approx(19.775003));
  CHECK(reply.bound == doctest::Approx(19.775003));
}

TEST_CASE("a big M beside large units proves nothing infeasible") {
  for (const std::string cap : {"x / 1e5 <= 4", "x / 1e5 <= 4 + 0.001 * n"}) {
    const Mixed mixed(3, 0, 1,
                      "3 * norm2(x / 1e5 - n - [1.776, 1.404, 0.448]) + [-0.558, 2.556, -0.336] @ n + "
                      "[1.272, -0.816, -0.99] @ x / 1e5",
                      {"x / 1e5 >= 0.6 * n", "x / 1e5 <= 1e6 * n", cap, "sum(exp(n + x / 1e5)) <= 6.96"});
    CHECK(mixed.solve().bound == doctest::Approx(6.319748));
  }
}

TEST_CASE("a big M does not leak") {
  for (const std::string big : {"1e5", "1e7", "1e9", "1e12"}) {
    CAPTURE(big);
    const Mixed mixed(3, 0, 1, "[10, 11, 12] @ n + [3, 2, 1.5] @ x",
                      {"x >= 0", "x <= " + big + " * n", "sum(x) >= 0.5"});
    const IntegerReply reply = mixed.solve();
    CHECK(mixed.cost(reply) == doctest::Approx(11.5));
    CHECK(reply.bound == doctest::Approx(11.5));
  }
}

TEST_CASE("a model is infeasible by parity, even where its relaxation is unbounded") {
  for (const std::string objective : {"sum(n)", "sum(x)", "x[0] + sum_squares(n)"}) {
    const IntegerReply reply = Mixed(2, -5, 5, objective, {"2 * n[0] + 4 * n[1] == 3"}).solve();
    CHECK(reply.bound == HUGE_VAL);
    CHECK_FALSE(reply.unbounded);
  }
}

TEST_CASE("an unbounded model still gives a point") {
  for (const std::string objective : {"-sum(n)", "sum_squares(x) - n[0]"}) {
    const Mixed mixed(2, 0, HUGE_VAL, objective, {"2 * n[0] - 3 * n[1] == 1"});
    const IntegerReply reply = mixed.solve();
    CHECK(reply.unbounded);
    CHECK(reply.bound == -HUGE_VAL);
    CHECK(std::isfinite(mixed.cost(reply)));
  }
}

TEST_CASE("whole numbers need no bounds") {
  const Mixed mixed(2, -HUGE_VAL, HUGE_VAL, "sum_squares(n - [1000.4, -7.7]) + sum_squares(x - n[1])");
  const IntegerReply reply = mixed.solve();
  CHECK(mixed.cost(reply) == doctest::Approx(0.25));
  CHECK(reply.bound == doctest::Approx(0.25));
}

TEST_CASE("the node limit ends a hard search, and a known point is never lost") {
  const Mixed mixed = market_split();
  const IntegerReply longer = mixed.solve({.nodes = 300});
  CHECK(longer.bound >= 3 - 1e-9);
  CHECK(longer.bound < mixed.cost(longer) - 0.01);
  const std::vector<std::vector<double>> known{longer.point, std::vector<double>(33), {}};
  CHECK(mixed.cost(solve_integer(mixed.model, mixed.whole, known, {.nodes = 1})) <= mixed.cost(longer));
}

TEST_CASE("a search can be stopped") {
  // The plain search asks at each of its thousand nodes, and then HiGHS does.
  for (const int patience : {300, 1500}) {
    int asked = 0;
    const CancellationScope::Test is_due = [&] { return ++asked > patience; };
    const CancellationScope scope(is_due);
    CHECK_THROWS_AS((void)market_split().solve({.nodes = 1'000'000'000}), Cancelled);
  }
}

TEST_CASE("threads that solve at once get the same bits") {
  const Mixed mixed = market_split();
  IntegerReply other;
  std::thread thread([&] { other = mixed.solve({.nodes = 1100}); });
  const IntegerReply own = mixed.solve({.nodes = 1100});
  thread.join();
  CHECK(own.point == other.point);
  CHECK(own.bound == other.bound);
  CHECK(own.work == other.work);
}

}  // namespace
}  // namespace saddlenet
