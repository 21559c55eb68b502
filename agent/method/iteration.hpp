#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "agent/method/context.hpp"

namespace saddlenet {

/// One round's answer at one agent, kept while the network judges it.
struct Candidate {
  std::int64_t exchange = 0;  ///< When it was taken; the same at every agent.
  std::int64_t round = 0;     ///< As a result counts them; 0 during set-up.
  bool last = false;          ///< The round limit allows no later one.
  std::vector<double> point;
  std::vector<double> potentials;
  /// Per entry: what its links carry away, which adds up to 0 over the agents. On a shared variable this
  /// acts as a charge.
  std::vector<double> outflows;
  /// Per entry of a shared variable: the charge at which `point` is this agent's best.
  std::vector<double> pulls;
  /// By how much `point` may miss this agent's best at its own potentials, if that was checked.
  std::optional<double> local_gap;
  /// Squared lengths of the method's last step and of its state, if the step must vanish at a solution.
  double step = 0;
  double state = 0;

  void archive(Archive& archive) { archive(exchange, round, last, point, potentials, outflows, pulls); }
};

/// The part of a method that moves toward the answer. Stopping is the referee's.
class Iteration {
 public:
  virtual ~Iteration() = default;

  /// The outbox arrives cleared. After a fault it goes on sending its last finite state.
  virtual void speak(std::span<Payload> outbox) = 0;
  virtual void listen(std::span<const Payload* const> inbox) = 0;
  /// After the exchange's verdicts: opens this exchange's ballots, and says whether to measure now.
  virtual bool conclude() = 0;
  [[nodiscard]] virtual Candidate candidate() const = 0;
  /// Adds to the candidate of this exchange what only a measurement needs.
  virtual void check(Candidate& /*candidate*/) {}

  /// The root has found that the error no longer falls. Called at most once in each doubling of the rounds.
  virtual void reconsider() {}

  /// At the root: the verdict on one of its own ballots.
  virtual Sheet decide(const Ballot& total) = 0;
  virtual void obey(const Ballot& verdict) = 0;

  [[nodiscard]] virtual std::int64_t rounds() const = 0;
  /// Adds what only this method knows, and the counts of rounds for returning `answer`.
  virtual void describe(const Candidate& answer, Outcome& outcome) const = 0;
  /// The flows at this agent's ends of its links, if the method has any.
  [[nodiscard]] virtual std::vector<NamedValues> own_flows() const { return {}; }
  virtual void archive(Archive& archive) = 0;
};

std::unique_ptr<Iteration> make_splitting(Context& context);
std::unique_ptr<Iteration> make_subgradient(Context& context);
std::unique_ptr<Iteration> make_dual_decomposition(Context& context);

}  // namespace saddlenet
