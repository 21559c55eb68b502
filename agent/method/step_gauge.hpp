// The paper's learning rates suit problems whose variables, prices and slopes are all near 1. For others,
// the agents gauge two rates together, one for the variables and one for the prices, as the best rate is
//
//     the distance to the answer / the root of the sum of all squared subgradients so far.
//
// The farthest that the running mean has been from the start stands in for that distance.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "agent/method/context.hpp"

namespace saddlenet {

struct Rates {
  double variables = 0;
  double prices = 0;

  void archive(Archive& archive) { archive(variables, prices); }
};

class StepGauge {
 public:
  StepGauge(Context& context, std::span<const double> point, std::span<const double> potentials);

  /// Both are 0 until the first verdict.
  [[nodiscard]] Rates rates() const { return rates_; }
  void add_step(std::span<const double> slope, std::span<const double> excesses);

  [[nodiscard]] bool due(std::int64_t round) const { return round >= next_round_; }
  void open_ballot(std::int64_t round, std::span<const double> mean_point,
                   std::span<const double> mean_potentials);
  Sheet decide(const Sheet& total);
  void obey(const Sheet& verdict);

  void archive(Archive& archive);

 private:
  Context& context_;
  std::vector<double> first_point_;
  std::vector<double> first_potentials_;
  double slope_squares_ = 0;
  double excess_squares_ = 0;
  std::int64_t next_round_ = 1;
  Rates rates_;
  Rates distances_;  ///< At the root.
};

}  // namespace saddlenet
