#include "agent/solver/integer/column_sizes.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace saddlenet {
namespace {

using Suggestion = std::pair<int, double>;

/// From rows that are compared with each other, for the columns that have no size yet.
void suggest(const conic::Problem& problem, int first, int count, std::span<const double> sizes,
             std::vector<Suggestion>& suggestions) {
  double largest = 0;
  for (int row = first; row < first + count; ++row) {
    largest = std::max(largest, std::abs(problem.b[row]));
    problem.A.each(
        row, [&](int column, double value) { largest = std::max(largest, std::abs(value) * sizes[column]); });
  }
  for (int row = first; largest > 0 && row < first + count; ++row) {
    problem.A.each(row, [&](int column, double value) {
      if (sizes[column] == 0) {
        suggestions.emplace_back(column, largest / std::abs(value));
      }
    });
  }
}

}  // namespace

std::vector<double> guess_sizes(const conic::Problem& problem, std::span<const int> whole) {
  constexpr int kMostPasses = 8;
  std::vector<double> sizes(problem.columns());
  for (const int column : whole) {
    sizes[column] = 1;
  }
  std::vector<Suggestion> suggestions;
  for (int pass = 0; pass < kMostPasses && std::ranges::count(sizes, 0.0) > 0; ++pass) {
    suggestions.clear();
    for (const conic::ConeBlock& block : problem.cones) {
      const int together = block.polyhedral() ? 1 : block.size;
      for (int row = block.first; row < block.first + block.size; row += together) {
        suggest(problem, row, together, sizes, suggestions);
      }
    }
    std::ranges::sort(suggestions);
    for (auto own = suggestions.begin(); own != suggestions.end();) {
      const auto end = std::ranges::upper_bound(own, suggestions.end(), own->first, {}, &Suggestion::first);
      sizes[own->first] = own[(end - own - 1) / 2].second;
      own = end;
    }
  }
  std::ranges::replace(sizes, 0.0, 1.0);
  return sizes;
}

}  // namespace saddlenet
