#pragma once

#include <cstdint>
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
  double solver_error = 0;

  void archive(Archive& archive) {
    archive(exchange, round, last, point, potentials, outflows, pulls, solver_error);
  }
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

  /// At the root: the verdict on one of its own ballots.
  virtual Sheet decide(const Ballot& total) = 0;
  virtual void obey(const Ballot& verdict) = 0;

  [[nodiscard]] virtual std::int64_t rounds() const = 0;
  /// Adds what only this method knows, and the counts of rounds for returning `answer`.
  virtual void describe(const Candidate& answer, Outcome& outcome) const = 0;
  virtual void archive(Archive& archive) = 0;
};

std::unique_ptr<Iteration> make_splitting(Context& context);
std::unique_ptr<Iteration> make_subgradient(Context& context);
std::unique_ptr<Iteration> make_dual_decomposition(Context& context);

}  // namespace saddlenet
