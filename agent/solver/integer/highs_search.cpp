#include <interfaces/highs_c_api.h>

#include <algorithm>
#include <limits>
#include <memory>
#include <mutex>
#include <numbers>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/base/numeric/elementary.hpp"
#include "agent/solver/integer/scaled_program.hpp"

// The linker marks both ends of the section into which highs.cmake has moved HiGHS's static constructors.
using Constructor = void (*)();
extern "C" const Constructor kFirstConstructor[] __asm__("__start_highs_constructors");  // NOLINT(*-c-arrays)
extern "C" const Constructor kEndOfConstructors[] __asm__("__stop_highs_constructors");  // NOLINT(*-c-arrays)

namespace saddlenet {

// What HiGHS calls in place of the C library's functions: see highs.cmake.
extern "C" {
double saddlenet_exp(double x) { return portable::exp(x); }
double saddlenet_exp2(double x) { return portable::pow(2, x); }
double saddlenet_pow(double base, double exponent) { return portable::pow(base, exponent); }
double saddlenet_log(double x) { return portable::log(x); }
double saddlenet_log10(double x) { return portable::log(x) * std::numbers::log10e; }
/// Exact at the powers of two.
double saddlenet_log2(double x) {
  int exponent = 0;
  const double mantissa = 2 * std::frexp(x, &exponent);
  return exponent - 1 + portable::log(mantissa) * std::numbers::log2e;
}
}

namespace {

std::unique_ptr<void, void (*)(void*)> make_highs() {
  static std::once_flag constructed;
  std::call_once(constructed, [] {
    std::for_each(kFirstConstructor, kEndOfConstructors, [](Constructor construct) { construct(); });
  });
  return {Highs_create(), Highs_destroy};
}

void interrupt_if_due(int /*kind*/, const char* /*message*/, const HighsCallbackDataOut* /*out*/,
                      HighsCallbackDataIn* in, void* /*own*/) {
  in->user_interrupt = CancellationScope::is_due() ? 1 : 0;
}

void configure(void* highs, const IntegerEffort& effort, double cutoff) {
  Highs_setBoolOptionValue(highs, "output_flag", 0);
  Highs_setIntOptionValue(highs, "threads", 1);
  const std::int64_t nodes = std::clamp<std::int64_t>(effort.nodes, 1, std::numeric_limits<HighsInt>::max());
  Highs_setIntOptionValue(highs, "mip_max_nodes", static_cast<HighsInt>(nodes));
  Highs_setDoubleOptionValue(highs, "mip_rel_gap", effort.relative_gap);
  Highs_setDoubleOptionValue(highs, "mip_abs_gap", effort.absolute_gap);
  Highs_setDoubleOptionValue(highs, "objective_bound", cutoff);
  // These look for a first point, which a cutoff shows to be known.
  for (const char* name :
       {"mip_heuristic_run_feasibility_jump", "mip_heuristic_run_rins", "mip_heuristic_run_rens",
        "mip_heuristic_run_root_reduced_cost", "mip_find_analytic_centre"}) {
    Highs_setBoolOptionValue(highs, name, cutoff < HUGE_VAL ? 0 : 1);
  }
  Highs_setCallback(highs, interrupt_if_due, nullptr);
  for (const HighsInt kind : {kHighsCallbackSimplexInterrupt, kHighsCallbackMipInterrupt}) {
    Highs_startCallback(highs, kind);
  }
}

/// Returns the model's status.
HighsInt pass_and_run(void* highs, const ScaledProgram& program) {
  std::vector<HighsInt> kinds(program.columns(), kHighsVarTypeContinuous);
  for (const int column : program.whole) {
    kinds[column] = kHighsVarTypeInteger;
  }
  const SparseRows& rows = program.rows;
  const bool failed =
      Highs_passMip(highs, program.columns(), rows.count(), rows.starts.back(), kHighsMatrixFormatRowwise,
                    kHighsObjSenseMinimize, program.constant, program.costs.data(), program.lower.data(),
                    program.upper.data(), program.row_lower.data(), program.row_upper.data(),
                    rows.starts.data(), rows.columns.data(), rows.values.data(),
                    kinds.data()) == kHighsStatusError ||
      Highs_run(highs) == kHighsStatusError;
  const HighsInt status = failed ? kHighsModelStatusSolveError : Highs_getModelStatus(highs);
  if (status == kHighsModelStatusInterrupt) {
    throw Cancelled();
  }
  return status;
}

void read_answer(const void* highs, int columns, LinearAnswer& answer) {
  double bound = 0;
  if (Highs_getDoubleInfoValue(highs, "mip_dual_bound", &bound) == kHighsStatusOk && std::isfinite(bound)) {
    answer.bound = bound;
  }
  HighsInt solution = kHighsSolutionStatusNone;
  Highs_getIntInfoValue(highs, "primal_solution_status", &solution);
  if (solution != kHighsSolutionStatusNone) {
    answer.point.resize(columns);
    Highs_getSolution(highs, answer.point.data(), nullptr, nullptr, nullptr);
    answer.cost = Highs_getObjectiveValue(highs);
  }
}

}  // namespace

LinearAnswer search_by_highs(const ScaledProgram& program, const IntegerEffort& effort, double cutoff) {
  // Its presolve and cuts take about as long as this many iterations on a tableau.
  constexpr int kIterationsPerStart = 2000;
  LinearAnswer answer;
  // Most of HiGHS's known wrong answers come from its presolve, so that alone proves nothing infeasible.
  for (const char* presolve : {"on", "off"}) {
    const auto highs = make_highs();
    configure(highs.get(), effort, cutoff);
    Highs_setStringOptionValue(highs.get(), "presolve", presolve);
    const HighsInt status = pass_and_run(highs.get(), program);
    std::int64_t nodes = 0;
    HighsInt iterations = 0;
    Highs_getInt64InfoValue(highs.get(), "mip_node_count", &nodes);
    Highs_getIntInfoValue(highs.get(), "simplex_iteration_count", &iterations);
    answer.nodes += std::max<std::int64_t>(nodes, 0);
    answer.iterations += std::max(iterations, 0) + kIterationsPerStart;
    answer.finished = status == kHighsModelStatusOptimal || status == kHighsModelStatusInfeasible;
    answer.bound = status == kHighsModelStatusInfeasible ? cutoff : -HUGE_VAL;
    if (status == kHighsModelStatusOptimal || status == kHighsModelStatusSolutionLimit) {
      read_answer(highs.get(), program.columns(), answer);
      answer.bound = std::min(answer.bound, cutoff);
      break;
    }
    if (std::isfinite(answer.bound)) {
      break;
    }
  }
  return answer;
}

}  // namespace saddlenet
