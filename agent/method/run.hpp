#pragma once

#include <memory>

#include "agent/method/referee.hpp"

namespace saddlenet {

/// One problem being solved: steps an iteration and its referee, and carries their ballots.
class Run {
 public:
  explicit Run(Context context);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  /// As in Method. The outbox arrives cleared.
  void speak(std::span<Payload> outbox);
  void listen(std::span<const Payload* const> inbox);

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] Referee& referee() { return referee_; }
  [[nodiscard]] const Referee& referee() const { return referee_; }
  [[nodiscard]] bool finished() const { return referee_.finished(); }
  [[nodiscard]] std::int64_t rounds() const { return iteration_->rounds(); }

  /// The candidate at which it stopped, or else its latest.
  [[nodiscard]] Candidate answer() const { return finished() ? referee_.answer() : iteration_->candidate(); }
  [[nodiscard]] Outcome outcome(const Candidate& answer) const;
  [[nodiscard]] Iterate iterate() const;
  void archive(Archive& archive);

 private:
  void read_tally(int slot, std::span<const double> wire);
  Sheet decide(const Ballot& total);
  void obey(const Ballot& verdict);

  Context context_;
  std::unique_ptr<Iteration> iteration_;
  Referee referee_;
};

/// A candidate's variables and potentials under their names.
Point name_point(const Context& context, std::span<const double> point, std::span<const double> potentials);

}  // namespace saddlenet
