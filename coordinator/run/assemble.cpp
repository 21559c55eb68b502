#include "coordinator/run/assemble.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <unordered_map>
#include <utility>

#include "agent/shared/result/text.hpp"
#include "coordinator/run/answers.hpp"

namespace saddlenet {
namespace {

bool has_reported(const Outcome& outcome) {
  return outcome.status != Status::kRunning || outcome.rounds > 0 || outcome.setup_rounds > 0 ||
         !outcome.point.variables.empty();
}

/// The outcome whose status and message speak for the run.
const Outcome& spokesman(const std::vector<Outcome>& outcomes) {
  const auto rank = [](const Outcome& outcome) {
    const bool ended = outcome.status != Status::kRunning;
    const bool troubled = ended && outcome.status != Status::kOptimal && outcome.status != Status::kFeasible;
    return std::tuple(troubled, ended, outcome.first_hand, !outcome.message.empty());
  };
  return *std::ranges::max_element(outcomes, {}, rank);
}

/// The measurement of the returned point, if all agents returned parts of one point.
const Outcome* measuring_root(const std::vector<Outcome>& outcomes) {
  const auto rank = [](const Outcome& outcome) {
    return std::tuple(outcome.measured.has_value(), outcome.measured && !outcome.measured->prices.empty(),
                      !outcome.agreed_shared.empty());
  };
  if (outcomes.empty()) {
    return nullptr;
  }
  const Outcome& root = *std::ranges::max_element(outcomes, {}, rank);
  if (!root.measured) {
    return nullptr;
  }
  const std::int64_t round = root.measured->round;
  const bool one_point = std::ranges::all_of(outcomes, [&](const Outcome& outcome) {
    if (outcome.measured) {
      return outcome.measured->round == round;
    }
    return !root.search && outcome.status == root.status && root.status != Status::kRunning &&
           root.status != Status::kFailed;
  });
  return one_point ? &root : nullptr;
}

/// Each entry's mean over the agents that hold a copy of it.
std::vector<NamedValues> mean_of_copies(const std::vector<Outcome>& outcomes,
                                        std::vector<NamedValues> Point::*part) {
  std::vector<NamedValues> means;
  std::vector<int> copies;
  std::unordered_map<std::string, std::size_t> places;
  for (const Outcome& outcome : outcomes) {
    for (const NamedValues& copy : outcome.point.*part) {
      const auto [place, is_new] = places.try_emplace(copy.name, means.size());
      if (is_new) {
        means.push_back(copy);
        copies.push_back(1);
      } else if (auto& mean = means[place->second].values; mean.size() == copy.values.size()) {
        const int count = ++copies[place->second];
        for (std::size_t row = 0; row < mean.size(); ++row) {
          mean[row] += (copy.values[row] - mean[row]) / count;
        }
      }
    }
  }
  return means;
}

/// A search's plan has passed its check, so it stands however the run was stopped, if all hold the same one.
bool hold_one_plan(const std::vector<Outcome>& outcomes) {
  return !outcomes.empty() && std::ranges::all_of(outcomes, [&](const Outcome& outcome) {
    return outcome.search && outcome.measured && outcome.measured->round == outcomes.front().measured->round;
  });
}

void decide_status(const Problem& problem, const RunReport& report, Result& result) {
  if ((report.cut_short == Status::kTimeLimit || report.cut_short == Status::kInterrupted) &&
      hold_one_plan(report.outcomes)) {
    result.status = Status::kFeasible;
    result.message = report.cut_short == Status::kTimeLimit ? "the search stopped at the time limit"
                                                            : "the search was interrupted";
    return;
  }
  if (report.cut_short != Status::kRunning) {
    result.status = report.cut_short;
    result.message = report.message;
    return;
  }
  const Outcome& speaker = spokesman(report.outcomes);
  result.status = speaker.status;
  result.message = speaker.message;
  const auto unfinished = std::ranges::find(report.outcomes, Status::kRunning, &Outcome::status);
  if (unfinished != report.outcomes.end() &&
      (result.status == Status::kOptimal || result.status == Status::kFeasible ||
       result.status == Status::kRunning)) {
    result.status = Status::kFailed;
    result.message = fmt::format("agent {} never reported the end of the run",
                                 problem.agents.at(unfinished - report.outcomes.begin()).name);
  }
}

std::string default_message(const Result& result) {
  switch (result.status) {
    case Status::kRoundLimit:
      return "stopped at the limit of " + counted(result.rounds, "round");
    case Status::kTimeLimit:
      return "stopped at the time limit";
    case Status::kInterrupted:
      return "interrupted by a signal";
    default:
      return {};
  }
}

}  // namespace

Result assemble_result(const Problem& problem, const SolverOptions& options, RunReport report) {
  std::vector<Outcome>& outcomes = report.outcomes;
  outcomes.resize(problem.agents.size());
  Result result{
      .method = method_name(options), .tolerance = options.tolerance.value_or(0), .seconds = report.seconds};
  decide_status(problem, report, result);

  if (const Outcome* root = measuring_root(outcomes); root != nullptr && root->measured) {
    result.objective = root->measured->objective;
    result.measured_round = root->measured->round;
    result.residuals = root->measured->residuals;
    result.prices = root->measured->prices;
    result.shared = root->agreed_shared;
    result.totals = root->totals;
  }
  if (result.prices.empty()) {
    result.prices = mean_of_copies(outcomes, &Point::prices);
  }
  if (result.shared.empty()) {
    result.shared = mean_of_copies(outcomes, &Point::shared);
  }

  std::set<std::string> penalised;
  double total_cost = 0;
  bool every_cost_known = true;
  for (std::size_t index = 0; index < outcomes.size(); ++index) {
    Outcome& outcome = outcomes[index];
    result.rounds = std::max(result.rounds, outcome.rounds);
    result.setup_rounds = std::max(result.setup_rounds, outcome.setup_rounds);
    if (outcome.method != nullptr) {
      result.method = outcome.method->name;
      result.tolerance = outcome.tolerance;
    }
    if (!outcome.choice.empty()) {
      result.choice = std::move(outcome.choice);
    }
    // Any agent's bound is true, and one that was cut off later knows more.
    if (outcome.search && (!result.search || outcome.search->local_solves > result.search->local_solves)) {
      result.search = std::move(outcome.search);
    }
    if (!result.dual_radius) {
      result.dual_radius = outcome.dual_radius;
    }
    if (result.note.empty()) {
      result.note = outcome.note;
    }
    if (!outcome.shortfall.empty()) {
      result.shortfall = std::move(outcome.shortfall);
      result.totals = std::move(outcome.totals);
    }
    const AgentEntry& entry = problem.agents[index];
    if (outcome.conflict && result.status == Status::kInfeasible) {
      add_conflict(entry.name, *outcome.conflict, result);
    }
    AgentResult agent{.name = entry.name,
                      .is_private = has_reported(outcome) ? outcome.withheld : !entry.source};
    if (!agent.is_private && has_reported(outcome)) {
      agent.objective = outcome.objective;
    }
    every_cost_known = every_cost_known && agent.objective;
    total_cost += outcome.objective;
    for (NamedValues& item :
         outcome.withheld ? std::exchange(outcome.point.links, {}) : std::vector<NamedValues>()) {
      // Several agents may hold the same.
      if (penalised.insert(item.name).second) {
        result.penalties.push_back(std::move(item));
      }
    }
    agent.point = std::move(outcome.point);
    result.agents.push_back(std::move(agent));
  }
  if (!result.objective && every_cost_known && !outcomes.empty() && !result.search) {
    result.objective = total_cost;
  }
  if (result.message.empty()) {
    result.message = default_message(result);
  }
  if (problem.public_data) {
    put_in_terms_of(*problem.public_data, result);
  }
  if (const std::vector<CouplingRow> rows = short_rows(result); !rows.empty()) {
    result.message +=
        fmt::format(", most of all {} by {:.6g}", row_name(rows.front()), std::abs(rows.front().shortfall));
  }
  return result;
}

}  // namespace saddlenet
