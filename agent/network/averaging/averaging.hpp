// What the two averaging methods share: the price bound, the learning rate, the projection of the
// prices, and the running means that are their answer.
#pragma once

#include <optional>
#include <string>

#include "agent/network/averaging/adaptive_rates.hpp"
#include "agent/network/averaging/price_bound.hpp"
#include "agent/network/iteration/iteration.hpp"

namespace saddlenet {

/// eta_t, for t = 1, 2, ...
double learning_rate(const SolverOptions& options, std::int64_t round);

class Averaging : public Iteration {
 public:
  explicit Averaging(Context& context);

  void send(std::span<Payload> outbox) final;
  void receive(std::span<const Payload* const> inbox) final;
  bool conclude() final;
  [[nodiscard]] Candidate candidate() const final;
  ReductionBuffer decide(const Reduction& total) final;
  void apply(const Reduction& decision) final;
  [[nodiscard]] std::int64_t rounds() const final { return rounds_; }
  void describe(const Candidate& answer, Outcome& outcome) const final;
  void archive(Archive& archive) override;

 protected:
  /// One exchange of an iteration: what to send, and then what to make of the step of Laplacian averaging.
  virtual std::span<const double> state_to_send() = 0;
  virtual void take_step(std::span<const double> averaging_step) = 0;

  /// Adds the state to the running means, which ends an iteration.
  void record_state(std::span<const double> averaging_step);
  /// Of the iteration under way.
  [[nodiscard]] Rates rates() const { return adaptive_ ? adaptive_->rates() : Rates{rate_, rate_}; }
  /// Null where the rates follow a schedule.
  [[nodiscard]] AdaptiveRates* adaptive_rates() { return adaptive_ ? &*adaptive_ : nullptr; }
  void project_prices(std::span<double> prices) const;
  /// For a message: the coupling with the strongest price, among those to which its contribution has no
  /// bounds.
  [[nodiscard]] std::optional<std::string> open_coupling() const;

  [[nodiscard]] Context& context() const { return context_; }
  [[nodiscard]] std::vector<double>& point() { return point_; }
  [[nodiscard]] std::vector<double>& consensus() { return consensus_; }

 private:
  void count_earlier_rounds();
  void watch_growth(double size);
  [[nodiscard]] std::int64_t own_rounds() const { return started_ ? rounds_ - context_.earlier_rounds : 0; }
  [[nodiscard]] bool iterating() const { return started_ && rounds_ < context_.max_rounds(); }

  Context& context_;
  PriceBound bound_;
  bool started_ = false;
  std::int64_t rounds_ = 0;
  double rate_;
  std::int64_t next_measurement_ = 0;  ///< An exchange; negative after the last one.
  std::vector<double> point_;
  std::vector<double> consensus_;
  std::optional<AdaptiveRates> adaptive_;
  double grown_to_ = 1;
  int tenfold_growths_ = 0;
  double weight_sum_ = 0;
  std::vector<double> point_sum_;
  std::vector<double> consensus_sum_;
  std::vector<double> multiplier_sum_;
  std::vector<double> step_;
};

}  // namespace saddlenet
