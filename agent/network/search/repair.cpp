#include "agent/network/search/repair.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/network/search/settings.hpp"

namespace saddlenet::search {
namespace {

struct RowTotals {
  Numbers rows;

  void fields(Fields& f) {
    for (double& row : rows) {
      f.sum(row);
    }
  }
};

class Repair {
 public:
  Repair(const Parts& parts, const Relaxed& at, Draws& draws)
      : parts_(parts), own_(parts.own), board_(parts.board), prices_(at.prices), draws_(draws) {
    const Stance& stance = at.stance;
    point_ = own_.rounded(stance.is_fractional && !stance.patterns.empty() ? stance.patterns.front().point
                                                                           : stance.mean.point);
    if (stance.is_fractional && stance.patterns.empty() && own_.confine(own_.widest_box())) {
      if (const std::optional<Reply> near = own_.round(aim_at(stance.mean, prices_, 1, parts_), {})) {
        point_ = near->point;
      }
    }
  }

  Task<> run() {
    for (int round = 0; round < kSettings.repair_rounds; ++round) {
      const bool is_broken = co_await parts_.channel.any(!own_.confine(own_.box_at(point_)));
      if (is_broken) {
        break;
      }
      const Relaxed fixed = co_await parts_.relaxations.solve_elastic(prices_, kSettings.repair_width);
      if (fixed.cost >= (board_.plan ? board_.plan->objective : HUGE_VAL)) {
        break;
      }
      bool has_changed = false;
      if (!fixed.fits) {
        has_changed = co_await hold_auctions(fixed);
      }
      if (!has_changed) {
        co_await parts_.relaxations.try_plan(point_);
        break;
      }
    }
  }

 private:
  /// The multipliers tell which rows hold each other up, and a small overrun must still outweigh a start.
  [[nodiscard]] Aim aim_for(const Relaxed& fixed, const Numbers& overruns) const {
    constexpr double kWorth = 10;  // Of all overruns, in agents' costs.
    constexpr double kMostStress = 200;
    double worth = 0;
    for (std::size_t row = 0; row < overruns.size(); ++row) {
      worth += std::max((fixed.prices[row] - prices_[row]) * overruns[row], 0.0);
    }
    const double agents_cost =
        (std::abs(fixed.cost) + board_.survey.cost_scale) / board_.survey.integer_agents;
    const double stress = worth > 0 ? std::clamp(kWorth * agents_cost / worth, 1.0, kMostStress) : 1;
    Aim aim = aim_at(fixed.stance.mean, prices_, kSettings.repair_rounding, parts_);
    for (std::size_t row = 0; row < overruns.size(); ++row) {
      const double pull = stress * (fixed.prices[row] - prices_[row]);
      aim.above[row] += std::max(pull, 0.0);
      aim.below[row] += own_.rows()[row].equality ? std::max(-pull, 0.0) : 0;
    }
    return aim;
  }

  /// Whether anybody has changed its integers. Between two auctions, the others are taken to adapt in all
  /// rows but the overrun ones.
  Task<bool> hold_auctions(const Relaxed& fixed) {
    Reply held = fixed.stance.mean;
    RowTotals totals{held.rows};
    co_await parts_.channel.sum(totals);
    Numbers overruns(totals.rows.size());
    std::ranges::transform(totals.rows, board_.survey.limits, overruns.begin(), std::minus{});
    Aim aim = aim_for(fixed, overruns);
    const bool can_bid = own_.confine(own_.widest_box()) && !own_.narrowed().whole.empty();
    int changes = 0;
    for (bool is_overrun = true; is_overrun && changes < kSettings.auctions; ++changes) {
      std::ranges::transform(held.rows, overruns, aim.target.rows.begin(), std::minus{});
      std::optional<Reply> bid;
      if (can_bid && draws_.next() * board_.survey.integer_agents < kSettings.bidders) {
        left_.push_back(point_);
        bid = own_.round(aim, left_);
        left_.pop_back();
      }
      const bool is_change = bid && !own_.has_same_integers(bid->point, point_);
      const double gain = is_change ? aim.cost_of(held) - aim.cost_of(*bid) : 0;
      // Bids that remove the same overrun differ only in their later digits, which a key drops.
      const double top = co_await parts_.channel.largest(gain > 0 ? gain : 0);
      if (top == 0) {
        break;
      }
      const double key = gain >= top ? ranking_key(1, parts_.setup) : 0;
      const double winner = co_await parts_.channel.largest(key);
      RowTotals moved{Numbers(overruns.size())};
      if (bid && key == winner) {
        std::ranges::transform(bid->rows, held.rows, moved.rows.begin(), std::minus{});
        left_.push_back(std::exchange(point_, bid->point));
        held = *std::move(bid);
      }
      co_await parts_.channel.sum(moved);
      is_overrun = take_up(moved.rows, overruns);
    }
    co_return changes > 0;
  }

  /// Returns whether any row is still overrun.
  bool take_up(const Numbers& moved, Numbers& overruns) const {
    bool is_left = false;
    for (std::size_t place = 0; place < overruns.size(); ++place) {
      const Row& row = own_.rows()[place];
      const double before = overruns[place];
      const double after = before + moved[place];
      const double least = kSettings.least_slack * row_size(board_.survey, row);
      overruns[place] = before > 0 ? std::clamp(after, 0.0, before) : std::clamp(after, before, 0.0);
      is_left = is_left || (row.equality ? std::abs(overruns[place]) : overruns[place]) > least;
    }
    return is_left;
  }

  const Parts& parts_;
  OwnPart& own_;
  const Board& board_;
  const Numbers& prices_;
  Draws& draws_;
  Numbers point_;
  std::vector<Numbers> left_;  ///< Its earlier points, to which it does not go back.
};

}  // namespace

Aim aim_at(const Reply& target, const Numbers& prices, double multiple, const Parts& parts) {
  Aim aim{target, prices};
  for (std::size_t row = 0; row < prices.size(); ++row) {
    const double weight = multiple * parts.board.price_scales[row];
    aim.above.push_back(weight);
    // Room that it gives up is worth its price only to one who can use it.
    aim.below.push_back(parts.own.rows()[row].equality ? weight : std::min(weight, prices[row]));
  }
  return aim;
}

Task<> repair(const Parts& parts, const Relaxed& at, Draws& draws) {
  if (at.fits && at.fractional_agents == 0) {
    co_await parts.relaxations.try_plan(at.stance.mean.point);
  } else {
    Repair work(parts, at, draws);
    co_await work.run();
  }
}

}  // namespace saddlenet::search
