#include "coordinator/problem/error_bound.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "agent/model/faults.hpp"
#include "agent/model/interval.hpp"

namespace saddlenet {
namespace {

/// Where every column of a model lies, and how steep each node can be there.
class Enclosures {
 public:
  explicit Enclosures(const Model& model) : model_(model), columns_(column_intervals(model)) {}

  [[nodiscard]] std::size_t size() const { return columns_.size(); }
  [[nodiscard]] Interval of(const Form& form) const { return interval_of(form, columns_); }

  static void add_slopes(const Form& form, double weight, std::vector<double>& slopes) {
    for (const auto& [column, coefficient] : form.terms) {
      slopes[column] += weight * std::abs(coefficient);
    }
  }

  /// Carries bounds on the slopes along the nodes back to the variables, by the chain rule.
  void carry_back(std::vector<double>& slopes) const {
    for (std::size_t k = model_.nodes.size(); k-- > 0;) {
      if (const double slope = slopes[model_.lower.size() + k]; slope != 0) {
        const double steepness = steepness_of(model_.nodes[k], columns_);
        for (const Form& argument : model_.nodes[k].arguments) {
          add_slopes(argument, slope * steepness, slopes);
        }
      }
    }
  }

 private:
  const Model& model_;
  std::vector<Interval> columns_;
};

/// fixed + per_radius * r
struct InRadius {
  double fixed = 0;
  double per_radius = 0;
};

void add_quadratic(std::array<double, 3>& sum, double factor, const InRadius& a, const InRadius& b) {
  sum[0] += factor * a.fixed * b.fixed;
  sum[1] += factor * (a.fixed * b.per_radius + a.per_radius * b.fixed);
  sum[2] += factor * a.per_radius * b.per_radius;
}

}  // namespace

ErrorBound::ErrorBound(const PublicData& public_data, const Model& shared, int agent_count)
    : public_data_(public_data), agent_count_(agent_count) {
  for (const Variable& variable : shared.variables) {
    add_state("", shared, variable, agent_count);
  }
  for (const Coupling& coupling : public_data.couplings) {
    Block& prices = price_block(coupling);
    prices.state_per_radius = agent_count;
    // What every agent would add if it contributed nothing; add_agent corrects those that do.
    for (const double rhs : coupling.rhs) {
      prices.slope += rhs * rhs / agent_count;
    }
  }
}

ErrorBound::Block& ErrorBound::block(Player player, bool shared) {
  return blocks_.at((player == Player::kMax ? 2 : 0) + (shared ? 1 : 0));
}

ErrorBound::Block& ErrorBound::price_block(const Coupling& coupling) {
  return block(coupling.player == Player::kMin ? Player::kMax : Player::kMin, true);
}

void ErrorBound::give_up(std::string reason) {
  if (obstacle_.empty()) {
    obstacle_ = std::move(reason);
  }
}

void ErrorBound::add_state(const std::string& owner, const Model& model, const Variable& variable,
                           int copies) {
  double squares = 0;
  for (int k = 0; k < variable.size; ++k) {
    squares += std::pow(interval_of(model, variable, variable.offset + k).largest(), 2);
  }
  if (const auto reach = variable.ball ? variable.ball : variable.simplex) {
    squares = std::min(squares, *reach * *reach);
  }
  if (!std::isfinite(squares)) {
    give_up(fmt::format("variable {}{} lacks a bound", in_quotes(variable.name),
                        owner.empty() ? "" : " of agent " + in_quotes(owner)));
  }
  block(variable.player, variable.shared_index >= 0).state += copies * squares;
}

void ErrorBound::add_agent(const std::string& name, const Model& model) {
  for (const Variable& variable : model.variables) {
    if (variable.shared_index < 0) {
      add_state(name, model, variable, 1);
    }
  }
  if (!obstacle_.empty()) {
    return;
  }
  const Enclosures enclosures(model);
  std::vector<double> of_cost(enclosures.size());
  Enclosures::add_slopes(model.objective, 1, of_cost);
  for (const Product& product : model.products) {
    Enclosures::add_slopes(product.min_side, enclosures.of(product.max_side).largest(), of_cost);
    Enclosures::add_slopes(product.max_side, enclosures.of(product.min_side).largest(), of_cost);
  }
  // Prices of norm r weight a column by at most r times the norm of its coefficients.
  std::vector<double> of_rows(enclosures.size());
  for (const Contribution& contribution : model.contributions) {
    const Coupling& coupling = public_data_.couplings[contribution.coupling];
    for (std::size_t k = 0; k < coupling.rhs.size(); ++k) {
      const Form& row = contribution.rows[k];
      for (const auto& [column, coefficient] : row.terms) {
        of_rows[column] = std::hypot(of_rows[column], coefficient);
      }
      const double share = coupling.rhs[k] / agent_count_;
      const Interval value = enclosures.of(row);
      price_block(coupling).slope +=
          std::pow(Interval{value.low - share, value.high - share}.largest(), 2) - share * share;
    }
  }
  enclosures.carry_back(of_cost);
  enclosures.carry_back(of_rows);
  for (const Variable& variable : model.variables) {
    Block& sums = block(variable.player, variable.shared_index >= 0);
    for (int column = variable.offset; column < variable.offset + variable.size; ++column) {
      sums.slope += of_cost[column] * of_cost[column];
      sums.slope_per_radius += of_rows[column] * of_rows[column];
    }
  }
  if (std::any_of(blocks_.begin(), blocks_.end(),
                  [](const Block& b) { return !std::isfinite(b.slope + b.slope_per_radius); })) {
    give_up(fmt::format("the subgradients of agent {} have no bound within its variables' bounds",
                        in_quotes(name)));
  }
}

std::array<double, 3> ErrorBound::coefficients(double network_factor) const {
  constexpr double kFactor = std::numbers::sqrt2 / (std::numbers::sqrt2 - 1) / 2;
  std::array<double, 3> sum{};
  for (std::size_t k = 0; k < blocks_.size(); ++k) {
    const Block& sums = blocks_.at(k);
    const InRadius state{std::sqrt(sums.state), std::sqrt(sums.state_per_radius)};
    const InRadius slope{std::sqrt(std::max(sums.slope, 0.0)), std::sqrt(sums.slope_per_radius)};
    add_quadratic(sum, 4 * kFactor, state, state);
    add_quadratic(sum, 6 * kFactor, slope, slope);
    if (k % 2 == 1) {
      add_quadratic(sum, network_factor * kFactor, slope, state);
      add_quadratic(sum, 2 * network_factor * kFactor, slope, slope);
    }
  }
  return sum;
}

}  // namespace saddlenet
