#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/method/inquiry.hpp"
#include "agent/method/model_participant.hpp"
#include "agent/method/outcome.hpp"
#include "agent/method/tally.hpp"

namespace saddlenet {

/// A reason, found by this agent alone, why the run cannot go on.
struct Fault {
  Status status = Status::kFailed;
  std::string message;

  void archive(Archive& archive) { archive(status, message); }
};

inline constexpr const char* kRescalingAdvice =
    "centre data that is far from 0 (such as timestamps), choose units that bring the variables and costs "
    "nearer "
    "to 1, bound what has no bounds, or raise the tolerance";

/// Rounded toward 0 to so many bits. A magnitude is often an agent's own datum, such as a bound, and
/// others need it only roughly.
double coarsen(double magnitude, int bits = 4);

/// What the parts of one agent's method share.
struct Context {
  AgentSetup setup;
  std::unique_ptr<Participant> participant;
  ModelParticipant* model = nullptr;  ///< The participant again, unless a program supplies it.
  Tally tally;
  Purpose purpose = Purpose::kSolve;
  std::int64_t exchange = 0;  ///< The one under way, or just completed.
  std::optional<Fault> fault;
  std::int64_t earlier_rounds =
      0;                           ///< Before the run was resumed from iterates, once the agents agree on it.
  bool couplings_unmet = false;    ///< The method's own set-up has proved that.
  int undefined_measurements = 0;  ///< In a row, at which its own cost or contributions had no value.

  [[nodiscard]] const Layout& layout() const { return participant->layout(); }
  [[nodiscard]] const Commons& commons() const { return *setup.commons; }
  [[nodiscard]] double tolerance() const { return setup.solver.tolerance.value_or(0); }
  [[nodiscard]] std::int64_t max_rounds() const { return setup.solver.max_rounds.value_or(1); }
  [[nodiscard]] const Phase& phase() const {
    return setup.phases[setup.phases.size() == 1 ? 0 : (exchange - 1) % setup.phases.size()];
  }
  /// Whether the set-up that a resumed run needs is over.
  [[nodiscard]] bool has_resumed() const { return !setup.resumed_rounds || exchange > tally.delay() + 1; }
  /// What the local solver aims for: well inside the run's tolerance.
  [[nodiscard]] double local_tolerance() const;

  /// Records the first fault, prefixed with the agent's name.
  void fail(Status status, const std::string& cause);
  /// Each records a fault and returns false if there is one.
  bool accept(SolveStatus status);
  bool accept_finite(std::span<const double> values, const char* what);

  /// The initial point and potentials, from the warm start where it has them.
  [[nodiscard]] std::vector<double> starting_point() const;
  [[nodiscard]] std::vector<double> starting_potentials(std::span<const double> point) const;

  /// A neighbour's state; throws std::runtime_error unless it is `count` finite numbers.
  [[nodiscard]] std::span<const double> heard(std::span<const Payload* const> inbox, int slot,
                                              std::size_t count) const;
  /// Sends the same state to everyone this exchange tells.
  void tell_all(std::span<const double> state, std::span<Payload> outbox) const;
  /// sigma * sum_j a_ij (theirs - own), the step of Laplacian averaging.
  void averaging_step(std::span<const Payload* const> inbox, std::span<const double> own,
                      std::span<double> step) const;
};

}  // namespace saddlenet
