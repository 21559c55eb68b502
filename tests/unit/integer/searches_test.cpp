#include <doctest/doctest.h>

#include <cstdlib>
#include <random>
#include <string>

#include "agent/solver/integer/scaled_program.hpp"

namespace saddlenet {
namespace {

/// Small whole coefficients make for ties and degenerate corners.
ScaledProgram random_program(int seed) {
  std::mt19937 random(seed);
  const auto between = [&](int low, int high) { return low + static_cast<int>(random() % (high - low + 1)); };
  ScaledProgram program{.constant = 1.0 * between(-5, 5)};
  std::vector<double> inside;
  for (int column = 0, count = between(2, 24); column < count; ++column) {
    const bool whole = column == 0 || between(0, 2) > 0;
    if (whole) {
      program.whole.push_back(column);
    }
    program.costs.push_back(between(-9, 9) * (seed % 2 == 0 ? 1 : between(1, 999) / 37.0));
    program.lower.push_back(!whole && between(0, 5) == 0 ? -HUGE_VAL : between(-2, 0));
    program.upper.push_back(!whole && between(0, 2) == 0 ? HUGE_VAL : between(1, 3));
    inside.push_back(between(0, 1));
  }
  for (int row = 0, count = between(1, 20); row < count; ++row) {
    for (int column = 0; column < program.columns(); ++column) {
      if (between(0, 2) == 0) {
        program.rows.add(column, between(1, 7) * (between(0, 1) == 0 ? -1 : 1) / (seed % 3 == 0 ? 1 : 1.7));
      }
    }
    program.rows.end_row();
    const bool equality = between(0, 6) == 0;
    const double slack = equality ? (between(0, 9) == 9 ? 1.0 : 0.0) : between(-2, 9) / 2.0;
    program.row_lower.push_back(program.rows.dot(row, inside) - slack);
    program.row_upper.push_back(equality ? program.row_lower.back() : HUGE_VAL);
  }
  return program;
}

TEST_CASE("the plain search agrees with HiGHS") {
  const char* wanted = std::getenv("SADDLENET_SEEDS");  // NOLINT(concurrency-mt-unsafe)
  const int seeds = wanted == nullptr ? 200 : std::stoi(wanted);
  const IntegerEffort exact{.nodes = 100'000, .relative_gap = 0};
  int bounded = 0;
  int finished = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    CAPTURE(seed);
    const ScaledProgram program = random_program(seed);
    const LinearAnswer theirs = search_by_highs(program, exact, HUGE_VAL);
    const LinearAnswer plain = search_plainly(program, exact, HUGE_VAL);
    if (!theirs.finished) {
      CHECK(plain.point.empty());
      continue;
    }
    ++bounded;
    finished += plain.finished ? 1 : 0;
    const double margin = theirs.point.empty() ? 0 : 1e-5 * (1 + std::abs(theirs.cost));
    CHECK(plain.bound <= theirs.cost + margin);
    CHECK(search_plainly(program, {.nodes = 4}, HUGE_VAL).bound <= theirs.cost + margin);
    CHECK(plain.cost >= theirs.bound - margin);
    CHECK((!plain.finished || (plain.bound >= theirs.bound - margin && plain.cost <= theirs.cost + margin)));
    // A cutoff just above the least cost must not hide it.
    CHECK(search_by_highs(program, exact, theirs.cost + 100 * margin).cost <= theirs.cost + margin);
  }
  CHECK(bounded > seeds / 2);
  CHECK(finished > 0.95 * bounded);
}

}  // namespace
}  // namespace saddlenet
