#include <fmt/core.h>

#include <algorithm>

#include "agent/method/table.hpp"
#include "agent/model/input_error.hpp"
#include "coordinator/seeding/seeding.hpp"

namespace saddlenet {
namespace {

/// Why the method cannot solve this problem, or nothing.
std::string unmet_need(const MethodNeeds& needs, const Problem& problem) {
  if (needs.fixed_undirected_network && (problem.network.directed || problem.network.schedule.size() > 1)) {
    return "needs a fixed undirected network, and this one is directed or follows a schedule";
  }
  if (needs.no_shared_variables && !problem.public_data->shared.empty()) {
    return fmt::format("cannot solve for shared variables such as '{}'", problem.public_data->shared[0].name);
  }
  return "";
}

const MethodSpec& first_suitable_method(const Problem& problem) {
  return *std::ranges::find_if(
      all_methods(), [&](const MethodSpec& method) { return unmet_need(method.needs, problem).empty(); });
}

}  // namespace

SolverOptions resolve_options(const Problem& problem) {
  SolverOptions options = problem.solver;
  if (options.method == nullptr) {
    options.method = &first_suitable_method(problem);
    const bool rates_chosen = options.rate_schedule != RateSchedule::kDoubling || options.rate_scale != 1;
    if (options.method->traits.averaging && !rates_chosen && options.tolerance != 0) {
      options.rate_scale = 0;
    }
  }
  if (const std::string need = unmet_need(options.method->needs, problem); !need.empty()) {
    throw InputError(fmt::format("solver.method: `{}` {}; use `{}` or `auto`", options.method->name, need,
                                 first_suitable_method(problem).name));
  }
  const MethodTraits& traits = options.method->traits;
  options.tolerance = options.tolerance.value_or(traits.default_tolerance);
  options.max_rounds = options.max_rounds.value_or(traits.default_rounds + traits.default_rounds_per_agent *
                                                                               problem.network.agent_count);
  if (!options.consensus_step) {
    // At the top of the paper's interval, shared variables swing back and forth unless the rates are tiny.
    const bool lazy = options.rate_scale == 0 && !problem.public_data->shared.empty();
    options.consensus_step = default_consensus_step(problem.network) / (lazy ? 2 : 1);
  }
  return options;
}

}  // namespace saddlenet
