#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <numeric>
#include <utility>

#include "agent/base/threads/cores.hpp"
#include "agent/base/threads/team.hpp"
#include "agent/model/implied_bounds.hpp"
#include "agent/model/limits.hpp"
#include "agent/model/summary.hpp"
#include "coordinator/problem/sections.hpp"

namespace saddlenet {
namespace {

std::vector<int> all_places(std::size_t count) {
  std::vector<int> places(count);
  std::iota(places.begin(), places.end(), 0);
  return places;
}

/// What the problem needs to know of a compiled model.
struct ModelFacts {
  ModelSummary summary;  ///< Of its model, only the variables.
  std::int64_t columns = 0;
  std::int64_t size = 0;
  bool may_reach_edge = false;
  std::int64_t losses = 0;
};

ModelFacts facts_of(const PublicData& public_data, const ModelSource& source) {
  ModelFacts facts{summarise_model(public_data, source)};
  Model& model = facts.summary.model;
  facts.columns = std::ssize(model.lower);
  facts.size = model_size(model);
  facts.losses = loss_size(model);
  facts.may_reach_edge = facts.summary.faults.empty() && may_reach_edge(model);
  model = {.variables = std::move(model.variables)};
  return facts;
}

/// Compiles the agents' models on every core, a stretch ahead of whoever asks for them in order.
class CompiledAhead {
 public:
  CompiledAhead(const PublicData& public_data, std::span<const AgentDraft> agents)
      : public_data_(public_data), agents_(agents), team_(agents.size() > 1 ? usable_cores() : 1) {}

  const ModelFacts& of(const AgentDraft& agent) {
    // Agents that add nothing to their model share one body.
    if (std::exchange(latest_source_, agent.entry.source.get()) == agent.entry.source.get()) {
      return latest_;
    }
    const std::size_t place = &agent - agents_.data();
    if (place >= first_ + stretch_.size()) {
      compile_from(place);
    }
    std::optional<ModelFacts>& ready = stretch_[place - first_];
    return latest_ = ready ? *std::move(ready) : facts_of(public_data_, *agent.entry.source);
  }

 private:
  void compile_from(std::size_t first) {
    constexpr std::size_t kStretch = 1024;
    first_ = first;
    stretch_.assign(std::min(kStretch, agents_.size() - first), std::nullopt);
    // Past the problem's limit, nobody will ask for the rest.
    std::atomic<std::int64_t> work = 0;
    team_.for_each(stretch_.size(), [&](std::size_t offset) {
      const AgentDraft& agent = agents_[first + offset];
      const bool repeats = offset > 0 && agent.entry.source == agents_[first + offset - 1].entry.source;
      if (agent.sound && agent.entry.source && !repeats && work <= limits::kProblemTerms) {
        work += stretch_[offset].emplace(facts_of(public_data_, *agent.entry.source)).summary.work;
      }
    });
  }

  const PublicData& public_data_;
  std::span<const AgentDraft> agents_;
  Team team_;
  std::size_t first_ = 0;
  std::vector<std::optional<ModelFacts>> stretch_;
  const ModelSource* latest_source_ = nullptr;
  ModelFacts latest_;
};

class AgentChecker {
 public:
  AgentChecker(PublicData& public_data, const CouplingDrafts& couplings, Latitude latitude, FaultList& faults)
      : public_data_(public_data),
        latitude_(latitude),
        couplings_(couplings.read),
        refused_couplings_(couplings.refused),
        faults_(faults),
        settled_by_(couplings_.size()) {}

  void run(std::vector<AgentDraft>& agents) {
    CompiledAhead compiled(public_data_, agents);
    for (AgentDraft& agent : agents) {
      if (agent.sound && !agent.is_private && latitude_.spares(agent.field)) {
        flush();
        agent.entry.fault = faults_.set_aside([&] {
          take(agent, compiled.of(agent));
          flush();
        });
      } else if (agent.sound && !agent.is_private) {
        take(agent, compiled.of(agent));
      } else if (agent.sound && refused_couplings_.empty()) {
        faults_.attempt([&] { enrol_private(agent); });
      }
      if (work_ > limits::kProblemTerms || variables_ > limits::kProblemVariables) {
        flush();
        faults_.stop(agent.field.message(
            fmt::format("the problem is too large: the limits are {} variables and {} terms over all agents",
                        limits::kProblemVariables, limits::kProblemTerms)));
      }
    }
    flush();
    const bool any_spared =
        std::ranges::any_of(agents, [](const AgentDraft& agent) { return !agent.entry.fault.empty(); });
    std::vector<bool> used(couplings_.size(), faults_.count() > 0 || latitude_.others_may_join || any_spared);
    for (const AgentDraft& agent : agents) {
      for (const int coupling : agent.entry.couplings) {
        used[coupling] = true;
        work_ += std::ssize(public_data_.couplings[coupling].rhs);
      }
    }
    for (std::size_t k = 0; k < used.size(); ++k) {
      if (!used[k]) {
        faults_.add(couplings_[k].field.message("no agent contributes to it"));
      } else if (work_ > limits::kProblemTerms) {
        faults_.stop(couplings_[k].field.message(fmt::format(
            "the problem is too large: the limit is {} terms over all agents", limits::kProblemTerms)));
      }
    }
  }

 private:
  /// A fault in a model is told once, however many agents share it.
  struct SharedFault {
    ModelFault fault;
    const AgentDraft* first = nullptr;
    int others = 0;
  };

  void note(const AgentDraft& agent, const ModelFault& fault) {
    constexpr std::size_t kMostDistinct = 20;
    for (SharedFault& known : found_) {
      if (known.fault.message == fault.message && known.fault.path == fault.path) {
        ++known.others;
        return;
      }
    }
    found_.push_back({fault, &agent});
    if (found_.size() > kMostDistinct) {
      flush();
    }
  }

  void flush() {
    for (const auto& [fault, agent, others] : std::exchange(found_, {})) {
      const bool inherited = agent->model && !agent->field.find(fault.path.front());
      const std::string title = fmt::format(
          "agent {}{}{}, {}", in_quotes(agent->entry.name), agent->row.empty() ? "" : " (" + agent->row + ")",
          others > 0 ? fmt::format(" and {} more", others) : "", field_name(fault));
      faults_.add(
          locate(inherited ? *agent->model : agent->field, fault.path).titled(title).message(fault.message));
    }
  }

  void take(AgentDraft& agent, const ModelFacts& model) {
    const ModelSummary& summary = model.summary;
    work_ += summary.work;
    variables_ += model.columns;
    for (const ModelFault& fault : summary.faults) {
      if (fault.path.front() != "contributes" || !refused_couplings_.contains(fault.path.back())) {
        note(agent, fault);
      }
    }
    for (const ContributionFacts& facts : summary.contributions) {
      settle(agent, facts);
      agent.entry.couplings.push_back(facts.coupling);
    }
    agent.entry.model_size = model.size;
    agent.entry.may_reach_edge = model.may_reach_edge;
    agent.entry.loss_size = model.losses;
    for (const Variable& variable : summary.model.variables) {
      agent.entry.has_max_variables = agent.entry.has_max_variables || variable.player == Player::kMax;
      if (variable.shared_index >= 0) {
        agent.entry.shared.push_back(variable.shared_index);
      }
    }
  }

  void settle(const AgentDraft& agent, const ContributionFacts& facts) {
    Coupling& coupling = public_data_.couplings[facts.coupling];
    CouplingDraft& draft = couplings_[facts.coupling];
    const AgentDraft*& settler = settled_by_[facts.coupling];
    if (draft.size_open && !facts.scalar) {
      coupling.scalar = false;
      coupling.columns = facts.columns;
      coupling.rhs.assign(facts.size, double{coupling.rhs.front()});
      draft.size_open = facts.size == 1;
      settler = &agent;
    }
    if (draft.player_open && facts.player) {
      coupling.player = *facts.player;
      draft.player_open = false;
    }
    if (std::optional<std::string> message = misfit(facts, coupling)) {
      if (settler != nullptr && facts.size != 1 && facts.size != std::ssize(coupling.rhs)) {
        *message += ", as agent " + in_quotes(settler->entry.name) + " contributes";
      }
      note(agent, {{"contributes", coupling.name}, *message});
    }
  }

  void enrol_private(AgentDraft& agent) {
    agent.entry.shared = all_places(public_data_.shared.size());
    work_ += std::ssize(public_data_.shared);
    const std::optional<JsonField> listed = agent.field.find("contributes");
    if (!listed) {
      agent.entry.couplings = all_places(couplings_.size());
      work_ += 8 * std::ssize(couplings_);
      return;
    }
    agent.entry.couplings = read_coupling_places(*listed, public_data_);
  }

  PublicData& public_data_;
  Latitude latitude_;
  std::vector<CouplingDraft> couplings_;
  const std::set<std::string>& refused_couplings_;
  FaultList& faults_;
  std::vector<const AgentDraft*> settled_by_;  ///< Who gave each coupling its size, if the file did not.
  std::vector<SharedFault> found_;
  std::int64_t work_ = 0;
  std::int64_t variables_ = 0;
};

}  // namespace

JsonField locate(JsonField field, const std::vector<std::string>& path) {
  for (const std::string& key : path) {
    if (field.is(JsonValue::Kind::kList)) {
      field = field.items("a list").at(std::stoul(key));
    } else if (const auto member = field.find(key)) {
      field = *member;
    }
  }
  return field;
}

void check_agents(const JsonField& document, PublicData& public_data, const CouplingDrafts& couplings,
                  Latitude latitude, std::vector<AgentDraft>& agents, FaultList& faults) {
  const ModelSummary shared = summarise_model(public_data, {}, all_places(public_data.shared.size()));
  for (const ModelFault& fault : shared.faults) {
    faults.add(locate(document, fault.path).message(fault.message));
  }
  if (shared.faults.empty()) {
    AgentChecker(public_data, couplings, latitude, faults).run(agents);
  }
}

}  // namespace saddlenet
