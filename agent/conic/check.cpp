#include "agent/conic/check.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "agent/conic/cones/cone.hpp"

namespace saddlenet::conic {
namespace {

/// An infeasibility or a slope below this, in units of its own coefficients, is noise where 0 was meant.
constexpr double kNoise = 1e-10;

/// The rows with one variable, which the checks treat as its bounds.
struct Bounds {
  std::vector<double> lower;
  std::vector<double> upper;

  explicit Bounds(const Problem& problem)
      : lower(problem.columns(), -HUGE_VAL), upper(problem.columns(), HUGE_VAL) {}

  /// False if the row is no bound.
  bool take(const Problem& problem, const ConeBlock& block, int row) {
    if (!block.polyhedral() || problem.A.length(row) != 1) {
      return false;
    }
    problem.A.each(row, [&](int column, double value) {
      if (value > 0 || block.kind == ConeKind::kZero) {
        upper[column] = std::min(upper[column], problem.b[row] / value);
      }
      if (value < 0 || block.kind == ConeKind::kZero) {
        lower[column] = std::max(lower[column], problem.b[row] / value);
      }
    });
    return true;
  }

  /// The bound toward which this slope pushes.
  [[nodiscard]] double downhill(int column, double slope) const {
    return slope > 0 ? lower[column] : upper[column];
  }
};

/// A'z over the rows that are not bounds, for z made feasible.
struct WeightedRows {
  std::vector<double> z;
  std::vector<SizedSum> slopes;
  Bounds bounds;

  WeightedRows(const Problem& problem, std::span<const double> weights)
      : z(weights.begin(), weights.end()), slopes(problem.columns()), bounds(problem) {
    for (const ConeBlock& block : problem.cones) {
      cone_of(block).repair_dual(block, block.of(z));
      for (int row = block.first; row < block.first + block.size; ++row) {
        z[row] = bounds.take(problem, block, row) ? 0 : z[row];
        if (z[row] != 0) {
          problem.A.each(row, [&](int column, double value) { slopes[column].add(value * z[row]); });
        }
      }
    }
  }
};

/// What stands for 1 in a row: less, if all its coefficients are small.
double unit_of_row(const Problem& problem, int row) {
  double largest = 0;
  problem.A.each(row, [&](int /*column*/, double value) { largest = std::max(largest, std::abs(value)); });
  return largest > 0 ? std::min(largest, 1.0) : 1;
}

double unit_of_cost(const Problem& problem) {
  double largest = 0;
  for (const std::vector<double>* values : {&problem.q, &problem.P.values}) {
    for (const double value : *values) {
      largest = std::max(largest, std::abs(value));
    }
  }
  return largest > 0 ? std::min(largest, 1.0) : 1;
}

/// How b - Ax, or -Ax along a ray, stands to the cones.
struct Slacks {
  std::vector<double> actual;
  std::vector<double> repaired;
  std::vector<double> sizes;

  Slacks(const Problem& problem, std::span<const double> x, bool along_ray)
      : actual(problem.rows()), sizes(problem.rows()) {
    for (int row = 0; row < problem.rows(); ++row) {
      const SizedSum terms = problem.A.sized_dot(row, x);
      actual[row] = (along_ray ? 0 : problem.b[row]) - terms.value;
      sizes[row] = terms.size;
    }
    repaired = actual;
    for (const ConeBlock& block : problem.cones) {
      cone_of(block).repair_primal(block, block.of(repaired));
    }
  }

  [[nodiscard]] double violation(int row) const { return std::abs(repaired[row] - actual[row]); }
};

/// The most that the cost can fall when one variable follows its leftover slope.
double possible_gain(const SizedSum& slope, double x, double bound, double curvature) {
  const double steepness = std::abs(slope.value);
  const double distance = std::min(std::abs(x - bound), kHorizon * (1 + std::abs(x)));
  const double noise = std::min(steepness, kCancellation * slope.size);
  const double gain = (steepness - noise) * distance + noise * std::min(distance, std::abs(x));
  return curvature > 0 ? std::min(gain, steepness * steepness / (2 * curvature)) : gain;
}

}  // namespace

double OptimalityError::relative() const {
  return std::isfinite(violation + gap + cost_size) ? std::max(violation, gap / cost_size) : HUGE_VAL;
}

OptimalityError check_optimality(const Problem& problem, const PrimalDual& point) {
  const std::span<const double> x = point.x;
  WeightedRows weighted(problem, point.z);
  const Slacks slacks(problem, x, false);
  OptimalityError error;
  for (const ConeBlock& block : problem.cones) {
    error.gap += std::abs(dot(block.of(slacks.repaired), block.of(weighted.z)));
  }
  for (int row = 0; row < problem.rows(); ++row) {
    if (const double violation = slacks.violation(row); violation != 0) {
      // Terms that cancel each other lend the row little of their size.
      constexpr double kLent = 1e-4;
      const double size = std::min(slacks.sizes[row], std::abs(problem.b[row]) + kLent * slacks.sizes[row]);
      error.violation = std::max(error.violation, violation / (unit_of_row(problem, row) + size));
      error.gap += violation * std::abs(weighted.z[row]);
    }
  }
  for (int j = 0; j < problem.columns(); ++j) {
    SizedSum& slope = weighted.slopes[j];
    slope.add(problem.q[j]);
    double curvature = 0;
    bool separable = true;
    problem.P.each(j, [&](int column, double value) {
      slope.add(value * x[column]);
      if (problem.is_maximised(column) == problem.is_maximised(j)) {
        error.objective += x[j] * value * x[column] / 2;
        curvature += column == j ? value : 0;
        separable = separable && column == j;
      }
    });
    error.objective += problem.q[j] * x[j];
    error.gap +=
        possible_gain(slope, x[j], weighted.bounds.downhill(j, slope.value), separable ? curvature : 0);
  }
  error.cost_size = unit_of_cost(problem) +
                    std::min(std::abs(error.objective), std::abs(error.objective + problem.constant));
  error.objective += problem.constant;
  return error;
}

// Every feasible point has z'(b - Ax) >= 0. This finds the most that the sum can be within the bounds.
bool proves_infeasible(const Problem& problem, std::span<const double> z) {
  const WeightedRows weighted(problem, z);
  SizedSum most;
  double noise = 0;
  for (int row = 0; row < problem.rows(); ++row) {
    most.add(weighted.z[row] * problem.b[row]);
    noise += std::abs(weighted.z[row]) * unit_of_row(problem, row);
  }
  for (int j = 0; j < problem.columns(); ++j) {
    const double lower = weighted.bounds.lower[j];
    if (lower - weighted.bounds.upper[j] > kNoise + kCancellation * std::abs(lower)) {
      return true;
    }
    const SizedSum& slope = weighted.slopes[j];
    if (!(std::abs(slope.value) <= kCancellation * slope.size)) {
      most.add(-slope.value * weighted.bounds.downhill(j, slope.value));
    } else {
      // No point within the bounds is nearer to 0 than this.
      most.add(std::abs(slope.value) * std::max({lower, -weighted.bounds.upper[j], 0.0}));
    }
  }
  return most.value < -kNoise * noise - kCancellation * most.size;
}

bool is_improving_ray(const Problem& problem, std::span<const double> ray) {
  const Slacks slacks(problem, ray, true);
  for (int row = 0; row < problem.rows(); ++row) {
    if (!(slacks.violation(row) <= kCancellation * slacks.sizes[row])) {
      return false;
    }
  }
  SizedSum slope;
  double length = 0;
  for (int j = 0; j < problem.columns(); ++j) {
    const SizedSum curvature = problem.P.sized_dot(j, ray);
    if (!(std::abs(curvature.value) <= kCancellation * curvature.size)) {
      return false;
    }
    slope.add(problem.q[j] * ray[j]);
    length = std::max(length, std::abs(ray[j]));
  }
  // Rows that hold only to kCancellation can be worth as much of the cost's terms, times their condition.
  constexpr double kMargin = 100 * kCancellation;
  return slope.value < -kMargin * slope.size - kCancellation * unit_of_cost(problem) * length;
}

}  // namespace saddlenet::conic
