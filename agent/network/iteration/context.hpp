#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/network/collective/all_reduce.hpp"
#include "agent/shared/common/outcome.hpp"
#include "agent/solver/subproblem/model_subproblem.hpp"

namespace saddlenet {

/// A reason, found by this agent alone, why the run cannot go on.
struct Fault {
  enum class Scope : std::uint8_t {
    kOwnModel,    ///< It would arise whatever the others' models were.
    kOwnNumbers,  ///< An overflow here, which may have begun at any agent.
    kNetwork,
  };

  Status status = Status::kFailed;
  Scope scope = Scope::kOwnModel;
  std::string cause;

  void archive(Archive& archive) { archive(status, scope, cause); }
};

/// What the parts of one agent's method share.
struct Context {
  AgentSetup setup;
  std::shared_ptr<Subproblem> subproblem;
  ModelSubproblem* model = nullptr;  ///< The subproblem again, unless a program supplies it.
  AllReduce reductions;
  Purpose purpose = Purpose::kSolve;
  std::int64_t exchange = 0;    ///< The one under way, or just completed.
  bool awaits_receive = false;  ///< It is under way.
  /// This agent has been asked to stop. The rounds that agreeing takes should be quick.
  Status stop_request = Status::kRunning;
  std::optional<Fault> fault;
  /// Under another method; or before the run was resumed from iterates, once the agents agree on it.
  std::int64_t earlier_rounds = 0;
  bool couplings_unmet = false;    ///< The method's own set-up has proved that.
  int undefined_measurements = 0;  ///< In a row, at which its own cost or contributions had no value.

  [[nodiscard]] const Layout& layout() const { return subproblem->layout(); }
  [[nodiscard]] const PublicData& public_data() const { return *setup.public_data; }
  [[nodiscard]] const MethodSpec& method() const { return *setup.solver.method; }
  [[nodiscard]] double tolerance() const { return setup.solver.tolerance.value_or(0); }
  [[nodiscard]] std::int64_t max_rounds() const { return setup.solver.max_rounds.value_or(1); }
  /// The schedule's links, in any exchange or in this one.
  [[nodiscard]] const Phase& phase_of(std::int64_t any) const {
    return setup.phases[setup.phases.size() == 1 ? 0 : (any - 1) % setup.phases.size()];
  }
  [[nodiscard]] const Phase& phase() const { return phase_of(exchange); }
  /// The last whose candidate can be tested within the round limit, if every exchange is a round. With shared
  /// variables, a second reduction measures their mean.
  [[nodiscard]] std::int64_t last_measurable_exchange() const {
    return max_rounds() - earlier_rounds -
           std::int64_t{reductions.delay()} * (public_data().shared.empty() ? 1 : 2);
  }
  /// Whether the set-up that a resumed run needs is over.
  [[nodiscard]] bool has_resumed() const {
    return !setup.resumed_rounds || exchange > reductions.delay() + 1;
  }
  /// What the local solver aims for: well inside the run's tolerance.
  [[nodiscard]] double local_tolerance() const;

  /// Records the first fault.
  void fail(Status status, const std::string& cause, Fault::Scope scope = Fault::Scope::kOwnModel);
  /// Each records a fault and returns false if there is one.
  bool accept(SolveStatus status);
  bool accept_finite(std::span<const double> values, const char* what);

  /// The initial point and consensus variables, from the warm start where it has them.
  [[nodiscard]] std::vector<double> starting_point() const;
  [[nodiscard]] std::vector<double> starting_consensus(std::span<const double> point) const;

  /// By coupling that it carries, and without any room that it holds.
  [[nodiscard]] std::vector<NamedValues> contributions_at(std::span<const double> point) const;

  /// This agent's entries of a decision. Throws std::runtime_error if any is missing.
  [[nodiscard]] std::vector<double> own_entries(std::span<const BlockValues> blocks) const;

  /// A neighbour's state; throws std::runtime_error unless it is `count` finite numbers.
  [[nodiscard]] std::span<const double> received(std::span<const Payload* const> inbox, int slot,
                                                 std::size_t count) const;
  /// Sends the same state on every outgoing link of this exchange.
  void send_to_all(std::span<const double> state, std::span<Payload> outbox) const;
  /// sigma * sum_j a_ij (theirs - own), the step of Laplacian averaging.
  void averaging_step(std::span<const Payload* const> inbox, std::span<const double> own,
                      std::span<double> step) const;
};

}  // namespace saddlenet
