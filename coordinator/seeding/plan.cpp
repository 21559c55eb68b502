#include "coordinator/seeding/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "agent/method/table.hpp"
#include "agent/model/input_error.hpp"
#include "agent/shared/common/blocks.hpp"
#include "agent/shared/common/edge_names.hpp"
#include "agent/shared/common/work.hpp"
#include "coordinator/seeding/work_estimates.hpp"

namespace saddlenet {
namespace {

/// Per block, the agents whose models use it.
std::vector<std::vector<int>> block_users(const Problem& problem) {
  const std::size_t couplings = problem.public_data->couplings.size();
  std::vector<std::vector<int>> users(couplings + problem.public_data->shared.size());
  for (std::size_t agent = 0; agent < problem.agents.size(); ++agent) {
    for (const int coupling : problem.agents[agent].couplings) {
      users[coupling].push_back(static_cast<int>(agent));
    }
    for (const int shared : problem.agents[agent].shared) {
      users[couplings + shared].push_back(static_cast<int>(agent));
    }
  }
  return users;
}

bool is_integer(const AgentEntry& agent) {
  return agent.source ? has_integer_variables(*agent.source) : agent.reports_integers;
}

/// A joint solve would need cones for each of their rows, and some fifty times the data's memory.
bool has_large_losses(const Problem& problem) {
  constexpr std::int64_t kLarge = 200'000;
  std::int64_t size = 0;
  for (const AgentEntry& agent : problem.agents) {
    size += agent.loss_size;
  }
  return size > kLarge;
}

class Planner {
 public:
  explicit Planner(const Problem& problem)
      : problem_(problem),
        automatic_(problem.solver.method == nullptr),
        one_way_(problem.network.directed || problem.network.schedule.size() > 1),
        plan_{.options = problem.solver} {}

  Plan run() {
    SolverOptions& options = plan_.options;
    if (const AgentEntry* agent = first_agent(is_integer)) {
      admit_search(*agent);
    } else {
      options.gap.reset();
    }
    if (automatic_) {
      options.method = &first_suitable_method(options.choice);
    } else if (const std::string need = unmet_need(*options.method); !need.empty()) {
      refuse(need);
    }
    lay_out_links();
    if (automatic_ && !options.method->traits.averaging) {
      weigh_second_order();
    } else if (options.method->needs.curvature) {
      if (const std::string need = lay_out_elimination(kWork.widest_front); !need.empty()) {
        refuse(need);
      }
    }
    fill_in_defaults();
    return std::move(plan_);
  }

 private:
  [[noreturn]] void refuse(const std::string& need) {
    std::string unused;
    throw InputError(fmt::format("solver.method: `{}` {}; use `{}` or `auto`", plan_.options.method->name,
                                 need, first_suitable_method(unused).name));
  }

  template <class Test>
  [[nodiscard]] const AgentEntry* first_agent(Test test) const {
    const auto found = std::ranges::find_if(problem_.agents, test);
    return found == problem_.agents.end() ? nullptr : &*found;
  }

  [[nodiscard]] bool has_max_variables() const {
    return first_agent(&AgentEntry::has_max_variables) != nullptr ||
           std::ranges::count(problem_.public_data->shared, Player::kMax, &VariableSource::player) > 0;
  }

  void admit_search(const AgentEntry& integer) {
    constexpr double kDefaultGap = 1e-4;
    const auto refuse_beside = [&](const std::string& what) {
      throw InputError(fmt::format("agent '{}' has integer variables, which {}", integer.name, what));
    };
    if (has_max_variables()) {
      refuse_beside("cannot be solved for beside `max` variables");
    }
    if (const AgentEntry* agent = first_agent(&AgentEntry::supplied_by_program)) {
      refuse_beside(
          fmt::format("need a model of every agent, and '{}' is supplied by a program", agent->name));
    }
    if (plan_.options.tolerance == 0) {
      refuse_beside("need a solver.tolerance above 0");
    }
    plan_.options.gap = plan_.options.gap.value_or(kDefaultGap);
    plan_.options.averaging_options_given = false;
  }

  /// Why the method cannot solve this problem, or nothing.
  std::string unmet_need(const MethodSpec& method) {
    const MethodNeeds& needs = method.needs;
    const std::vector<VariableSource>& shared = problem_.public_data->shared;
    if (const AgentEntry* agent = first_agent(&AgentEntry::supplied_by_program);
        needs.models && agent != nullptr) {
      return fmt::format("needs a model, and agent '{}' is supplied by a program", agent->name);
    }
    if (needs.no_shared_variables && !shared.empty()) {
      return fmt::format("cannot solve for shared variables such as '{}'", shared[0].name);
    }
    if (const AgentEntry* agent = first_agent(is_integer); method.traits.averaging && agent != nullptr) {
      return fmt::format("cannot solve for integer variables, which agent '{}' has", agent->name);
    }
    if (needs.no_max_variables && has_max_variables()) {
      return "cannot solve for `max` variables";
    }
    // Until a private agent has answered, a method that the user named gets the benefit of the doubt.
    const auto withholds = [&](const AgentEntry& agent) {
      return !agent.source && !agent.allows_curvature.value_or(!automatic_);
    };
    if (const AgentEntry* agent = first_agent(withholds); needs.curvature && agent != nullptr) {
      return fmt::format("needs every private agent to give --allow-curvature, which '{}' has not",
                         agent->name);
    }
    if (needs.two_way_links && one_way_ && automatic_ && plan_.options.averaging_options_given) {
      return "takes no consensus step, learning rate or radius, and one of them is set";
    }
    if (needs.two_way_links && one_way_ && !plan_.overlay) {
      plan_.overlay = plan_overlay(problem_.network);
      return plan_.overlay
                 ? ""
                 : "needs two-way links, and on this network the routes to relay them would be too long";
    }
    return "";
  }

  const MethodSpec& first_suitable_method(std::string& why) {
    for (const MethodSpec& method : all_methods()) {
      const std::string need = unmet_need(method);
      if (need.empty()) {
        why = why.empty() ? why : fmt::format("`{}`, as {}", method.name, why);
        return method;
      }
      why = fmt::format("`{}` {}", method.name, need);
    }
    throw InputError("no method can solve this problem");
  }

  void lay_out_links() {
    const Network& network = problem_.network;
    const Links links = plan_.overlay ? Links(plan_.overlay->neighbours) : Links(network);
    plan_.trees = plan_sum_trees(links, plan_.overlay ? 1 : static_cast<int>(network.schedule.size()));
    neighbours_ = links.outgoing;
    std::vector<int> everyone(network.agent_count);
    std::iota(everyone.begin(), everyone.end(), 0);
    RelayFinder finder(neighbours_);
    const PublicData& public_data = *problem_.public_data;
    for (const std::vector<int>& users : block_users(problem_)) {
      // A block that nobody uses still needs one agent to test it.
      plan_.blocks.push_back({block_size(public_data, static_cast<int>(plan_.blocks.size())),
                              plan_.options.method->traits.averaging ? everyone
                              : users.empty()                        ? std::vector{0}
                                                                     : finder.carriers(users)});
    }
  }

  /// Returns why it is of no use, or nothing.
  std::string lay_out_elimination(int widest) {
    plan_.elimination = plan_elimination(neighbours_, plan_.trees.up_parent, plan_.blocks);
    if (const int found = plan_.elimination->widest_front; found > widest) {
      plan_.elimination.reset();
      return fmt::format("would need a dense matrix of order {}, and takes up to {}", found, widest);
    }
    return "";
  }

  // The first-order estimate may be far too low. So, as in the ski-rental problem, that method gets only a
  // multiple of what the other would cost.
  void weigh_second_order() {
    SolverOptions& options = plan_.options;
    const MethodSpec& first = *options.method;
    const MethodSpec& second =
        *std::ranges::find_if(all_methods(), [](const MethodSpec& method) { return method.needs.curvature; });
    const bool has_border = problem_.agents.size() > 1 && !plan_.blocks.empty();
    std::string need = options.tolerance == 0 ? "is of no use for a fixed number of rounds"
                       : has_border           ? unmet_need(second)
                                              : "has nothing to add where no two agents share anything";
    need =
        need.empty() && has_large_losses(problem_) ? "would write out every row of the agents' data" : need;
    need = need.empty() ? lay_out_elimination(kWork.widest_useful_front) : need;
    if (!need.empty()) {
      options.choice = fmt::format("`{}`, as `{}` {}", first.name, second.name, need);
      return;
    }
    if (options.gap) {
      options.method = &second;
      options.successor = &first;
      options.choice = fmt::format("`{}`, as an integer search's joint problems are degenerate", second.name);
      return;
    }
    const WorkEstimate second_order = second_order_estimate(problem_, plan_);
    const bool warm = first_agent([](const AgentEntry& agent) {
                        return !agent.warm_start.prices.empty() || !agent.warm_start.variables.empty() ||
                               !agent.warm_start.shared.empty();
                      }) != nullptr;
    const bool resumes_second =
        first_agent([](const AgentEntry& agent) {
          return std::ranges::any_of(agent.warm_start.links, is_conic_iterate, &NamedValues::name);
        }) != nullptr;
    if (resumes_second) {
      options.method = &second;
      options.successor = &first;
      options.choice = fmt::format("`{}`, as it starts warm from its last answer", second.name);
    } else if (!warm && !first_order_estimate(problem_, plan_, neighbours_).is_better_than(second_order)) {
      options.method = &second;
      options.successor = &first;
      options.choice =
          fmt::format("`{}`, as on models and couplings of this size and kind it should cost less than `{}`",
                      second.name, first.name);
    } else {
      options.successor = &second;
      options.work_limit = second_order.allowance();
      options.choice =
          fmt::format("`{}` first, as {}", first.name,
                      warm ? "it starts warm" : fmt::format("it should cost less than `{}`", second.name));
    }
  }

  void fill_in_defaults() {
    SolverOptions& options = plan_.options;
    const MethodTraits& traits = options.method->traits;
    if (automatic_ && traits.averaging && !options.averaging_options_given && options.tolerance != 0) {
      options.rate_scale = 0;
    }
    const auto default_rounds = [&](const MethodSpec* method) {
      return method == nullptr ? 0
                               : method->traits.default_rounds +
                                     method->traits.default_rounds_per_agent * problem_.network.agent_count;
    };
    options.tolerance = options.tolerance.value_or(traits.default_tolerance);
    if (options.gap && !options.max_rounds) {
      // A search ends by its own count of work.
      constexpr std::int64_t kSearchRounds = 1'000'000'000;
      options.max_rounds = kSearchRounds;
    }
    options.max_rounds = options.max_rounds.value_or(
        std::max(default_rounds(options.method), default_rounds(options.successor)) *
        (plan_.overlay ? plan_.overlay->period : 1));
    if (!options.consensus_step) {
      // At the top of the paper's interval, shared variables swing back and forth unless the rates are tiny.
      const bool lazy = options.rate_scale == 0 && !problem_.public_data->shared.empty();
      options.consensus_step = default_consensus_step(problem_.network) / (lazy ? 2 : 1);
    }
  }

  const Problem& problem_;
  bool automatic_;
  bool one_way_;
  Plan plan_;
  Adjacency neighbours_;
};

}  // namespace

Plan plan_run(const Problem& problem) {
  return problem.agents.empty() ? Plan{problem.solver} : Planner(problem).run();
}

}  // namespace saddlenet
