#include "agent/solver/conic/check.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "agent/solver/conic/cones/cone.hpp"
#include "agent/solver/conic/grazing.hpp"

namespace saddlenet::conic {
// Named, since GCC warns of a coroutine that holds a type with internal linkage.
inline namespace checking {

/// An infeasibility or a slope below this, in units of its own coefficients, is noise where 0 was meant.
constexpr double kNoise = 1e-10;

/// The rows with one variable, which the checks treat as its bounds.
struct Bounds {
  std::vector<double> lower;
  std::vector<double> upper;

  explicit Bounds(const Problem& problem)
      : lower(problem.columns(), -HUGE_VAL), upper(problem.columns(), HUGE_VAL) {}

  /// False if the row is no bound, or if only another party could weigh it against the column's slope.
  bool take(const Problem& problem, const ConeBlock& block, int row) {
    if (!block.polyhedral() || problem.A.length(row) != 1 ||
        problem.share_of(problem.columns() + row) != Share::kWhole ||
        problem.share_of(problem.A.columns[problem.A.starts[row]]) == Share::kCopied) {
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

/// A sum for each column and then each row, with the sum of its terms' sizes. Both are partial vectors.
struct Equations {
  std::vector<double> values;
  std::vector<double> sizes;

  explicit Equations(const Problem& problem)
      : values(problem.columns() + problem.rows()), sizes(values.size()) {}

  void add(int place, double term) {
    values[place] += term;
    sizes[place] += std::abs(term);
  }
  [[nodiscard]] SizedSum operator[](int place) const { return {values[place], sizes[place]}; }

  /// Sets the rows to b - Ax, or to -Ax along a ray.
  void set_slacks(const Problem& problem, std::span<const double> x, bool along_ray) {
    for (int row = 0; row < problem.rows(); ++row) {
      const SizedSum terms = problem.A.sized_dot(row, x);
      values[problem.columns() + row] = (along_ray ? 0 : problem.b[row]) - terms.value;
      sizes[problem.columns() + row] = terms.size;
    }
  }
};

/// Multipliers made feasible, and 0 on the bounds. Adds their A'z to the columns of `slopes`.
struct WeightedRows {
  std::vector<double> z;
  Bounds bounds;

  WeightedRows(const Problem& problem, std::span<const double> weights, Equations& slopes)
      : z(weights.begin(), weights.end()), bounds(problem) {
    for (const ConeBlock& block : problem.cones) {
      cone_of(block).repair_dual(block, block.of(z));
      for (int row = block.first; row < block.first + block.size; ++row) {
        z[row] = bounds.take(problem, block, row) ? 0 : z[row];
        if (z[row] != 0) {
          problem.A.each(row, [&](int column, double value) { slopes.add(column, value * z[row]); });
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

double largest_cost_coefficient(const Problem& problem) {
  double largest = 0;
  for (const std::vector<double>* values : {&problem.q, &problem.P.values}) {
    for (const double value : *values) {
      largest = std::max(largest, std::abs(value));
    }
  }
  return largest;
}

double unit_of_cost(double largest_coefficient) {
  return largest_coefficient > 0 ? std::min(largest_coefficient, 1.0) : 1;
}

/// How the rows of assembled equations stand to the cones.
struct Slacks {
  std::span<const double> actual;
  std::span<const double> sizes;
  std::vector<double> repaired;

  Slacks(const Problem& problem, const Equations& equations)
      : actual(std::span(equations.values).subspan(problem.columns())),
        sizes(std::span(equations.sizes).subspan(problem.columns())),
        repaired(actual.begin(), actual.end()) {
    for (const ConeBlock& block : problem.cones) {
      cone_of(block).repair_primal(block, block.of(repaired));
    }
  }

  [[nodiscard]] double violation(int row) const { return std::abs(repaired[row] - actual[row]); }
};

double open_distance(double x, double bound) {
  return std::min(std::abs(x - bound), kHorizon * (1 + std::abs(x)));
}

/// The most that the cost can fall when one variable follows its leftover slope.
double possible_gain(const SizedSum& slope, double x, double bound, double curvature) {
  const double steepness = std::abs(slope.value);
  const double distance = open_distance(x, bound);
  const double noise = std::min(steepness, kCancellation * slope.size);
  const double gain = (steepness - noise) * distance + noise * std::min(distance, std::abs(x));
  return curvature > 0 ? std::min(gain, steepness * steepness / (2 * curvature)) : gain;
}

void add_row_errors(const Problem& problem, const Slacks& slacks, std::span<const double> z,
                    OptimalityError& error) {
  for (const ConeBlock& block : problem.cones) {
    error.gap += std::abs(dot(block.of(slacks.repaired), block.of(z)));
    // On a curved boundary the products cancel, and their rounding may hide a gap or a violation.
    for (int row = block.first; !block.polyhedral() && row < block.first + block.size; ++row) {
      error.gap += std::numeric_limits<double>::epsilon() * std::abs(slacks.repaired[row] * z[row]);
    }
  }
  for (int row = 0; row < problem.rows(); ++row) {
    if (const double violation = slacks.violation(row); violation != 0) {
      // Terms that cancel each other lend the row little of their size.
      constexpr double kLent = 1e-4;
      const double size = std::min(slacks.sizes[row], std::abs(problem.b[row]) + kLent * slacks.sizes[row]);
      error.violation = std::max(error.violation, violation / (unit_of_row(problem, row) + size));
      error.gap += violation * std::abs(z[row]);
    }
  }
}

/// Adds P x + q to the slopes, and returns the curvature of each column that has a cost of its own.
std::vector<double> add_cost(const Problem& problem, std::span<const double> x, Equations& slopes,
                             double& objective) {
  std::vector<double> curvatures(problem.columns());
  for (int j = 0; j < problem.columns(); ++j) {
    slopes.add(j, problem.q[j]);
    bool separable = true;
    problem.P.each(j, [&](int column, double value) {
      slopes.add(j, value * x[column]);
      if (problem.is_maximised(column) == problem.is_maximised(j)) {
        objective += x[j] * value * x[column] / 2;
        curvatures[j] += column == j ? value : 0;
        separable = separable && column == j;
      }
    });
    objective += problem.q[j] * x[j];
    curvatures[j] = separable ? curvatures[j] : 0;
  }
  return curvatures;
}

}  // namespace checking

double OptimalityError::relative() const {
  return std::isfinite(violation + gap + cost_size) ? std::max(violation, gap / cost_size) : HUGE_VAL;
}

Task<OptimalityError> check_optimality(const Problem& problem, const PrimalDual& point, Parties& parties) {
  OptimalityError error;
  Equations equations(problem);
  const WeightedRows weighted(problem, point.z, equations);
  const std::vector<double> curvatures = add_cost(problem, point.x, equations, error.objective);
  equations.set_slacks(problem, point.x, false);
  double constant = problem.constant;
  double largest_coefficient = largest_cost_coefficient(problem);
  Sweep sweep;
  sweep.assembled = {equations.values, equations.sizes};
  sweep.contribute = [&] {
    add_row_errors(problem, Slacks(problem, equations), weighted.z, error);
    for (int j = 0; j < problem.columns(); ++j) {
      error.gap += possible_gain(equations[j], point.x[j], weighted.bounds.downhill(j, equations.values[j]),
                                 curvatures[j]);
    }
  };
  sweep.sums = {&error.gap, &error.objective, &constant};
  sweep.maxima = {&error.violation, &largest_coefficient};
  co_await parties.make(sweep);
  error.cost_size = unit_of_cost(largest_coefficient) +
                    std::min(std::abs(error.objective), std::abs(error.objective + constant));
  error.objective += constant;
  co_return error;
}

// Every feasible point has z'(b - Ax) >= 0. This finds the most that the sum can be within the bounds.
Task<bool> proves_infeasible(const Problem& problem, std::span<const double> z, Parties& parties,
                             double share) {
  Equations slopes(problem);
  const WeightedRows weighted(problem, z, slopes);
  SizedSum most;
  double noise = 0;
  double crossed_bounds = 0;
  for (int row = 0; row < problem.rows(); ++row) {
    most.add(weighted.z[row] * problem.b[row]);
    noise += std::abs(weighted.z[row]) * unit_of_row(problem, row);
  }
  Grazing grazing = grazing_of_multipliers(problem, weighted.z);
  Sweep sweep;
  sweep.assembled = {slopes.values, slopes.sizes};
  sweep.contribute = [&] {
    for (int j = 0; j < problem.columns(); ++j) {
      const double lower = weighted.bounds.lower[j];
      crossed_bounds +=
          lower - weighted.bounds.upper[j] > kNoise + (kCancellation + share) * std::abs(lower) ? 1 : 0;
      const SizedSum slope = slopes[j];
      if (!(std::abs(slope.value) <= kCancellation * slope.size)) {
        most.add(-slope.value * weighted.bounds.downhill(j, slope.value));
      } else {
        // No point within the bounds is nearer to 0 than this.
        most.add(std::abs(slope.value) * std::max({lower, -weighted.bounds.upper[j], 0.0}));
      }
    }
  };
  sweep.sums = {&most.value, &most.size, &noise, &crossed_bounds, &grazing.unresolved};
  sweep.maxima = {&grazing.turn};
  co_await parties.make(sweep);
  const double margin = kNoise * noise + (kCancellation + share + grazing.turn) * most.size;
  co_return crossed_bounds > 0 || (grazing.unresolved == 0 && most.value < -margin);
}

Task<bool> ease_to_fit(double share, const Problem& problem, std::span<const double> x, Parties& parties,
                       std::vector<double>& b) {
  // A large size may be mostly an offset, as in a timestamp.
  constexpr double kOffset = 1e4;
  Bounds bounds(problem);
  for (const ConeBlock& block : problem.cones) {
    for (int row = block.first; row < block.first + block.size; ++row) {
      bounds.take(problem, block, row);
    }
  }
  // A bound at 0 has no size to give way by, and the rows of its column do.
  std::vector<double> within(x.begin(), x.end());
  for (int j = 0; j < problem.columns(); ++j) {
    if (problem.share_of(j) == Share::kWhole) {
      within[j] = std::min(std::max(x[j], bounds.lower[j]), bounds.upper[j]);
    }
  }
  Equations equations(problem);
  equations.set_slacks(problem, within, false);
  b = problem.b;
  double worst = 0;
  Sweep sweep;
  sweep.assembled = {equations.values, equations.sizes};
  sweep.contribute = [&] {
    const Slacks slacks(problem, equations);
    for (const ConeBlock& block : problem.cones) {
      for (int row = block.first; row < block.first + block.size; ++row) {
        const double size = std::min(slacks.sizes[row], kOffset + slacks.sizes[row] / kOffset);
        const double moved = slacks.violation(row) / (unit_of_row(problem, row) + size);
        worst = std::isnan(moved) ? HUGE_VAL : std::max(worst, moved);
        b[row] += slacks.repaired[row] - slacks.actual[row];
      }
    }
  };
  sweep.maxima = {&worst};
  co_await parties.make(sweep);
  co_return worst > 0 && worst <= share;
}

Task<bool> is_improving_ray(const Problem& problem, std::span<const double> ray, Parties& parties) {
  Equations equations(problem);
  equations.set_slacks(problem, ray, true);
  SizedSum slope;
  double length = 0;
  for (int j = 0; j < problem.columns(); ++j) {
    problem.P.each(j, [&](int column, double value) { equations.add(j, value * ray[column]); });
    slope.add(problem.q[j] * ray[j]);
    length = std::max(length, std::abs(ray[j]));
  }
  double obstacles = 0;
  double turn = 0;
  double largest_coefficient = largest_cost_coefficient(problem);
  Sweep sweep;
  sweep.assembled = {equations.values, equations.sizes};
  sweep.contribute = [&] {
    const Slacks slacks(problem, equations);
    const Grazing grazing = grazing_of_ray(problem, ray, slacks.actual, slacks.sizes);
    obstacles += grazing.unresolved;
    turn = grazing.turn;
    for (int row = 0; row < problem.rows(); ++row) {
      obstacles += slacks.violation(row) <= kCancellation * slacks.sizes[row] ? 0 : 1;
    }
    for (int j = 0; j < problem.columns(); ++j) {
      obstacles += std::abs(equations.values[j]) <= kCancellation * equations.sizes[j] ? 0 : 1;
    }
  };
  sweep.sums = {&obstacles, &slope.value, &slope.size};
  sweep.maxima = {&length, &largest_coefficient, &turn};
  co_await parties.make(sweep);
  // Rows that hold only to kCancellation can be worth as much of the cost's terms, times their condition.
  constexpr double kMargin = 100 * kCancellation;
  const double margin =
      (kMargin + turn) * slope.size + kCancellation * unit_of_cost(largest_coefficient) * length;
  co_return obstacles == 0 && slope.value < -margin;
}

OptimalityError check_optimality(const Problem& problem, const PrimalDual& point) {
  Parties alone;
  return check_optimality(problem, point, alone).get();
}

double gap_behind_rounding(const Problem& problem, const PrimalDual& point) {
  Equations slopes(problem);
  const WeightedRows weighted(problem, point.z, slopes);
  if (grazing_of_multipliers(problem, weighted.z).unresolved == 0) {
    return 0;
  }
  double gap = 0;
  for (int j = 0; j < problem.columns(); ++j) {
    const double distance = std::max(open_distance(point.x[j], weighted.bounds.lower[j]),
                                     open_distance(point.x[j], weighted.bounds.upper[j]));
    gap += kCancellation * slopes.sizes[j] * distance;
  }
  return gap;
}

bool proves_infeasible(const Problem& problem, std::span<const double> z) {
  Parties alone;
  return proves_infeasible(problem, z, alone).get();
}

bool is_improving_ray(const Problem& problem, std::span<const double> ray) {
  Parties alone;
  return is_improving_ray(problem, ray, alone).get();
}

}  // namespace saddlenet::conic
