#include "agent/solver/integer/continuous_part.hpp"

#include <cmath>
#include <utility>

namespace saddlenet {

conic::Solution solve_closely(const conic::Problem& problem) {
  constexpr double kGoal = 1e-9;
  constexpr double kTolerance = 1e-7;
  return conic::Solver(problem).solve(kGoal, kTolerance);
}

ContinuousPart::ContinuousPart(const conic::Problem& problem, std::span<const int> whole,
                               std::span<const double> x)
    : given_{{x.begin(), x.begin() + problem.columns()}, std::vector<double>(problem.rows())} {
  constexpr double kMet = 1e-9;
  constexpr double kRounding = 1e-14;
  std::vector<int> places(problem.columns());
  for (const int column : whole) {
    places[column] = -1;
  }
  for (int j = 0; j < problem.columns(); ++j) {
    if (places[j] == 0) {
      places[j] = part_.columns();
      columns_.push_back(j);
      part_.q.push_back(problem.q[j]);
      problem.P.each(j, [&](int /*same*/, double curvature) { part_.P.add(places[j], curvature); });
      part_.P.end_row();
    }
  }
  for (const conic::ConeBlock& block : problem.cones) {
    const int first = part_.rows();
    for (int row = block.first; row < block.first + block.size; ++row) {
      SizedSum side;
      SizedSum rest;
      side.add(problem.b[row]);
      problem.A.each(row, [&](int column, double value) {
        if (places[column] < 0) {
          side.add(-value * x[column]);
        } else {
          rest.add(value * x[column]);
          part_.A.add(places[column], value);
        }
      });
      side.value = std::abs(side.value) <= kRounding * side.size ? 0 : side.value;
      if (block.polyhedral()) {
        const bool empty = std::ssize(part_.A.values) == part_.A.starts.back();
        const double excess = rest.value - side.value;
        const bool holds = (block.kind == conic::ConeKind::kZero ? std::abs(excess) : excess) <=
                           kMet * (empty ? side.size : rest.size + std::abs(side.value));
        met_ = met_ && holds;
        if (empty) {
          broken_ = broken_ || !holds;
          continue;
        }
      }
      part_.A.end_row();
      part_.b.push_back(side.value);
      rows_.push_back(row);
    }
    part_.cones.push_back({block.kind, first, part_.rows() - first, block.exponent});
  }
}

conic::Solution ContinuousPart::solve() const {
  if (broken_ || columns_.empty()) {
    return {.verdict = broken_ ? conic::Verdict::kInfeasible : conic::Verdict::kInaccurate, .point = given_};
  }
  conic::Solution solution = solve_closely(part_);
  conic::PrimalDual found = std::exchange(solution.point, given_);
  // What is switched off is then exactly 0.
  for (const int row : part_.inequalities()) {
    if (part_.A.length(row) == 1 && part_.A.dot(row, found.x) > part_.b[row]) {
      part_.A.each(row, [&](int column, double value) { found.x[column] = part_.b[row] / value + 0.0; });
    }
  }
  for (std::size_t j = 0; j < found.x.size(); ++j) {
    solution.point.x[columns_[j]] = found.x[j];
  }
  for (std::size_t i = 0; i < found.z.size(); ++i) {
    solution.point.z[rows_[i]] = found.z[i];
  }
  return solution;
}

}  // namespace saddlenet
