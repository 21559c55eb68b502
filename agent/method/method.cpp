#include "agent/method/method.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "agent/method/driver.hpp"
#include "agent/method/relayed_method.hpp"
#include "agent/method/search_driver.hpp"
#include "agent/method/table.hpp"
#include "agent/model/input_error.hpp"
#include "agent/solver/subproblem/model_subproblem.hpp"

namespace saddlenet {
namespace {

const MethodSpec& chosen_method(const AgentSetup& setup) {
  if (setup.solver.method == nullptr) {
    throw InputError("agent '" + setup.name + "' was not told which method to run");
  }
  return *setup.solver.method;
}

std::unique_ptr<Method> make_model_driver(const AgentSetup& setup) {
  if (setup.solver.gap) {
    return make_search_driver(setup);
  }
  if (setup.source && has_integer_variables(*setup.source)) {
    throw InputError("agent '" + setup.name + "' has integer variables, and the run was planned without any");
  }
  auto subproblem = std::make_unique<ModelSubproblem>(setup);
  ModelSubproblem* model = subproblem.get();
  return make_driver(setup, std::move(subproblem), model);
}

}  // namespace

std::unique_ptr<Method> make_method(const AgentSetup& setup) {
  chosen_method(setup);
  return setup.overlay ? make_relayed_method(setup, make_model_driver(setup_on_overlay(setup)))
                       : make_model_driver(setup);
}

std::unique_ptr<Method> make_method(const AgentSetup& setup, std::shared_ptr<Oracle> oracle) {
  if (chosen_method(setup).needs.models) {
    const auto suitable =
        std::ranges::find_if(all_methods(), [](const MethodSpec& method) { return !method.needs.models; });
    throw InputError(fmt::format(
        "agent '{}' is supplied by a program, which only the method `{}` can use; set solver.method",
        setup.name, suitable->name));
  }
  return make_driver(setup, make_oracle_subproblem(setup, std::move(oracle)), nullptr);
}

}  // namespace saddlenet
