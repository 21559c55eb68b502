// The saddle-point subgradient method with Laplacian averaging, (Mateos-Nunez and Cortes,
// "Distributed saddle-point subgradient algorithms with Laplacian averaging").
// With phi_i = f_i + z . g_i, and every right-hand side taken at state t:
//
//     w  <- P(w - eta dphi/dw)       D <- P(D + sigma sum_j a_ij (D_j - D) - eta dphi/dD)
//     mu <- P(mu + eta dphi/dmu)     z <- P(z + sigma sum_j a_ij (z_j - z) + eta dphi/dz)
//
// w and D are the min player's own and shared variables; mu and z are the max player's, and z includes
// the prices. With prices alone this is C-SP-SG.
#include <algorithm>

#include "agent/network/averaging/averaging.hpp"

namespace saddlenet {
namespace {

class Subgradient final : public Averaging {
 public:
  explicit Subgradient(Context& context)
      : Averaging(context),
        rows_(context.layout().row_count),
        weights_(rows_.size()),
        slope_(point().size()) {}

 private:
  std::span<const double> state_to_send() override { return consensus(); }

  void take_step(std::span<const double> averaging_step) override {
    const Rates eta = rates();
    record_state(averaging_step);
    if (context().fault) {
      return;
    }
    step_variables(eta.variables, averaging_step);
    const Layout& layout = context().layout();
    next_consensus_ = consensus();
    for (int row = 0; row < layout.row_count; ++row) {
      rows_[row] = layout.entries[row].excess(rows_[row]);
      next_consensus_[row] += averaging_step[row] + eta.prices * rows_[row];
    }
    if (AdaptiveRates* steps = adaptive_rates()) {
      steps->add_step(slope_, rows_);
    }
    if (!context().accept_finite(next_point_, "variables") ||
        !context().accept_finite(next_consensus_, "prices")) {
      return;
    }
    project_prices(std::span(next_consensus_).first(layout.row_count));
    context().subproblem->project_step(point(), next_point_);
    for (int index = layout.row_count; index < layout.size(); ++index) {
      next_consensus_[index] = next_point_[layout.entries[index].column];
    }
    if (context().accept_finite(next_point_, "variables")) {
      point().swap(next_point_);
      consensus().swap(next_consensus_);
    }
  }

  void step_variables(double eta, std::span<const double> averaging_step) {
    Subproblem& subproblem = *context().subproblem;
    const Layout& layout = subproblem.layout();
    for (int row = 0; row < layout.row_count; ++row) {
      weights_[row] = layout.entries[row].player_sign * layout.entries[row].sign * consensus()[row];
    }
    subproblem.linearise(point(), weights_, rows_, slope_);
    next_point_ = point();
    for (int index = layout.row_count; index < layout.size(); ++index) {
      next_point_[layout.entries[index].column] += averaging_step[index];
    }
    for (const Variable& variable : subproblem.variables()) {
      const double step = variable.player == Player::kMin ? -eta : eta;
      for (int i = variable.offset; i < variable.offset + variable.size; ++i) {
        next_point_[i] += step * slope_[i];
      }
    }
  }

  std::vector<double> rows_;
  std::vector<double> weights_;
  std::vector<double> slope_;
  std::vector<double> next_point_;
  std::vector<double> next_consensus_;
};

}  // namespace

std::unique_ptr<Iteration> make_subgradient(Context& context) {
  return std::make_unique<Subgradient>(context);
}

}  // namespace saddlenet
