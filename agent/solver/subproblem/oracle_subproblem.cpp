#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/model/input_error.hpp"
#include "agent/solver/subproblem/holding.hpp"
#include "agent/solver/subproblem/subproblem.hpp"

namespace saddlenet {
namespace {

class OracleSubproblem final : public Subproblem {
 public:
  OracleSubproblem(const AgentSetup& setup, std::shared_ptr<Oracle> oracle)
      : oracle_(std::move(oracle)), layout_(setup, oracle_->variables()) {
    if (setup.held) {
      hold(setup);
    }
  }

  [[nodiscard]] const std::vector<Variable>& variables() const override { return oracle_->variables(); }
  [[nodiscard]] std::vector<double> initial() const override { return oracle_->initial(); }
  double value(std::span<const double> point, std::span<double> rows) override {
    const double cost = oracle_->value(point, rows);
    for (std::size_t row = 0; row < held_.size(); ++row) {
      rows[row] = is_within_hold(row, rows[row]) ? held_[row] : rows[row];
    }
    return cost;
  }
  void planned_rows(std::span<const double> point, std::span<double> rows) override {
    oracle_->value(point, rows);
  }
  void linearise(std::span<const double> point, std::span<const double> weights, std::span<double> rows,
                 std::span<double> slope) override {
    if (!rows.empty()) {
      value(point, rows);
    }
    subgradient(point, weights, slope);
  }
  void project(std::span<double> point) override { oracle_->project(point); }

  [[nodiscard]] const Layout& layout() const override { return layout_; }
  [[nodiscard]] double cost_scale() const override { return 0; }
  [[nodiscard]] double entry_scale(int /*entry*/) const override { return 0; }
  void archive(Archive& /*archive*/) override {}

  [[nodiscard]] double row_range(int /*row*/) const override { return HUGE_VAL; }

  Evaluation evaluate(std::span<const double> point) override {
    Evaluation found{.rows = std::vector<double>(layout_.row_count)};
    found.cost = value(point, found.rows);
    found.cost_terms = std::abs(found.cost);
    for (const double row : found.rows) {
      found.row_terms.push_back(std::abs(row));
    }
    std::vector<double> nearest(point.begin(), point.end());
    project(nearest);
    found.violation = distance(point, nearest) / (1 + largest(point));
    return found;
  }

  // By convexity no move gains more than the subgradient promises, so this follows the subgradient
  // through the set until it has gone far enough or can go no further.
  double suboptimality(std::span<const double> point, std::span<const double> multipliers,
                       double /*allowance*/) override {
    constexpr int kDoublings = 20;
    const std::vector<double> uphill = operator_at(point, multipliers);
    const double radius = 1 + largest(point);
    const double steepness = largest(uphill);
    std::vector<double> response(point.begin(), point.end());
    for (int doubling = 0; steepness > 0 && doubling < kDoublings && distance(point, response) < radius;
         ++doubling) {
      for (std::size_t i = 0; i < point.size(); ++i) {
        response[i] = point[i] - std::ldexp(radius, doubling) * uphill[i] / steepness;
      }
      project(response);
    }
    double gain = 0;
    for (std::size_t i = 0; i < point.size(); ++i) {
      gain += uphill[i] * (point[i] - response[i]);
    }
    return gain;
  }

 private:
  void hold(const AgentSetup& setup) {
    held_.resize(layout_.row_count);
    for (const Block& block : layout_.blocks) {
      if (block.shared) {
        break;
      }
      const Coupling& coupling = setup.public_data->couplings[block.id];
      const std::span<const double> rows = held_rows(setup, coupling);
      if (coupling.sense == Sense::kEqual && !is_all_zero(rows)) {
        throw InputError(fmt::format(
            "a program cannot be held to its last confirmed schedule in the equality '{}'", coupling.name));
      }
      std::ranges::copy(rows, held_.begin() + block.first);
    }
  }

  [[nodiscard]] bool is_within_hold(std::size_t row, double value) const {
    const Entry& entry = layout_.entries[row];
    return !entry.signed_price && entry.sign * (held_[row] - value) > 0;
  }

  void subgradient(std::span<const double> point, std::span<const double> weights, std::span<double> slope) {
    if (held_.empty()) {
      oracle_->subgradient(point, weights, slope);
      return;
    }
    std::vector<double> rows(held_.size());
    std::vector<double> felt(weights.begin(), weights.end());
    oracle_->value(point, rows);
    for (std::size_t row = 0; row < rows.size(); ++row) {
      felt[row] = is_within_hold(row, rows[row]) ? 0 : felt[row];
    }
    oracle_->subgradient(point, felt, slope);
  }

  static double largest(std::span<const double> values) {
    double found = 0;
    for (const double value : values) {
      found = std::max(found, std::abs(value));
    }
    return found;
  }

  static double distance(std::span<const double> a, std::span<const double> b) {
    double found = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
      found = std::max(found, std::abs(a[i] - b[i]));
    }
    return found;
  }

  /// The direction in which each player's own cost rises.
  std::vector<double> operator_at(std::span<const double> point, std::span<const double> multipliers) {
    std::vector<double> weights(layout_.row_count);
    for (int row = 0; row < layout_.row_count; ++row) {
      weights[row] = layout_.entries[row].player_sign * layout_.entries[row].sign * multipliers[row];
    }
    std::vector<double> slope(point.size());
    subgradient(point, weights, slope);
    for (const Variable& variable : variables()) {
      for (int i = variable.offset; variable.player == Player::kMax && i < variable.offset + variable.size;
           ++i) {
        slope[i] = -slope[i];
      }
    }
    for (int entry = layout_.row_count; entry < layout_.size(); ++entry) {
      slope[layout_.entries[entry].column] += multipliers[entry];
    }
    return slope;
  }

  std::shared_ptr<Oracle> oracle_;
  Layout layout_;
  std::vector<double> held_;  ///< Per row, if it holds room.
};

}  // namespace

std::unique_ptr<Subproblem> make_oracle_subproblem(const AgentSetup& setup, std::shared_ptr<Oracle> oracle) {
  for (const Variable& variable : oracle->variables()) {
    if (variable.shared_index < 0) {
      continue;
    }
    const std::vector<int> only{variable.shared_index};
    const Variable declared = compile_model(*setup.public_data, {}, setup.name, only).variables.at(0);
    if (declared.size != variable.size) {
      throw InputError(
          fmt::format("agent '{}': the shared variable '{}' has size {} here, but {} in the problem",
                      setup.name, declared.name, variable.size, declared.size));
    }
  }
  return std::make_unique<OracleSubproblem>(setup, std::move(oracle));
}

}  // namespace saddlenet
