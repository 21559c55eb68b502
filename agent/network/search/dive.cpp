#include "agent/network/search/dive.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "agent/network/search/settings.hpp"

namespace saddlenet::search {
namespace {

struct Priorities {
  static constexpr int kBins = 32;

  std::array<double, kBins> counts{};
  double top = 0;

  void fields(Fields& f) {
    for (double& count : counts) {
      f.sum(count);
    }
    f.max(top);
  }
};

}  // namespace

Numbers Diver::rounding_weights(double multiple) const {
  Numbers weights = board_.price_scales;
  std::ranges::transform(weights, weights.begin(), [&](double scale) { return multiple * scale; });
  return weights;
}

bool Diver::cannot_improve(double cost) const {
  return board_.plan && board_.survey.raised(cost - board_.blur(cost)) >=
                            board_.plan->objective - board_.allowance(board_.plan->objective) / 2;
}

Task<bool> Diver::is_chosen(double priority, double count) {
  const int bin = std::clamp(static_cast<int>(priority * Priorities::kBins), 0, Priorities::kBins - 1);
  const double key = priority < 0 ? 0 : ranking_key(priority, setup_);
  Priorities all{.top = key};
  all.counts.at(bin) = priority < 0 ? 0 : 1;
  co_await channel_.sum(all);
  double left = count;
  for (int above = bin + 1; above < Priorities::kBins; ++above) {
    left -= all.counts.at(above);
  }
  co_return priority >= 0 && (key == all.top || (count > 1 && draws_.next() * all.counts.at(bin) < left));
}

std::optional<Numbers> Diver::propose(const Relaxed& at, const DiveStyle& style,
                                      const std::vector<Numbers>& refused) {
  const auto is_new = [&](const Reply& reply) {
    return std::ranges::none_of(
        refused, [&](const Numbers& point) { return own_.has_same_integers(point, reply.point); });
  };
  const auto heaviest = std::ranges::find_if(at.stance.patterns, is_new);
  if (style.rounds || heaviest == at.stance.patterns.end()) {
    const double multiple = std::ldexp(
        1, static_cast<int>(style.noise * 4 * (draws_.next() - 0.5)) + 2 * static_cast<int>(refused.size()));
    if (std::optional<Reply> near =
            own_.round(at.stance.mean, at.prices, rounding_weights(multiple), refused);
        near && is_new(*near)) {
      return std::move(near->point);
    }
  }
  return heaviest == at.stance.patterns.end() ? std::nullopt : std::optional(heaviest->point);
}

Task<Relaxed> Diver::relax(const Box& box, const DiveStyle& style, const Relaxed& above,
                           const TieBreak& ties) {
  const bool is_possible = co_await relaxations_.enter(box);
  if (!is_possible) {
    co_return Relaxed{};
  }
  if (!style.mixes) {
    co_return co_await relaxations_.solve_continuous(ties);
  }
  const double size = std::abs(std::isfinite(above.bound) ? above.bound : 0);
  const double room = board_.plan && std::isfinite(above.bound) ? board_.plan->objective - above.bound
                                                                : kSettings.first_rise * size;
  const double accuracy = std::max(room / 20, board_.allowance(size) / 4);
  const HullGoal goal{.pricings = kSettings.dive_pricings,
                      .repairs = kSettings.repair_pricings,
                      .accuracy = accuracy,
                      .enough = above.fits ? above.cost + accuracy : -HUGE_VAL};
  co_return co_await relaxations_.solve_hull(above, goal, ties);
}

Task<DiveEnd> Diver::dive(Box box, const DiveStyle& style, const Relaxed* start) {
  const double cost_size = std::isfinite(board_.hull_bound) ? std::abs(board_.hull_bound) : 0;
  const double own_share = (cost_size > 0 ? cost_size : board_.cost_unit()) / board_.survey.integer_agents;
  const TieBreak ties{draws_.split(), kSettings.tie_break * own_share};
  Relaxed at{board_.hull_bound, board_.hull_prices};
  if (start != nullptr) {
    at = *start;
  } else {
    at = co_await relax(box, style, at, ties);
  }
  if (!at.fits || cannot_improve(at.cost)) {
    co_return DiveEnd::kNoRoom;
  }
  std::vector<Numbers> refused;
  int own_refusals = 0;
  int refusals = 0;
  double share = kSettings.batch_share;
  while (at.fractional_agents > 0) {
    const double count = std::ceil(share * at.fractional_agents);
    const double priority = (at.stance.sureness + (style.noise + 1e-3) * draws_.next()) / (1 + style.noise);
    const double own_priority = at.stance.is_fractional ? priority / (1 + own_refusals) : -1;
    const bool chosen = co_await is_chosen(own_priority, count);
    std::optional<Numbers> pattern;
    if (chosen) {
      own_.confine(box);
      pattern = propose(at, style, refused);
    }
    Box trial = pattern ? own_.box_at(*pattern) : box;
    const double fixed = co_await channel_.total(pattern ? 1 : 0);
    Relaxed next;
    if (fixed > 0) {
      next = co_await relax(trial, style, at, ties);
    }
    const double rise =
        board_.plan ? (board_.plan->objective - at.cost) / 2 : kSettings.first_rise * cost_size;
    if (next.fits && !cannot_improve(next.cost) && (count == 1 || next.cost <= at.cost + rise)) {
      box = std::move(trial);
      at = std::move(next);
      share = std::min(2 * share, kSettings.batch_share);
    } else if (count > 1) {
      share = std::max(count / 3, 1.0) / (at.fractional_agents + 0.5);
    } else if (++refusals > kSettings.refusals * (board_.plan ? 1 : 3)) {
      co_return DiveEnd::kFailed;
    } else if (chosen) {
      ++own_refusals;
      if (pattern) {
        refused.push_back(*std::move(pattern));
      }
    }
  }
  const double before = board_.plan ? board_.plan->objective : HUGE_VAL;
  const double cost = co_await relaxations_.try_plan(at.stance.mean.point);
  co_return cost < before ? DiveEnd::kImproved : DiveEnd::kFailed;
}

Task<DiveEnd> Diver::dive_near_plan(double agents, const DiveStyle& style) {
  constexpr double kWithoutRival = 0.15;
  // An agent is likelier to be of use if it has other integers that are about as good at the hull's prices.
  const Reply planned = own_.evaluate(board_.plan->point);
  const double margin = (board_.plan->objective - board_.bound) / 10;
  const bool has_rival = std::ranges::any_of(own_.replies(), [&](const Reply& reply) {
    return !own_.has_same_integers(reply.point, planned.point) &&
           reply.cost_at(board_.hull_prices) <= planned.cost_at(board_.hull_prices) + margin;
  });
  const double weight = own_.whole().empty() ? 0 : has_rival ? 1 : kWithoutRival;
  const double weights = co_await channel_.total(weight);
  const bool is_free = agents >= board_.survey.integer_agents || draws_.next() * weights < agents * weight;
  const Box box = is_free ? own_.widest_box() : own_.box_at(planned.point);
  co_return co_await dive(box, style, nullptr);
}

}  // namespace saddlenet::search
