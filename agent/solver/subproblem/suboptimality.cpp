// The part of ModelSubproblem that bounds what an agent could gain by its best response to common prices.
#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/model/evaluate.hpp"
#include "agent/solver/subproblem/model_subproblem.hpp"

namespace saddlenet {
namespace {

/// A link without bounds counts out to this many times 1 + its size.
constexpr double kLinkHorizon = 1e4;
/// Bounds that are more than this many times as far apart mean "none".
constexpr double kWidestRange = 1e9;
/// From one proximal step to the next.
constexpr double kWeakening = 1e-3;
constexpr double kRoughestInProof = 1e-4;

/// How much a link's price may change the cost per unit and still count as level out to the horizon. A near
/// tie hides behind other costs, so it is also measured against the agent's strongest price.
double level_slope(double cost_per_horizon, double strongest_price, double tolerance) {
  const bool priced = strongest_price > tolerance * cost_per_horizon;
  return tolerance * (priced ? std::min(cost_per_horizon, 1e-4 * strongest_price) : 1e-3 * cost_per_horizon);
}

}  // namespace

std::vector<double> ModelSubproblem::opposed_slopes(std::span<const Player> players) const {
  const auto own = bind();
  std::vector<double> slopes(columns_.size());
  add_product_slopes(own->model, columns_, slopes);
  pull_back(own->model, columns_, slopes);
  slopes.resize(own->model.lower.size());
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    slopes[i] *= players[i] == Player::kMax ? -1 : 1;
  }
  return slopes;
}

/// Both players' own costs, with the opponent held where the terms say. Fills `amounts` with the links'
/// values.
double ModelSubproblem::players_cost(std::span<const double> point, const LocalTerms& terms,
                                     std::span<const Player> players, std::span<double> amounts) {
  const auto own = bind();
  fill_columns(own->model, point, columns_);
  double sum = dot(terms.opposed_slopes, point);
  for (const Term& term : own->model.objective.terms) {
    sum += (players[term.column] == Player::kMax ? -1 : 1) * term.coefficient * columns_[term.column];
  }
  for (std::size_t link = 0; link < own->links.size(); ++link) {
    amounts[link] = value_of(own->links[link].form, columns_);
  }
  return sum;
}

double ModelSubproblem::cost_at_stake() const {
  const auto own = bind();
  return (cost_scale_ > 0 ? std::min(cost_scale_, 1.0) : 1) + cost_terms_at(own->model, columns_);
}

double ModelSubproblem::link_size(int entry, double amount) const {
  const double size = std::abs(amount) + std::abs(layout_.entries[entry].share) + entry_scales_[entry];
  return size > 0 ? size : 1;
}

LocalTerms ModelSubproblem::proximal_terms(std::span<const double> point, std::span<const double> prices) {
  const auto own = bind();
  LocalTerms terms = plain_terms();
  fill_columns(own->model, point, columns_);
  const double own_cost = cost_at_stake();
  for (int entry = 0; entry < layout_.size(); ++entry) {
    if (const int link = link_of_[entry]; link >= 0) {
      const double amount = value_of(own->links[link].form, columns_);
      const double size = link_size(entry, amount);
      const double stake = own_cost + std::min(std::abs(prices[entry]) * size, own_cost / kWeakening);
      terms.links[link] = {
          .price = prices[entry], .penalty = stake / (size * size) * kWeakening, .shift = -amount};
    }
  }
  return terms;
}

// At prices that are right to many digits but not exactly, a best response may run off along a direction that
// is all but flat. So this takes proximal steps (Rockafellar) with ever weaker penalties on the links. Each
// ends at the exact best response to slightly different prices, and the difference counts over the links'
// whole ranges.
double ModelSubproblem::suboptimality(std::span<const double> point, std::span<const double> multipliers,
                                      double allowance) {
  const auto own = bind();
  constexpr int kMostSteps = 5;
  const std::vector<Player> players = column_players(own->model);
  LocalTerms terms = proximal_terms(point, multipliers);
  if (!own->model.products.empty()) {
    // With the opponent held at `point`, each product is a linear cost, and the players no longer interact.
    terms.opposed_slopes = opposed_slopes(players);
  }
  const double own_cost = cost_at_stake();
  std::vector<double> start(own->links.size());
  const double cost = players_cost(point, terms, players, start);
  std::vector<double> sizes(own->links.size());
  std::vector<double> ranges(own->links.size());
  for (int entry = 0; entry < layout_.size(); ++entry) {
    if (const int link = link_of_[entry]; link >= 0) {
      sizes[link] = link_size(entry, start[link]);
      ranges[link] = ranges_[entry];
    }
  }
  double strongest_price = 0;
  for (const LinkTerms& link : terms.links) {
    strongest_price = std::max(strongest_price, std::abs(link.price));
  }
  std::vector<double> amounts = start;
  std::vector<double> response(point.size());
  LocalState state = response_;
  double least = HUGE_VAL;
  double last_uncertainty = HUGE_VAL;
  for (int step = 0; step < kMostSteps && std::isfinite(cost + norm(amounts)); ++step) {
    for (std::size_t link = 0; link < own->links.size(); ++link) {
      terms.links[link].penalty *= step > 0 ? kWeakening : 1;
      terms.links[link].shift = -amounts[link];
    }
    if (!has_point(solver().solve(terms, kResponseTolerance, state))) {
      break;
    }
    if (!responded_ && step == 0) {
      response_ = state;
    }
    read_variables(own->model, state.x, response);
    const conic::OptimalityError error = solver().check(terms, state);
    // A gap ends at the horizon, and a proof of infeasibility may not.
    if (purpose_ != Purpose::kSolve && !(error.relative() <= kRoughestInProof)) {
      break;
    }
    double gain = cost - players_cost(response, terms, players, amounts) + error.gap;
    gain += purpose_ == Purpose::kSolve ? 0 : solver().gap_behind_rounding(terms, state);
    double uncertainty = 0;
    bool level = true;
    for (int link = 0; link < std::ssize(own->links); ++link) {
      const double price = terms.links[link].price;
      const double slope = std::max(
          0.0, std::abs(solver().price(state, link) - price) - conic::kCancellation * std::abs(price));
      const double horizon = kLinkHorizon * (1 + sizes[link]);
      // At the edge of a domain, rounding in the response can put a contribution far above the solver's own.
      if (const double solved = solver().amount(state, link) - terms.links[link].shift;
          !own->links[link].equality && !(amounts[link] <= solved)) {
        amounts[link] = solved;
      }
      gain += price * (start[link] - amounts[link]);
      const bool open = ranges[link] > kWidestRange * (1 + sizes[link]);
      uncertainty += slope * (open ? horizon : ranges[link]);
      // Beyond the horizon nothing is counted, so a slope that leads there must be slight.
      const double stake = own_cost + std::abs(price) * (1 + sizes[link]);
      level = level && (!open || slope <= level_slope(stake / horizon, strongest_price, own_tolerance_));
    }
    if (!std::isfinite(gain)) {
      break;
    }
    least = level ? std::min(least, gain + uncertainty) : least;
    // A slope that a far weaker penalty leaves as it was is the problem's own.
    if ((level && uncertainty <= std::max(allowance, gain / 10)) ||
        (uncertainty > std::exchange(last_uncertainty, uncertainty) / 2 && uncertainty > 1e3 * allowance)) {
      break;
    }
  }
  // With no prices the agent's own least cost is a bound, even where it is not attained.
  if (least > allowance && purpose_ == Purpose::kSolve && is_all_zero(multipliers)) {
    std::ranges::fill(terms.links, LinkTerms{});
    state = {};
    if (solver().solve(terms, kResponseTolerance, state) == SolveStatus::kSolved) {
      read_variables(own->model, state.x, response);
      const double gain =
          cost - players_cost(response, terms, players, amounts) + solver().check(terms, state).gap;
      least = std::isfinite(gain) ? std::min(least, gain) : least;
    }
  }
  return least;
}

}  // namespace saddlenet
