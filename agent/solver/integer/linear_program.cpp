#include "agent/solver/integer/linear_program.hpp"

#include <algorithm>
#include <utility>

namespace saddlenet {

LinearProgram::LinearProgram(std::span<const LinearColumn> columns, double constant, double cost_unit)
    : scaled_{.constant = constant / cost_unit}, cost_unit_(cost_unit) {
  for (const LinearColumn& column : columns) {
    if (column.whole) {
      scaled_.whole.push_back(scaled_.columns());
    }
    units_.push_back(column.unit);
    scaled_.costs.push_back(column.cost * column.unit / cost_unit);
    scaled_.lower.push_back(column.lower / column.unit);
    scaled_.upper.push_back(column.upper / column.unit);
  }
}

void LinearProgram::add_row(const Form& form, bool equality) {
  // HiGHS drops entries below 1e-9, which would change the row. Leaving the whole row out keeps bounds true.
  constexpr double kWidestRange = 1e16;
  constexpr double kLargestSide = 1e19;
  double least = HUGE_VAL;
  double largest = 0;
  for (const Term& term : form.terms) {
    largest = std::max(largest, std::abs(term.coefficient) * units_[term.column]);
  }
  const auto is_rounding = [&](double entry) { return std::abs(entry) * kWidestRange < largest; };
  for (const Term& term : form.terms) {
    const double size = std::abs(term.coefficient) * units_[term.column];
    const double reach = std::max(std::abs(scaled_.lower[term.column]), std::abs(scaled_.upper[term.column]));
    if (!is_rounding(size)) {
      least = std::min(least, size);
    } else if (!(size * reach < 1e-9 * largest)) {
      return;
    }
  }
  const double unit = power_of_two(std::sqrt(least) * std::sqrt(largest));
  const double side = -form.constant / unit;
  if (!(std::abs(side) < kLargestSide) || !std::isfinite(largest)) {
    return;
  }
  for (const Term& term : form.terms) {
    if (const double entry = term.coefficient * units_[term.column]; !is_rounding(entry)) {
      scaled_.rows.add(term.column, entry / unit);
    }
  }
  scaled_.rows.end_row();
  scaled_.row_lower.push_back(side);
  scaled_.row_upper.push_back(equality ? side : HUGE_VAL);
}

Form LinearProgram::tightened(Form form) const {
  constexpr double kRounding = 1e-15;
  constexpr double kBig = 2;
  const auto worst_value = [&](const Term& term) {
    return (term.coefficient > 0 ? scaled_.lower : scaled_.upper)[term.column] * units_[term.column];
  };
  SizedSum least;
  least.add(form.constant);
  for (const Term& term : form.terms) {
    least.add(term.coefficient * worst_value(term));
  }
  // One step of a whole column need do no more than make up for this.
  const double shortfall = kRounding * least.size - least.value;
  for (Term& term : form.terms) {
    if (least.value < 0 && std::abs(term.coefficient) > kBig * shortfall &&
        std::ranges::binary_search(scaled_.whole, term.column)) {
      const double coefficient = std::copysign(shortfall, term.coefficient);
      form.constant += (term.coefficient - coefficient) * worst_value(term);
      term.coefficient = coefficient;
    }
  }
  return form;
}

void LinearProgram::set_bounds(int column, double lower, double upper) {
  scaled_.lower[column] = lower / units_[column];
  scaled_.upper[column] = upper / units_[column];
}

LinearAnswer LinearProgram::search(IntegerEffort effort, double cutoff) const {
  effort.absolute_gap /= cost_unit_;
  cutoff /= cost_unit_;
  const bool bounds_cross = !std::ranges::equal(scaled_.lower, scaled_.upper, std::less_equal{});
  LinearAnswer answer = bounds_cross ? LinearAnswer{} : search_plainly(scaled_, effort, cutoff);
  cutoff = std::min(cutoff, cutoff_below(answer.cost, effort));
  effort.nodes -= answer.nodes;
  if (!answer.finished && (effort.nodes > 0 || cutoff == HUGE_VAL)) {
    LinearAnswer other = search_by_highs(scaled_, effort, cutoff);
    answer.bound = std::max(answer.bound, other.bound);
    answer.finished = other.finished;
    answer.nodes += other.nodes;
    answer.iterations += other.iterations;
    if (other.cost < answer.cost) {
      answer.cost = other.cost;
      answer.point = std::move(other.point);
    }
  }
  std::ranges::transform(answer.point, units_, answer.point.begin(), std::multiplies{});
  answer.cost *= cost_unit_;
  answer.bound *= cost_unit_;
  return answer;
}

}  // namespace saddlenet
