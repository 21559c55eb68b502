#include "agent/network/search/dive.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "agent/network/search/repair.hpp"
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

Task<> Diver::finish(const Relaxed& at) { return repair(parts_, at, draws_); }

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
  const auto is_new = [&](const Reply& reply) { return !own_.is_among(reply.point, refused); };
  const auto heaviest = std::ranges::find_if(at.stance.patterns, is_new);
  if (style.rounding > 0 || heaviest == at.stance.patterns.end()) {
    const double multiple =
        std::ldexp(style.rounding > 0 ? style.rounding : 1, static_cast<int>(refused.size()));
    if (std::optional<Reply> near = own_.round(aim_at(at.stance.mean, at.prices, multiple, parts_), refused);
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
                      .width = kSettings.dive_width,
                      .accuracy = accuracy,
                      .enough = above.fits ? above.cost + accuracy : -HUGE_VAL};
  co_return co_await relaxations_.solve_hull(above, goal, ties);
}

struct Diver::Descent {
  Box box;
  Relaxed at;
  double share = 0;        ///< Of the fractional agents, for the next step.
  bool has_moved = true;   ///< The last step was not undone.
  double open_agents = 0;  ///< Fractional, and not nearly sure.
  int undone = 0;
  int refusals = 0;  ///< Undone steps that fixed one agent alone.
  int own_refusals = 0;
  std::vector<Numbers> refused;  ///< This agent's own.
};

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
  const double before = board_.plan ? board_.plan->objective : HUGE_VAL;
  Descent descent{std::move(box), std::move(at), kSettings.batch_share};
  bool is_untried = true;  // As the point of a plan.
  for (int steps = 0;; ++steps) {
    const Stance& stance = descent.at.stance;
    descent.open_agents =
        co_await channel_.total(stance.is_fractional && stance.sureness < kSettings.nearly_sure ? 1 : 0);
    const bool is_stuck = descent.refusals > kSettings.refusals * (board_.plan ? 1 : 3) ||
                          (board_.plan && descent.undone >= kSettings.undone_steps);
    const bool is_late = board_.plan && channel_.effort().work > board_.work_limit;
    const bool is_last = is_stuck || is_late || descent.at.fractional_agents == 0;
    const bool is_due = is_last || descent.open_agents == 0 || (descent.refusals > 0 && !board_.plan);
    if (is_due && std::exchange(is_untried, false)) {
      co_await finish(descent.at);
    }
    if (is_last || (descent.open_agents == 0 && board_.plan) || cannot_improve(descent.at.cost)) {
      break;
    }
    // A small shortage can pass from one agent to the next for as long as there are any.
    const bool hurries = descent.has_moved && (descent.open_agents == 0 || steps >= kSettings.patient_steps);
    co_await step(descent, style, ties, hurries);
    is_untried = is_untried || descent.has_moved;
  }
  const bool has_improved = board_.plan && board_.plan->objective < before;
  co_return has_improved ? DiveEnd::kImproved : DiveEnd::kFailed;
}

Task<> Diver::step(Descent& descent, const DiveStyle& style, const TieBreak& ties, bool hurries) {
  const Relaxed& at = descent.at;
  const double candidates = descent.open_agents > 0 ? descent.open_agents : at.fractional_agents;
  const bool is_candidate =
      at.stance.is_fractional && (descent.open_agents == 0 || at.stance.sureness < kSettings.nearly_sure);
  const double count = std::ceil((hurries ? 2 : 1) * descent.share * candidates);
  const double priority = (at.stance.sureness + (style.noise + 1e-3) * draws_.next()) / (1 + style.noise);
  const bool chosen = co_await is_chosen(is_candidate ? priority / (1 + descent.own_refusals) : -1, count);
  std::optional<Numbers> pattern;
  if (chosen) {
    own_.confine(descent.box);
    pattern = propose(at, style, descent.refused);
  }
  const double fixed = co_await channel_.total(pattern ? 1 : 0);
  if (hurries && !at.stance.is_fractional && draws_.next() < kSettings.batch_share) {
    pattern = at.stance.mean.point;
  }
  Box trial = pattern ? own_.box_at(*pattern) : descent.box;
  Relaxed next;
  if (fixed > 0) {
    next = co_await relax(trial, style, at, ties);
  }
  const double rise =
      board_.plan ? (board_.plan->objective - at.cost) / 2 : kSettings.first_rise * std::abs(at.cost);
  const bool is_alone = count == 1 && !hurries;
  descent.has_moved = next.fits && !cannot_improve(next.cost) && (is_alone || next.cost <= at.cost + rise);
  descent.undone += descent.has_moved ? 0 : 1;
  if (descent.has_moved) {
    descent.box = std::move(trial);
    descent.at = std::move(next);
    descent.share = std::min(2 * descent.share, kSettings.batch_share);
  } else if (!is_alone) {
    descent.share = std::max(count / 3, 1.0) / (candidates + 0.5);
  } else {
    ++descent.refusals;
    descent.own_refusals += chosen ? 1 : 0;
    if (pattern) {
      descent.refused.push_back(*std::move(pattern));
    }
  }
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
