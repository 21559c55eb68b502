#include "agent/solver/integer/linear_program.hpp"

#include <interfaces/highs_c_api.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "agent/base/numeric/cancellation.hpp"

namespace saddlenet {
namespace {

void interrupt_if_due(int /*kind*/, const char* /*message*/, const HighsCallbackDataOut* /*out*/,
                      HighsCallbackDataIn* in, void* /*own*/) {
  in->user_interrupt = CancellationScope::is_due() ? 1 : 0;
}

void configure(void* highs) {
  Highs_setBoolOptionValue(highs, "output_flag", 0);
  Highs_setIntOptionValue(highs, "threads", 1);
  // On a model of one agent's size, these cost more than they save.
  for (const char* name : {"mip_heuristic_run_feasibility_jump", "mip_heuristic_run_rins",
                           "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost",
                           "mip_find_analytic_centre", "mip_detect_symmetry", "mip_allow_restart"}) {
    Highs_setBoolOptionValue(highs, name, 0);
  }
  Highs_setCallback(highs, interrupt_if_due, nullptr);
  for (const HighsInt kind : {kHighsCallbackSimplexInterrupt, kHighsCallbackMipInterrupt}) {
    Highs_startCallback(highs, kind);
  }
}

}  // namespace

LinearProgram::LinearProgram(std::vector<LinearColumn> columns, double constant, double cost_unit)
    : columns_(std::move(columns)), cost_unit_(cost_unit), highs_(Highs_create(), Highs_destroy) {
  configure(highs_.get());
  std::vector<double> costs;
  std::vector<double> lower;
  std::vector<double> upper;
  for (const LinearColumn& column : columns_) {
    costs.push_back(column.cost * column.unit / cost_unit_);
    lower.push_back(column.lower / column.unit);
    upper.push_back(column.upper / column.unit);
  }
  refused_ = Highs_addCols(highs_.get(), static_cast<HighsInt>(costs.size()), costs.data(), lower.data(),
                           upper.data(), 0, nullptr, nullptr, nullptr) == kHighsStatusError;
  Highs_changeObjectiveOffset(highs_.get(), constant / cost_unit_);
}

void LinearProgram::add_row(const Form& form, bool equality) {
  // HiGHS drops entries below 1e-9, which would change the row. Leaving the whole row out keeps bounds true.
  constexpr double kWidestRange = 1e16;
  constexpr double kLargestSide = 1e19;
  double least = HUGE_VAL;
  double largest = 0;
  for (const Term& term : form.terms) {
    largest = std::max(largest, std::abs(term.coefficient) * columns_[term.column].unit);
  }
  const auto is_rounding = [&](double entry) { return std::abs(entry) * kWidestRange < largest; };
  for (const Term& term : form.terms) {
    const LinearColumn& column = columns_[term.column];
    const double reach = std::max(std::abs(column.lower), std::abs(column.upper));
    if (!is_rounding(term.coefficient * column.unit)) {
      least = std::min(least, std::abs(term.coefficient) * column.unit);
    } else if (!(std::abs(term.coefficient) * reach < 1e-9 * largest)) {
      return;
    }
  }
  const double unit = power_of_two(std::sqrt(least) * std::sqrt(largest));
  const double side = -form.constant / unit;
  if (!(std::abs(side) < kLargestSide) || !std::isfinite(largest)) {
    return;
  }
  for (const Term& term : form.terms) {
    if (const double entry = term.coefficient * columns_[term.column].unit; !is_rounding(entry)) {
      rows_.add(term.column, entry / unit);
    }
  }
  rows_.end_row();
  row_lower_.push_back(side);
  row_upper_.push_back(equality ? side : HUGE_VAL);
}

void LinearProgram::set_bounds(int column, double lower, double upper) {
  const double unit = columns_[column].unit;
  Highs_changeColBounds(highs_.get(), column, lower / unit, upper / unit);
}

void LinearProgram::pass_rows() {
  if (rows_.count() > 0) {
    Highs_addRows(highs_.get(), rows_.count(), row_lower_.data(), row_upper_.data(), rows_.starts.back(),
                  rows_.starts.data(), rows_.columns.data(), rows_.values.data());
  }
  rows_ = {};
  row_lower_.clear();
  row_upper_.clear();
}

void LinearProgram::mark_whole(bool marked) {
  if (std::exchange(marked_, marked) == marked) {
    return;
  }
  std::vector<HighsInt> kinds(columns_.size());
  std::ranges::transform(columns_, kinds.begin(), [&](const LinearColumn& column) {
    return marked && column.whole ? kHighsVarTypeInteger : kHighsVarTypeContinuous;
  });
  Highs_changeColsIntegralityByRange(highs_.get(), 0, static_cast<HighsInt>(kinds.size()) - 1, kinds.data());
}

int LinearProgram::run() {
  pass_rows();
  const bool failed = refused_ || Highs_run(highs_.get()) == kHighsStatusError;
  const HighsInt status = failed ? kHighsModelStatusSolveError : Highs_getModelStatus(highs_.get());
  if (status == kHighsModelStatusInterrupt) {
    throw Cancelled();
  }
  CancellationScope::poll();
  return status;
}

int LinearProgram::count(const char* name) const {
  HighsInt value = 0;
  Highs_getIntInfoValue(highs_.get(), name, &value);
  return std::max(value, 0);
}

double LinearProgram::cost(const char* name) const {
  double value = 0;
  const bool known = Highs_getDoubleInfoValue(highs_.get(), name, &value) == kHighsStatusOk;
  return known && std::isfinite(value) ? value * cost_unit_ : -HUGE_VAL;
}

std::vector<double> LinearProgram::point() const {
  if (count("primal_solution_status") == kHighsSolutionStatusNone) {
    return {};
  }
  std::vector<double> values(columns_.size());
  Highs_getSolution(highs_.get(), values.data(), nullptr, nullptr, nullptr);
  for (std::size_t j = 0; j < values.size(); ++j) {
    values[j] *= columns_[j].unit;
  }
  return values;
}

LinearAnswer LinearProgram::relax() {
  mark_whole(false);
  Highs_setStringOptionValue(highs_.get(), "presolve", "off");
  Highs_setDoubleOptionValue(highs_.get(), "objective_bound", HUGE_VAL);
  const int status = run();
  LinearAnswer answer{.iterations = count("simplex_iteration_count")};
  if (status == kHighsModelStatusOptimal) {
    answer.point = point();
    answer.bound = cost("objective_function_value");
  } else if (status == kHighsModelStatusInfeasible) {
    answer.bound = HUGE_VAL;
  }
  return answer;
}

LinearAnswer LinearProgram::branch(const IntegerEffort& effort, double cutoff) {
  void* highs = highs_.get();
  mark_whole(true);
  const std::int64_t nodes = std::clamp<std::int64_t>(effort.nodes, 1, std::numeric_limits<HighsInt>::max());
  Highs_setIntOptionValue(highs, "mip_max_nodes", static_cast<HighsInt>(nodes));
  Highs_setDoubleOptionValue(highs, "mip_rel_gap", effort.relative_gap);
  Highs_setDoubleOptionValue(highs, "mip_abs_gap", effort.absolute_gap / cost_unit_);
  Highs_setDoubleOptionValue(highs, "objective_bound", cutoff / cost_unit_);
  LinearAnswer answer;
  // Most of HiGHS's known wrong answers come from its presolve, so that alone proves nothing infeasible.
  for (const char* presolve : {"on", "off"}) {
    Highs_setStringOptionValue(highs, "presolve", presolve);
    // It would take the last solution for a start, and spend a solve on completing it.
    Highs_clearSolver(highs);
    const int status = run();
    std::int64_t searched = 0;
    Highs_getInt64InfoValue(highs, "mip_node_count", &searched);
    answer.nodes += std::max<std::int64_t>(searched, 0);
    answer.iterations += count("simplex_iteration_count");
    answer.bound = status == kHighsModelStatusInfeasible ? cutoff : -HUGE_VAL;
    if (status == kHighsModelStatusOptimal || status == kHighsModelStatusSolutionLimit) {
      answer.point = point();
      answer.bound = std::min(cost("mip_dual_bound"), cutoff);
      break;
    }
    if (std::isfinite(answer.bound)) {
      break;
    }
  }
  return answer;
}

}  // namespace saddlenet
