#include "agent/solver/integer/tableau.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "agent/base/numeric/dense.hpp"

namespace saddlenet {
namespace {

constexpr double kPrimalSlack = 1e-9;
constexpr double kDualSlack = 1e-9;
constexpr double kLeastPivot = 1e-9;
constexpr double kLeastEntry = 1e-13;
/// Stands in for a missing bound toward which a cost pushes, until a row stops it.
constexpr double kFarAway = 0x1p22;

}  // namespace

Tableau::Tableau(const ScaledProgram& program)
    : program_(program),
      width_(program.columns()),
      height_(program.rows.count()),
      entries_(std::size_t{1} * width_ * height_),
      basic_(height_),
      nonbasic_(width_),
      reduced_(program.costs),
      place_of_(width_ + height_, -1),
      lower_(program.lower),
      upper_(program.upper),
      values_(width_ + height_),
      slopes_(width_) {
  std::iota(basic_.begin(), basic_.end(), width_);
  std::iota(nonbasic_.begin(), nonbasic_.end(), 0);
  std::iota(place_of_.begin(), place_of_.begin() + width_, 0);
  lower_.insert(lower_.end(), program.row_lower.begin(), program.row_lower.end());
  upper_.insert(upper_.end(), program.row_upper.begin(), program.row_upper.end());
  for (int j = 0; j < width_; ++j) {
    values_[j] = resting_value(j);
  }
  for (int i = 0; i < height_; ++i) {
    program.rows.add_to(i, 1, row(i));
    values_[width_ + i] = program.rows.dot(i, values_);
  }
}

double Tableau::resting_value(int place) const {
  const int variable = nonbasic_[place];
  const double wanted = reduced_[place] > kDualSlack    ? std::min(upper_[variable], 0.0) - kFarAway
                        : reduced_[place] < -kDualSlack ? std::max(lower_[variable], 0.0) + kFarAway
                                                        : values_[variable];
  const double limit = reduced_[place] > 0 ? lower_[variable] : upper_[variable];
  const bool is_pushed = std::abs(reduced_[place]) > kDualSlack && std::isfinite(limit);
  return is_pushed ? limit : std::min(std::max(wanted, lower_[variable]), upper_[variable]);
}

void Tableau::set_bounds(int column, double lower, double upper) {
  lower_[column] = lower;
  upper_[column] = upper;
  if (const int place = place_of_[column]; place >= 0) {
    const double value = resting_value(place);
    move(place, value - values_[column]);
    values_[column] = value;
  }
}

void Tableau::move(int place, double change) {
  for (int i = 0; change != 0 && i < height_; ++i) {
    values_[basic_[i]] += row(i)[place] * change;
  }
}

void Tableau::refresh_values() {
  std::vector<double> resting(width_);
  std::ranges::transform(nonbasic_, resting.begin(), [&](int variable) { return values_[variable]; });
  for (int i = 0; i < height_; ++i) {
    values_[basic_[i]] = dot(row(i), resting);
  }
}

int Tableau::leaving_row() const {
  int worst = -1;
  double largest = kPrimalSlack;
  for (int i = 0; i < height_; ++i) {
    if (const double own = excess(basic_[i]); own > largest) {
      largest = own;
      worst = i;
    }
  }
  return worst;
}

int Tableau::entering_place(int leaving, double direction) {
  const std::span<double> entries = row(leaving);
  filled_.clear();
  for (int place = 0; place < width_; ++place) {
    if (std::abs(entries[place]) >= kLeastEntry) {
      filled_.push_back(place);
    } else {
      entries[place] = 0;
    }
  }
  const auto each_candidate = [&](const auto& visit) {
    for (const int place : filled_) {
      const int variable = nonbasic_[place];
      const bool rises = direction * entries[place] > 0;
      const double size = std::abs(entries[place]);
      if (size > kLeastPivot &&
          (rises ? values_[variable] < upper_[variable] : values_[variable] > lower_[variable])) {
        visit(place, size, std::max(rises ? reduced_[place] : -reduced_[place], 0.0));
      }
    }
  };
  double longest = HUGE_VAL;
  each_candidate([&](int /*place*/, double size, double cost) {
    longest = std::min(longest, (cost + kDualSlack) / size);
  });
  int entering = -1;
  double largest = 0;
  each_candidate([&](int place, double size, double cost) {
    if (cost <= longest * size && size > largest) {
      largest = size;
      entering = place;
    }
  });
  return entering;
}

void Tableau::pivot(int leaving, int entering, double target) {
  const std::span<double> source = row(leaving);
  const double inverse = 1 / source[entering];
  const double change = (target - values_[basic_[leaving]]) * inverse;
  values_[nonbasic_[entering]] += change;
  values_[basic_[leaving]] = target;
  for (const int place : filled_) {
    source[place] *= -inverse;
  }
  source[entering] = inverse;
  const bool is_sparse = 6 * std::ssize(filled_) < width_;
  const auto substitute = [&](std::span<double> into) {
    const double weight = std::exchange(into[entering], 0);
    if (std::abs(weight) < kLeastEntry) {
      return 0.0;
    }
    if (is_sparse) {
      for (const int place : filled_) {
        into[place] += weight * source[place];
      }
    } else {
      subtract_multiple(into.data(), -weight, source.data(), width_);
    }
    return weight;
  };
  for (int i = 0; i < height_; ++i) {
    if (i != leaving && row(i)[entering] != 0) {
      values_[basic_[i]] += substitute(row(i)) * change;
    }
  }
  substitute(reduced_);
  std::swap(basic_[leaving], nonbasic_[entering]);
  place_of_[basic_[leaving]] = -1;
  place_of_[nonbasic_[entering]] = entering;
  ++pivots_;
}

SizedSum Tableau::bound_from(std::span<const double> multipliers, double factor, int own_variable) {
  const bool with_cost = own_variable < 0;
  constexpr double kCancelled = 1e-9;
  SizedSum bound;
  bound.add(with_cost ? program_.constant : 0);
  for (int j = 0; j < width_; ++j) {
    slopes_[j] = {};
    slopes_[j].add(with_cost ? program_.costs[j] : 0);
  }
  const auto weigh = [&](int variable, double weight) {
    if (variable >= width_ && (weight > 0 || (weight < 0 && upper_[variable] < HUGE_VAL))) {
      bound.add(weight * lower_[variable]);
      program_.rows.each(variable - width_,
                         [&](int column, double value) { slopes_[column].add(-weight * value); });
    }
  };
  for (int place = 0; place < width_; ++place) {
    weigh(nonbasic_[place], factor * multipliers[place]);
  }
  weigh(own_variable, -factor);
  for (int j = 0; j < width_; ++j) {
    const double slope = slopes_[j].value;
    const double limit = slope > 0 ? lower_[j] : upper_[j];
    if (std::isfinite(limit)) {
      bound.add(slope * limit);
    } else if (std::abs(slope) > kCancelled * slopes_[j].size + 10 * kDualSlack) {
      return {-HUGE_VAL, 1};
    } else {
      // This slope is rounding. A proof of infeasibility has no scale, so it must hold far out.
      bound.add(slope * values_[j] - (with_cost ? 0 : std::abs(slope) * kFarAway));
    }
  }
  return bound;
}

double Tableau::solve(double cutoff) {
  constexpr double kLeastProof = 1e-11;
  constexpr double kLostDigits = 1e-6;
  has_point_ = false;
  for (int left = 4 * (width_ + height_) + 20; left > 0; --left) {
    const int leaving = leaving_row();
    if ((leaving < 0 || excess(basic_[leaving]) < kLostDigits) && std::exchange(is_fresh_, false)) {
      // Values that have come from far away have lost digits.
      refresh_values();
      continue;
    }
    if (leaving < 0) {
      has_point_ = std::ranges::none_of(point(), [](double value) { return std::abs(value) >= kFarAway; });
      return bound_from(reduced_, 1, -1).value;
    }
    if (cutoff < HUGE_VAL && program_.constant + dot(program_.costs, point()) >= cutoff) {
      if (const double bound = bound_from(reduced_, 1, -1).value; bound >= cutoff) {
        return bound;
      }
    }
    const int variable = basic_[leaving];
    const double direction = values_[variable] < lower_[variable] ? 1 : -1;
    const int entering = entering_place(leaving, direction);
    if (entering < 0) {
      const SizedSum proof = bound_from(row(leaving), -direction, variable);
      return proof.value > kLeastProof * proof.size ? HUGE_VAL : -HUGE_VAL;
    }
    pivot(leaving, entering, direction > 0 ? lower_[variable] : upper_[variable]);
  }
  return -HUGE_VAL;
}

}  // namespace saddlenet
