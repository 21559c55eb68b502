#include "agent/method/splitting/anderson.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace saddlenet {
namespace {

std::size_t memory_at(std::int64_t exchange) {
  return std::clamp(exchange / kSplitting.exchanges_per_memory, kSplitting.shortest_memory,
                    kSplitting.longest_memory);
}

std::size_t triangle(std::size_t row) { return row * (row + 1) / 2; }

/// Extends a Cholesky factor, stored like `products`, by one row. False if rounding leaves no pivot.
bool factor_row(std::span<const double> products, std::size_t row, std::vector<double>& factor) {
  for (std::size_t column = 0; column <= row; ++column) {
    double rest = products[triangle(row) + column] * (column == row ? 1 + kSplitting.anderson_ridge : 1);
    for (std::size_t k = 0; k < column; ++k) {
      rest -= factor[triangle(row) + k] * factor[triangle(column) + k];
    }
    factor.push_back(column == row ? std::sqrt(rest) : rest / factor[triangle(column) + column]);
  }
  return factor.back() > 0;
}

/// Solves L L' x = (1, ..., 1).
std::vector<double> solve_for_ones(std::span<const double> factor, std::size_t size) {
  std::vector<double> x(size, 1.0);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t k = 0; k < i; ++k) {
      x[i] -= factor[triangle(i) + k] * x[k];
    }
    x[i] /= factor[triangle(i) + i];
  }
  for (std::size_t i = size; i-- > 0;) {
    for (std::size_t k = i + 1; k < size; ++k) {
      x[i] -= factor[triangle(k) + i] * x[k];
    }
    x[i] /= factor[triangle(i) + i];
  }
  return x;
}

}  // namespace

std::vector<double> AndersonHistory::extend(std::int64_t exchange, const EdgeState& edges,
                                            std::size_t longest_memory) {
  kept_.push_back({exchange, edges.midpoint(), edges.residual()});
  remembered_ = std::min({remembered_ + 1, memory_at(exchange), longest_memory});
  const auto count = static_cast<std::ptrdiff_t>(remembered_);
  if (kept_.size() > remembered_) {
    kept_.rbegin()[count].residual = EdgeValues();
  }
  std::vector<double> products(triangle(remembered_));
  for (std::size_t newer = 0; newer < remembered_; ++newer) {
    // Until the penalties change, only the newest residual's products are new.
    const bool known = newer > 0 && products_.size() >= triangle(remembered_ - 1);
    const EdgeValues weighted =
        known ? EdgeValues() : edges.weighted(kept_[kept_.size() - 1 - newer].residual);
    for (std::size_t older = newer; older < remembered_; ++older) {
      products[triangle(older) + newer] = known ? products_[triangle(older - 1) + newer - 1]
                                                : dot(weighted, kept_[kept_.size() - 1 - older].residual);
    }
  }
  return products_ = std::move(products);
}

EdgeValues AndersonHistory::combine(std::int64_t exchange, std::span<const double> weights) const {
  const auto newest = std::ranges::find(kept_, exchange, &Kept::exchange);
  if (newest == kept_.end() || newest - kept_.begin() + 1 < std::ssize(weights)) {
    throw std::runtime_error("the root asked for a combination of states that this agent did not keep");
  }
  // Combining differences keeps the rounding error as small as they are.
  EdgeValues combined = newest->state;
  for (std::ptrdiff_t age = 1; age < std::ssize(weights); ++age) {
    for (std::size_t i = 0; i < combined.size(); ++i) {
      combined[i] += weights[age] * (newest[-age].state[i] - newest->state[i]);
    }
  }
  return combined;
}

void AndersonHistory::settle(std::int64_t exchange) {
  while (kept_.size() > remembered_ && kept_[remembered_].exchange <= exchange) {
    kept_.erase(kept_.begin());
  }
}

void AndersonHistory::archive(Archive& archive, std::size_t edge_values) {
  archive(kept_, remembered_);
  Archive::expect(remembered_ <= kept_.size());
  for (std::size_t age = 0; age < kept_.size(); ++age) {
    const Kept& kept = kept_[kept_.size() - 1 - age];
    Archive::expect(kept.state.size() == edge_values &&
                    (age >= remembered_ || kept.residual.size() == edge_values));
  }
}

std::vector<double> anderson_weights(std::span<const double> products, double goal) {
  std::vector<double> best;
  std::vector<double> factor;
  for (std::size_t size = 1; triangle(size) <= products.size() && factor_row(products, size - 1, factor);
       ++size) {
    std::vector<double> weights = solve_for_ones(factor, size);
    const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
    double weight_sum = 0;
    for (double& weight : weights) {
      weight /= sum;
      weight_sum += std::abs(weight);
    }
    if (const double residual = std::sqrt(1 / sum);
        size > 1 && residual < goal && weight_sum < kSplitting.largest_weight_sum) {
      goal = kSplitting.gain_per_state * residual;
      best = std::move(weights);
    }
  }
  return best;
}

}  // namespace saddlenet
