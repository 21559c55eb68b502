#include "agent/method/extrapolation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace saddlenet {
namespace {

/// A long run earns a long memory: its marks are far apart, so the products cost little per round.
std::size_t memory_at(std::int64_t exchange) {
  constexpr std::int64_t kShortest = 8;
  constexpr std::int64_t kLongest = 24;
  constexpr std::int64_t kExchangesPerMark = 4;
  return std::clamp(exchange / kExchangesPerMark, kShortest, kLongest);
}

std::size_t triangle(std::size_t row) { return row * (row + 1) / 2; }

/// Extends a Cholesky factor, stored like `products`, by one row. False if rounding leaves no pivot.
bool factor_row(std::span<const double> products, std::size_t row, std::vector<double>& factor) {
  constexpr double kRidge = 1e-8;
  for (std::size_t column = 0; column <= row; ++column) {
    double rest = products[triangle(row) + column] * (column == row ? 1 + kRidge : 1);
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

std::vector<double> Trail::extend(std::int64_t exchange, const Lanes& lanes) {
  marks_.push_back({exchange, lanes.midpoint(), lanes.mismatch()});
  remembered_ = std::min(remembered_ + 1, memory_at(exchange));
  const auto count = static_cast<std::ptrdiff_t>(remembered_);
  if (marks_.size() > remembered_) {
    marks_.rbegin()[count].mismatch = LaneValues();
  }
  std::vector<double> products;
  for (auto older = marks_.rbegin(); older != marks_.rbegin() + count; ++older) {
    const LaneValues weighted = lanes.weighted(older->mismatch);
    for (auto newer = marks_.rbegin(); newer <= older; ++newer) {
      products.push_back(dot(weighted, newer->mismatch));
    }
  }
  return products;
}

LaneValues Trail::mix(std::int64_t exchange, std::span<const double> weights) const {
  const auto newest = std::ranges::find(marks_, exchange, &Mark::exchange);
  if (newest == marks_.end() || newest - marks_.begin() + 1 < std::ssize(weights)) {
    throw std::runtime_error("the root asked for a mixture of states that this agent did not keep");
  }
  // Mixing differences keeps the rounding error as small as they are.
  LaneValues mixed = newest->state;
  for (std::ptrdiff_t age = 1; age < std::ssize(weights); ++age) {
    for (std::size_t i = 0; i < mixed.size(); ++i) {
      mixed[i] += weights[age] * (newest[-age].state[i] - newest->state[i]);
    }
  }
  return mixed;
}

void Trail::settle(std::int64_t exchange) {
  while (marks_.size() > remembered_ && marks_[remembered_].exchange <= exchange) {
    marks_.erase(marks_.begin());
  }
}

void Trail::archive(Archive& archive, std::size_t lane_values) {
  archive(marks_, remembered_);
  Archive::expect(remembered_ <= marks_.size());
  for (std::size_t age = 0; age < marks_.size(); ++age) {
    const Mark& mark = marks_[marks_.size() - 1 - age];
    Archive::expect(mark.state.size() == lane_values &&
                    (age >= remembered_ || mark.mismatch.size() == lane_values));
  }
}

std::vector<double> find_mixture(std::span<const double> products, double goal) {
  // Older states are likelier to lie where the responses differ, so each must earn its place.
  constexpr double kLeastGain = 0.95;
  constexpr double kLongestLever = 1e3;
  std::vector<double> best;
  std::vector<double> factor;
  for (std::size_t size = 1; triangle(size) <= products.size() && factor_row(products, size - 1, factor);
       ++size) {
    std::vector<double> weights = solve_for_ones(factor, size);
    const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
    double lever = 0;
    for (double& weight : weights) {
      weight /= sum;
      lever += std::abs(weight);
    }
    if (const double mismatch = std::sqrt(1 / sum); size > 1 && mismatch < goal && lever < kLongestLever) {
      goal = kLeastGain * mismatch;
      best = std::move(weights);
    }
  }
  return best;
}

}  // namespace saddlenet
