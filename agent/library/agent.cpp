#include "agent/library/agent.hpp"

#include <algorithm>
#include <memory>
#include <numeric>

#include "agent/daemon/daemon.hpp"
#include "agent/model/input_error.hpp"
#include "agent/shared/result/result.hpp"
#include "agent/solver/local/projection.hpp"
#include "agent/solver/subproblem/oracle.hpp"

namespace saddlenet {
namespace {

/// A model with the agent's variables and every shared one: the layout of a point, and the shared sets.
Model variables_model(const CustomAgent& agent, const AgentSetup& setup) {
  ModelSource source;
  for (const OwnVariable& own : agent.variables()) {
    VariableSource& declared = source.variables.emplace_back();
    declared.name = own.name;
    declared.player = own.maximised ? Player::kMax : Player::kMin;
    if (own.size != 1) {
      declared.size = Array{.values = {static_cast<double>(own.size)}};
    }
  }
  std::vector<int> every_shared(setup.public_data->shared.size());
  std::iota(every_shared.begin(), every_shared.end(), 0);
  Model model = compile_model(*setup.public_data, source, setup.name, every_shared);
  if (const auto found = std::ranges::find(model.variables, true, &Variable::symmetric);
      found != model.variables.end()) {
    throw InputError("a program cannot hold the symmetric shared variable '" + found->name + "'");
  }
  return model;
}

class CustomOracle final : public Oracle {
 public:
  CustomOracle(CustomAgent& agent, const AgentSetup& setup)
      : agent_(agent), model_(variables_model(agent, setup)) {
    for (const Variable& variable : model_.variables) {
      variables_[variable.name] = {static_cast<std::size_t>(variable.offset),
                                   static_cast<std::size_t>(variable.size)};
    }
    Extents every_coupling;
    std::size_t offset = 0;
    for (const Coupling& coupling : setup.public_data->couplings) {
      every_coupling[coupling.name] = {offset, coupling.rhs.size()};
      offset += coupling.rhs.size();
    }
    for (const std::string& name : agent.couplings()) {
      if (!every_coupling.contains(name)) {
        throw InputError("the program contributes to '" + name + "', but the problem has no such coupling");
      }
      couplings_[name] = every_coupling[name];
    }
  }

  [[nodiscard]] const std::vector<Variable>& variables() const override { return model_.variables; }

  [[nodiscard]] std::vector<double> initial() const override {
    std::vector<double> point = model_.initial;
    agent_.start({variables_, point});
    return point;
  }

  double value(std::span<const double> point, std::span<double> rows) override {
    std::fill(rows.begin(), rows.end(), 0.0);
    return agent_.value({variables_, point}, {couplings_, rows});
  }

  void subgradient(std::span<const double> point, std::span<const double> weights,
                   std::span<double> slope) override {
    std::fill(slope.begin(), slope.end(), 0.0);
    agent_.subgradient({variables_, point}, {couplings_, weights}, {variables_, slope});
  }

  void project(std::span<double> point) override {
    agent_.project({variables_, point});
    project_onto_sets(model_, point);
  }

 private:
  CustomAgent& agent_;
  Model model_;
  Extents variables_;
  Extents couplings_;
};

void add_by_name(const std::vector<NamedValues>& entries, std::map<std::string, std::vector<double>>& into) {
  for (const NamedValues& entry : entries) {
    into[entry.name] = entry.values;
  }
}

Answer answer_of(const Outcome& outcome, bool maximised) {
  Answer answer{.status = std::string(status_name(outcome.status)),
                .message = outcome.message,
                .rounds = outcome.rounds,
                .cost = maximised ? -outcome.objective : outcome.objective};
  add_by_name(outcome.point.variables, answer.variables);
  add_by_name(outcome.point.shared, answer.variables);
  add_by_name(outcome.point.prices, answer.prices);
  return answer;
}

}  // namespace

int serve_agent(CustomAgent& agent, int argc, const char* const* argv) {
  DaemonOptions options;
  if (const std::optional<int> code = parse_daemon_flags(argc, argv, options)) {
    return *code;
  }
  bool maximised = false;
  options.make_oracle = [&](const AgentSetup& setup) {
    maximised = setup.public_data->maximise;
    return std::make_shared<CustomOracle>(agent, setup);
  };
  options.oracle_couplings = agent.couplings();
  options.on_outcome = [&](const Outcome& outcome) { agent.finished(answer_of(outcome, maximised)); };
  return run_daemon(options);
}

}  // namespace saddlenet
