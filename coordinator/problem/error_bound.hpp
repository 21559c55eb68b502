// The convergence bound of Mateos-Núñez and Cortés for `subgradient` with the doubling trick:
//
//     |saddle-point error after t rounds| <= (alpha_min + alpha_max) / (2 sqrt(t - 1))
//     alpha = sqrt 2 / (sqrt 2 - 1) * [4 (B_w^2 + B_D^2) + 6 (H_w^2 + H_D^2)
//                                      + H_D (3 + sigma Lambda) C_u (B_D + 2 H_D)]
//
// For each player, w is the agents' own variables and D their copies of the shared ones, prices included.
// B bounds the norm of all of them stacked, and H that of their subgradients. Both come from interval
// arithmetic over the variables' sets, and grow linearly with the radius r of the prices.
#pragma once

#include <array>
#include <string>

#include "agent/model/model.hpp"

namespace saddlenet {

class ErrorBound {
 public:
  /// `shared` holds every shared variable and nothing else.
  ErrorBound(const PublicData& public_data, const Model& shared, int agent_count);

  void add_agent(const std::string& name, const Model& model);
  void give_up(std::string reason);

  /// Why there is no bound, or empty.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }
  /// The error is at most (c[0] + c[1] r + c[2] r^2) / sqrt(t - 1). `network_factor` is
  /// (3 + sigma Lambda) C_u.
  [[nodiscard]] std::array<double, 3> coefficients(double network_factor) const;

 private:
  /// Sums of squares over the agents.
  struct Block {
    double state = 0;
    double state_per_radius = 0;
    double slope = 0;
    double slope_per_radius = 0;
  };

  Block& block(Player player, bool shared);
  /// The block that holds a coupling's prices: the other player's shared one.
  Block& price_block(const Coupling& coupling);
  void add_state(const std::string& owner, const Model& model, const Variable& variable, int copies);

  const PublicData& public_data_;
  int agent_count_;
  std::array<Block, 4> blocks_{};
  std::string obstacle_;
};

}  // namespace saddlenet
