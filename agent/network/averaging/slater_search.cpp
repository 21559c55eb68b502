#include "agent/network/averaging/slater_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "agent/network/averaging/settings.hpp"
#include "agent/solver/local/local_solver.hpp"

namespace saddlenet {
namespace {

/// Minimise t over mixes; the rows (mix of columns) - t <= 0 come as links.
Model game_model(int count) {
  Model game;
  game.variables = {{.name = "mix", .size = count, .scalar = false, .simplex = 1.0},
                    {.name = "t", .offset = count}};
  game.lower.assign(count, 0);
  game.lower.push_back(-HUGE_VAL);
  game.upper.assign(count + 1, HUGE_VAL);
  game.objective = column_form(count);
  return game;
}

std::vector<ModelLink> game_rows(const std::vector<std::vector<double>>& columns) {
  const int count = static_cast<int>(columns.size());
  std::vector<ModelLink> rows(columns[0].size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (int k = 0; k < count; ++k) {
      if (columns[k][row] != 0) {
        rows[row].form.terms.push_back({k, columns[k][row]});
      }
    }
    rows[row].form.terms.push_back({count, -1});
  }
  return rows;
}

void normalise(std::vector<double>& shares) {
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) {
    share = total > 0 ? share / total : 1.0 / static_cast<double>(shares.size());
  }
}

}  // namespace

std::vector<double> SlaterSearch::play() {
  // Soft rows spread the weights over all rows that are nearly worst, which stops them from zigzagging.
  // The softness costs an eighth of the distance between the bounds at most.
  const Model game = game_model(static_cast<int>(columns_.size()));
  LocalSolver solver(game, game_rows(columns_), true);
  const LinkTerms soft{.penalty = 4 / std::clamp(upper_ - lower_, kAveraging.least_room, 1.0)};
  LocalState state;
  std::vector<double> mix(columns_.size() + 1);
  const bool solved = has_point(solver.solve({std::vector(scales_.size(), soft), {}}, 1e-10, state));
  if (solved) {
    read_variables(game, state.x, mix);
  }
  mix.pop_back();
  normalise(mix);
  upper_ = -kUnknown;
  for (std::size_t row = 0; row < scales_.size(); ++row) {
    double mixed = 0;
    for (std::size_t k = 0; k < mix.size(); ++k) {
      mixed += mix[k] * columns_[k][row];
    }
    upper_ = std::max(upper_, mixed);
    const double multiplier = solved ? solver.price(state, static_cast<int>(row)) : 0;
    values_[row] =
        std::isfinite(multiplier) && multiplier > kAveraging.least_weight ? multiplier / scales_[row] : 0;
  }
  normalise(values_);
  return mix;
}

SlaterSearch::Finding SlaterSearch::add_column(std::span<const double> column,
                                               std::span<const double> scales) {
  const std::size_t rows = column.size();
  if (columns_.empty()) {
    values_.assign(rows, 1);
    for (const double scale : scales) {
      scales_.push_back(scale > 0 ? scale : 1);
    }
  }
  std::vector<double>& scaled = columns_.emplace_back();
  for (std::size_t row = 0; row < rows; ++row) {
    scaled.push_back(column[row] / scales_[row]);
  }
  const double bound = std::inner_product(values_.begin(), values_.end(), column.begin(), 0.0) /
                       std::inner_product(values_.begin(), values_.end(), scales_.begin(), 0.0);
  lower_ = std::max(lower_, bound);
  const std::vector<double> mix = play();
  // Any room will do in the end; for a while it is worth seeking more, which tightens the price bound.
  const bool may_go_on = columns_.size() < 10 + std::min<std::size_t>(rows, 40);
  if (upper_ < -kAveraging.least_room && (upper_ <= lower_ / 2 || !may_go_on)) {
    values_ = mix;
    return Finding::kFound;
  }
  if (bound > kAveraging.least_room) {
    return Finding::kViolated;
  }
  if (lower_ >= -2 * kAveraging.least_room && upper_ <= 4 * kAveraging.least_room) {
    return Finding::kNoRoom;
  }
  return columns_.size() < 60 + std::min<std::size_t>(10 * rows, 240) ? Finding::kSearching
                                                                      : Finding::kGaveUp;
}

void SlaterSearch::forget_lower_bound() { lower_ = -kUnknown; }

}  // namespace saddlenet
