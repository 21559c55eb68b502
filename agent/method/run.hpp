#pragma once

#include <memory>

#include "agent/network/termination/detector.hpp"

namespace saddlenet {

/// One problem being solved: steps an iteration and its termination detector, and carries their reductions.
class Run {
 public:
  explicit Run(Context context);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  /// As in Method. The outbox arrives cleared.
  void send(std::span<Payload> outbox);
  void receive(std::span<const Payload* const> inbox);

  [[nodiscard]] const Phase& links(std::int64_t exchange) const { return iteration_->links(exchange); }
  std::int64_t skip_idle(std::int64_t most);
  void request_stop(Status reason) { context_.stop_request = reason; }
  void count_from(std::int64_t earlier_rounds) { context_.earlier_rounds = earlier_rounds; }

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] TerminationDetector& detector() { return detector_; }
  [[nodiscard]] const TerminationDetector& detector() const { return detector_; }
  [[nodiscard]] bool finished() const { return detector_.finished(); }
  [[nodiscard]] std::int64_t rounds() const { return iteration_->rounds(); }

  /// The candidate at which it stopped, or else its latest.
  [[nodiscard]] std::vector<NamedValues> held_multipliers() const {
    return iteration_->held_multipliers(answer());
  }
  [[nodiscard]] Candidate answer() const { return finished() ? detector_.answer() : iteration_->candidate(); }
  [[nodiscard]] Outcome outcome(const Candidate& answer) const;
  [[nodiscard]] Iterate iterate() const;
  void trace(Footprint& footprint) const;
  void archive(Archive& archive);

 private:
  void receive_reductions(int slot, std::span<const double> wire);
  ReductionBuffer decide(const Reduction& total);
  void apply(const Reduction& decision);

  Context context_;
  std::unique_ptr<Iteration> iteration_;
  TerminationDetector detector_;
};

/// A candidate's variables and copies under their names.
Point name_point(const Context& context, std::span<const double> point, std::span<const double> consensus);

}  // namespace saddlenet
