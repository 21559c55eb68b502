#include "agent/solver/conic/fading.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace saddlenet::conic {
namespace {

/// Of a cone's rows, only those that it keeps from being negative can have a multiplier by themselves.
void drop_from_cone(const Problem& problem, const ConeBlock& block, std::span<const double> faded,
                    std::span<double> z) {
  for (int i = 0; i < block.size; ++i) {
    const bool stands_alone =
        block.kind == ConeKind::kPower ? i < 2 : block.kind == ConeKind::kExponential && i > 0;
    z[i] = stands_alone && faded[i] == 0 && problem.A.length(block.first + i) > 0 ? z[i] : 0;
  }
}

}  // namespace

Task<> drop_faded_multipliers(const Problem& problem, double cost, PrimalDual& point, Parties& parties) {
  const int n = problem.columns();
  std::vector<double> slopes(n + problem.rows());
  for (int j = 0; j < n; ++j) {
    slopes[j] = std::abs(problem.q[j]) + problem.P.sized_dot(j, point.x).size;
  }
  for (int row = 0; row < problem.rows(); ++row) {
    problem.A.each(row, [&](int column, double value) { slopes[column] += std::abs(value * point.z[row]); });
  }
  Sweep sweep;
  sweep.spread = {slopes};
  co_await parties.make(sweep);
  std::vector<double> faded(slopes.size());
  for (int row = 0; row < problem.rows(); ++row) {
    problem.A.each(row, [&](int column, double /*value*/) {
      faded[n + row] += slopes[column] * (1 + std::abs(point.x[column])) <= cost ? 1 : 0;
    });
  }
  sweep.spread = {faded};
  co_await parties.make(sweep);
  const std::span<const double> rows = std::span(faded).subspan(n);
  for (const ConeBlock& block : problem.cones) {
    for (int row = block.first; block.polyhedral() && row < block.first + block.size; ++row) {
      point.z[row] = rows[row] > 0 ? 0 : point.z[row];
    }
    if (!block.polyhedral() && std::ranges::max(block.of(rows)) > 0) {
      drop_from_cone(problem, block, block.of(rows), block.of(point.z));
    }
  }
}

}  // namespace saddlenet::conic
