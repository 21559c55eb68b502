#include "agent/solver/conic/frame.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <random>

#include "agent/solver/conic/cones/spectrum.hpp"
#include "agent/solver/conic/solver.hpp"

namespace saddlenet::conic {
namespace {

std::vector<double> drawn(std::mt19937& random, int count) {
  std::vector<double> values(count);
  for (double& value : values) {
    value = static_cast<double>(random() % 2001) / 1000 - 1;
  }
  return values;
}

/// Minimise the sum of y, where diag(y) less a quarter of an odd cycle's Laplacian is semidefinite.
Problem cut_of_cycle(int side) {
  Problem problem{.q = std::vector(side, 1.0),
                  .cones = {{ConeKind::kSemidefinite, 0, triangle_place(side, 0)}}};
  for (int i = 0; i < side; ++i) {
    problem.P.end_row();
    for (int j = 0; j <= i; ++j) {
      if (i == j) {
        problem.A.add(i, -1);
      }
      problem.A.end_row();
      problem.b.push_back(i == j ? -0.5 : i - j == 1 || i - j == side - 1 ? std::numbers::sqrt2 / 4 : 0);
    }
  }
  return problem;
}

}  // namespace

TEST_CASE("a frame is a congruence, and leaving it is the adjoint of entering it") {
  std::vector<double> rank_one{1, 2 * std::numbers::sqrt2, 4};
  enter_frame(std::vector{1.0, 0.0, 3.0, -1.0}, rank_one);  // It takes (1, 2) to (7, -2).
  CHECK(rank_one[0] == doctest::Approx(49));
  CHECK(rank_one[1] == doctest::Approx(-14 * std::numbers::sqrt2));
  CHECK(rank_one[2] == doctest::Approx(4));

  std::mt19937 random(1);
  for (int side = 1; side < 12; ++side) {
    const std::vector<double> frame = drawn(random, side * side);
    const std::vector<double> slack = drawn(random, triangle_place(side, 0));
    const std::vector<double> multiplier = drawn(random, triangle_place(side, 0));
    std::vector<double> entered = slack;
    std::vector<double> left = multiplier;
    enter_frame(frame, entered);
    leave_frame(frame, left);
    CHECK(dot(entered, multiplier) == doctest::Approx(dot(slack, left)).epsilon(1e-12));
  }
}

TEST_CASE("a semidefinite cone of order 61 is solved in a few steps") {
  constexpr int kSide = 61;
  Solver solver(cut_of_cycle(kSide));
  const Solution solution = solver.solve(1e-9, 1e-7);
  CHECK(solution.verdict == Verdict::kOptimal);
  CHECK(solution.steps < 20);
  CHECK(dot(solver.problem().q, solution.point.x) ==
        doctest::Approx(kSide * (1 + std::cos(std::numbers::pi / kSide)) / 2).epsilon(1e-8));
}

}  // namespace saddlenet::conic
