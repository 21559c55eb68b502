// The paper's learning rates suit problems whose variables, prices and slopes are all near 1. For others,
// the agents adapt two rates together, one for the variables and one for the prices, to
//
//     the distance to the answer / the root of the sum of all squared subgradients so far.
//
// The farthest that the running mean has been from the start stands in for that distance. This is "distance
// over gradients" (Ivgi, Hinder and Carmon, "DoG is SGD's best friend", 2023).
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/network/iteration/context.hpp"

namespace saddlenet {

/// One number for the variables and one for the prices.
struct Rates {
  double variables = 0;
  double prices = 0;

  void fields(Fields& f) { f.value(variables, prices); }
  void archive(Archive& archive) { archive(variables, prices); }
};

class AdaptiveRates {
 public:
  static constexpr Topic kTopic = kFirstMethodTopic;

  AdaptiveRates(Context& context, std::span<const double> point, std::span<const double> consensus);

  /// Both are 0 until the first decision.
  [[nodiscard]] Rates rates() const { return rates_; }
  void add_step(std::span<const double> slope, std::span<const double> excesses);

  [[nodiscard]] bool due(std::int64_t round) const { return round >= next_round_; }
  void start_reduction(std::int64_t round, std::span<const double> mean_point,
                       std::span<const double> mean_consensus);
  Rates decide(const Reduction& total);
  void apply(Rates decided) { rates_ = decided; }

  void archive(Archive& archive);

 private:
  Context& context_;
  std::vector<double> first_point_;
  std::vector<double> first_consensus_;
  double slope_squares_ = 0;
  double excess_squares_ = 0;
  std::int64_t next_round_ = 1;
  Rates rates_;
  Rates distances_;  ///< At the root.
};

}  // namespace saddlenet
