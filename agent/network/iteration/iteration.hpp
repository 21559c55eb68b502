// The interface that every method implements.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "agent/base/numeric/prefetch.hpp"
#include "agent/network/iteration/context.hpp"

namespace saddlenet {

/// One round's answer at one agent, kept while the network tests it.
struct Candidate {
  std::int64_t exchange = 0;  ///< When it was taken; the same at every agent.
  std::int64_t round = 0;     ///< As a result counts them; 0 during set-up.
  bool last = false;          ///< The round limit allows no later one.
  std::vector<double> point;
  std::vector<double> consensus;  ///< Per entry: this agent's copy of the price or shared variable.
  /// Per entry: the sum of the flows on its edges, which adds up to 0 over the agents. On a shared variable
  /// this is the multiplier of the consensus constraint.
  std::vector<double> outflows;
  /// Per entry of a shared variable: the multiplier at which `point` is this agent's best.
  std::vector<double> shared_duals;
  /// By how much `point` may miss this agent's best at its own multipliers, if that was checked.
  std::optional<double> local_gap;
  double estimated_gap = 0;  ///< What stands for it otherwise.
  bool exhausted = false;    ///< The method can do no better. All agents must say alike.
  /// Squared lengths of the method's last step and of its state, if the step must vanish at a solution.
  double step = 0;
  double state = 0;

  void archive(Archive& archive) { archive(exchange, round, last, point, consensus, outflows, shared_duals); }
};

/// The part of a method that moves toward the answer. When to stop is for agent/network/termination.
///
/// An exchange calls send(), receive(), apply() for each decision that is due, and conclude().
class Iteration {
 public:
  explicit Iteration(const Context& context) : shared_(context) {}
  virtual ~Iteration() = default;

  /// The links that carry something in the exchange under way, or in the next. Both ends must say alike.
  [[nodiscard]] virtual const Phase& links(std::int64_t exchange) const { return shared_.phase_of(exchange); }
  /// How many exchanges after the last one have no links, and no work or decision.
  [[nodiscard]] virtual std::int64_t idle_exchanges() const { return 0; }

  /// The outbox arrives cleared. After a fault it goes on sending its last finite state.
  virtual void send(std::span<Payload> outbox) = 0;
  virtual void receive(std::span<const Payload* const> inbox) = 0;
  /// Starts this exchange's reductions, and says whether to test a candidate now. All agents must say alike,
  /// and must say so for the candidate that is `last`.
  virtual bool conclude() = 0;
  [[nodiscard]] virtual Candidate candidate() const = 0;
  /// Adds to the candidate of this exchange what only a test needs.
  virtual void check(Candidate& /*candidate*/) {}

  /// The root has found that the error no longer falls. Called at most once in each doubling of the rounds.
  virtual void reconsider() {}

  /// At the root: the decision on the total of one of the method's own reductions.
  virtual ReductionBuffer decide(const Reduction& total) { return total.buffer; }
  virtual void apply(const Reduction& /*decision*/) {}

  /// By default, every exchange is a round.
  [[nodiscard]] virtual std::int64_t rounds() const {
    return std::min(shared_.earlier_rounds + shared_.exchange, shared_.max_rounds());
  }
  /// Adds what only this method knows, and the counts of rounds for returning `answer`.
  virtual void describe(const Candidate& /*answer*/, Outcome& outcome) const {
    outcome.rounds = rounds();
    outcome.setup_rounds = shared_.earlier_rounds + shared_.exchange - rounds();
  }
  /// The multipliers of the agent's own constraints at that answer, if the method holds them.
  [[nodiscard]] virtual std::vector<NamedValues> held_multipliers(const Candidate& /*answer*/) const {
    return {};
  }
  /// The flows at this agent's ends of its edges, if the method has any.
  [[nodiscard]] virtual std::vector<NamedValues> own_flows() const { return {}; }
  /// The run has ended, so what only further rounds would need can go.
  virtual void end() {}
  virtual void trace(Footprint& /*footprint*/) const {}

  /// Also between a send() and its receive().
  virtual void archive(Archive& archive) = 0;

 private:
  const Context& shared_;
};

}  // namespace saddlenet
