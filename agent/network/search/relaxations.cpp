#include "agent/network/search/relaxations.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "agent/base/numeric/coarsen.hpp"
#include "agent/model/evaluate.hpp"
#include "agent/network/search/settings.hpp"
#include "agent/solver/subproblem/auxiliary_problem.hpp"

namespace saddlenet::search {
namespace {

/// A sum of lower ends, some of which may be open.
struct Least {
  double sum = 0;
  double size = 0;
  double open = 0;

  static Least of(double end) {
    return std::isfinite(end) ? Least{end, coarsen(std::abs(end)), 0} : Least{0, 0, 1};
  }
};

struct Ranges {
  bool is_empty = false;
  std::vector<Least> ends;  ///< Of each row, and then of an equality's negative.

  void fields(Fields& f) {
    f.max(is_empty);
    for (Least& end : ends) {
      f.sum(end.sum, end.size, end.open);
    }
  }
};

/// How far each price may move for free. Only the agent that keeps a row's slacks has a say.
class PriceBox {
 public:
  PriceBox(std::size_t rows, double width) : widths_(rows, width), sides_(rows), earlier_sides_(rows) {}

  [[nodiscard]] const Numbers& widths() const { return widths_; }

  /// Returns the largest.
  double note_overruns(const std::vector<Form>& overruns, const Numbers& point) {
    earlier_sides_ = sides_;
    double largest = 0;
    for (std::size_t row = 0; row < overruns.size(); ++row) {
      const double overrun = value_of(overruns[row], point);
      sides_[row] = std::abs(overrun) <= kSettings.least_slack ? 0 : overrun > 0 ? 1 : -1;
      largest = std::max(largest, std::abs(overrun));
    }
    return largest;
  }

  /// It widens where a price keeps pushing one way, and narrows if the step led nowhere.
  void adapt(bool is_held_back, bool has_gained) {
    for (std::size_t row = 0; row < widths_.size(); ++row) {
      const bool persists = sides_[row] * earlier_sides_[row] > 0;
      if (is_held_back) {
        widths_[row] *= sides_[row] != 0 ? 12 : 3;
      } else if (has_gained) {
        widths_[row] *= persists ? 3 : 1;
      } else {
        widths_[row] *= persists ? 1 : 0.5;
      }
      widths_[row] = std::clamp(widths_[row], kSettings.least_width, kSettings.most_width);
    }
  }

 private:
  Numbers widths_;
  std::vector<int> sides_;  ///< Of the row on which the last master used a slack, or 0.
  std::vector<int> earlier_sides_;
};

}  // namespace

struct Relaxations::Reading {
  double cost = 0;
  double fractional_agents = 0;
  double slack = 0;
  Numbers prices;

  void fields(Fields& f) {
    f.sum(cost, fractional_agents);
    f.max(slack);
    for (double& price : prices) {
      f.sum(price);
    }
  }
};

struct Relaxations::Pricing {
  double bound = 0;
  double promise = 0;  ///< The most that the replies so far allow it to be.
  bool is_unknown = false;
  bool is_empty = false;

  void fields(Fields& f) {
    f.sum(bound, promise);
    f.max(is_unknown, is_empty);
  }
};

double row_size(const Survey& survey, const Row& row) {
  const double amount = survey.amounts[row.coupling];
  return amount > 0 ? amount : 1;
}

double ranking_key(double score, const AgentSetup& setup) {
  // The leading bits of a positive number rise with it.
  constexpr unsigned kDropped = 42;
  const std::uint64_t rank = std::bit_cast<std::uint64_t>(std::max(score, 0.0) + 0.0) >> kDropped;
  return static_cast<double>(rank + 1) * setup.agent_count + setup.index;
}

Task<bool> Relaxations::enter(const Box& box) {
  const std::vector<Row>& rows = own_.rows();
  Ranges all{.is_empty = !own_.confine(box)};
  const std::vector<Interval> own = all.is_empty ? std::vector<Interval>(rows.size()) : own_.ranges();
  for (std::size_t row = 0; row < rows.size(); ++row) {
    all.ends.push_back(Least::of(own[row].low));
    if (rows[row].equality) {
      all.ends.push_back(Least::of(-own[row].high));
    }
  }
  co_await channel_.sum(all);
  auto end = all.ends.begin();
  // How far up the agent can go while the others are at their least.
  const auto room_above = [&](double own_low, double own_high, double limit) {
    constexpr double kRounding = 1e-13;
    const Least total = *end++;
    const Least mine = Least::of(own_low);
    const double rounding = kRounding * (total.size + std::abs(limit));
    all.is_empty = all.is_empty || (total.open == 0 &&
                                    total.sum > limit + rounding + board_.tolerance * (1 + std::abs(limit)));
    const double room = std::max(limit - (total.sum - mine.sum) + rounding, own_low);
    return total.open == mine.open && room < own_high ? room : HUGE_VAL;
  };
  std::vector<Interval> room(rows.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const double limit = board_.survey.limits[row];
    room[row].high = room_above(own[row].low, own[row].high, limit);
    room[row].low = rows[row].equality ? -room_above(-own[row].high, -own[row].low, -limit) : -HUGE_VAL;
  }
  own_.leave_room(std::move(room));
  co_return !all.is_empty;
}

bool Relaxations::keeps(const Row& row) const { return board_.survey.keepers[row.coupling] == setup_.index; }

void Relaxations::tighten_limits(Model& model) const {
  for (std::size_t place = 0; place < own_.rows().size(); ++place) {
    const Row& row = own_.rows()[place];
    if (const double unused = row.limit - board_.survey.limits[place]; unused > 0 && keeps(row)) {
      add_to_row(model, *setup_.public_data, row, constant_form(unused));
    }
  }
}

// A row may be overrun at a little more than the centre's price, or left unused at a little less, and each
// further unit is dearer. That holds the prices near the centre (du Merle, Villeneuve, Desrosiers and Hansen,
// 1999), and no master is ever infeasible.
std::vector<Form> Relaxations::add_slacks(Model& model, const Numbers& centre, const Numbers& widths) const {
  constexpr double kShareOfTotal = 0.05;
  std::vector<std::pair<int, double>> sides;
  for (int place = 0; place < std::ssize(centre); ++place) {
    if (const Row& row = own_.rows()[place]; keeps(row)) {
      sides.emplace_back(place, 1);
      if (row.equality || centre[place] > widths[place] * board_.price_scales[place]) {
        sides.emplace_back(place, -1);
      }
    }
  }
  std::vector<Form> overruns(centre.size());
  int column = sides.empty() ? 0 : append_variable(model, static_cast<int>(sides.size()), 0);
  for (const auto& [place, side] : sides) {
    const Row& row = own_.rows()[place];
    const double margin = widths[place] * board_.price_scales[place];
    const double size = row_size(board_.survey, row);
    const double reach = std::max(size, kShareOfTotal * board_.survey.totals[row.coupling]);
    add_to_row(model, *setup_.public_data, row, -side * column_form(column));
    model.objective.terms.push_back({column, side * centre[place] + margin});
    model.objective.terms.push_back(
        {model.variable_count() + static_cast<int>(model.nodes.size()), margin / reach / 2});
    model.nodes.push_back({.atom = &atoms::kSquare, .arguments = {column_form(column)}});
    overruns[place].terms.push_back({column++, side / size});
  }
  merge_terms(model.objective.terms);
  return overruns;
}

Task<Relaxations::Reading> Relaxations::read(const JointAnswer& answer, const Stance& stance, double slack) {
  Reading reading{stance.mean.cost, stance.is_fractional ? 1.0 : 0.0, slack, Numbers(own_.rows().size())};
  for (std::size_t place = 0; place < reading.prices.size() && !answer.means.empty(); ++place) {
    const Row& row = own_.rows()[place];
    const double price = answer.means.at(row.coupling).at(row.entry);
    reading.prices[place] = row.equality ? price : std::max(price, 0.0);
  }
  co_await channel_.sum(reading);
  co_return reading;
}

Task<Relaxed> Relaxations::solve_continuous(const TieBreak& ties) {
  constexpr double kRough = 1e-3;
  JointProblem problem{own_.relaxation(ties)};
  tighten_limits(*problem.model);
  const JointAnswer answer = co_await channel_.solve(problem);
  Relaxed relaxed{.is_unbounded = answer.status == Status::kUnbounded};
  if (answer.status == Status::kInfeasible) {
    relaxed.bound = HUGE_VAL;
  } else if (answer.measured && !relaxed.is_unbounded) {
    relaxed.stance = own_.stance_in_relaxation(answer.point);
    Reading reading = co_await read(answer, relaxed.stance, 0);
    relaxed.prices = std::move(reading.prices);
    relaxed.bound = answer.status == Status::kOptimal ? answer.objective - answer.doubt : -HUGE_VAL;
    relaxed.fits = answer.residuals.coupling <= std::max(kRough, board_.tolerance);
    relaxed.cost = reading.cost;
    relaxed.fractional_agents = reading.fractional_agents;
  }
  co_return relaxed;
}

Task<Relaxed> Relaxations::solve_elastic(const Numbers& centre, double width) {
  const TieBreak none;
  JointProblem problem{own_.relaxation(none), true, centre};
  tighten_limits(*problem.model);
  PriceBox trust(centre.size(), width);
  const std::vector<Form> overruns = add_slacks(*problem.model, centre, trust.widths());
  const JointAnswer answer = co_await channel_.solve(problem);
  Relaxed relaxed;
  if (answer.measured && answer.status != Status::kInfeasible) {
    relaxed.stance = own_.stance_in_relaxation(answer.point);
    Reading reading = co_await read(answer, relaxed.stance, trust.note_overruns(overruns, answer.point));
    relaxed.prices = std::move(reading.prices);
    relaxed.fits = reading.slack <= std::max(kSettings.least_slack, answer.residuals.coupling);
    relaxed.cost = reading.cost;
  }
  co_return relaxed;
}

// An agent that does not mix is in the joint problem as it is, so an optimal answer is its best reply.
Task<Relaxations::Pricing> Relaxations::price(const Numbers& prices, const Stance& stance, bool mixes,
                                              std::optional<double> doubt, double accuracy) {
  Pricing pricing{.promise = stance.mean.rows.empty() ? 0 : stance.mean.cost_at(prices)};
  double own = -HUGE_VAL;
  if (mixes || (!doubt && !own_.shares_variables())) {
    own = own_.respond(prices, accuracy / std::max(board_.survey.integer_agents, 1.0));
  } else if (doubt) {
    own = pricing.promise;
  }
  pricing.is_empty = own == HUGE_VAL;
  pricing.is_unknown = !std::isfinite(own);
  // Prices that have run off leave no digits in the difference.
  constexpr double kRounding = 1e-10;
  pricing.bound = pricing.is_unknown ? 0 : own - kRounding * std::abs(own);
  co_await channel_.sum(pricing);
  const double worth = std::inner_product(prices.begin(), prices.end(), board_.survey.limits.begin(), 0.0);
  pricing.promise -= worth;
  const double proved = pricing.bound - worth - doubt.value_or(0) - kRounding * std::abs(worth);
  pricing.bound = pricing.is_empty                                               ? HUGE_VAL
                  : pricing.is_unknown || !(std::abs(proved) < kLargestSent / 2) ? -HUGE_VAL
                                                                                 : proved;
  co_return pricing;
}

Task<double> Relaxations::price(const Relaxed& relaxed) {
  // The bound is the cost less the doubt, or else nothing is proved.
  const std::optional<double> doubt =
      std::isfinite(relaxed.bound) ? std::optional(board_.blur(relaxed.cost)) : std::nullopt;
  const double accuracy = std::isfinite(board_.bound) ? board_.allowance(board_.bound) / 10 : 0;
  const Pricing pricing = co_await price(relaxed.prices, relaxed.stance, own_.can_mix(), doubt, accuracy);
  co_return pricing.bound;
}

void Relaxations::explore(Numbers prices, double accuracy) {
  if (!own_.can_mix()) {
    return;
  }
  for (std::size_t row = 0; row < prices.size(); ++row) {
    const double noise = kSettings.price_noise * (2 * draws_.next() - 1);
    prices[row] += own_.rows()[row].equality ? noise * board_.price_scales[row] : noise * prices[row];
  }
  own_.respond(prices, accuracy / board_.survey.integer_agents);
}

Task<Relaxed> Relaxations::solve_hull(const Relaxed& start, const HullGoal& goal, const TieBreak& ties) {
  Relaxed hull{start.bound, start.prices};
  const bool has_none = own_.can_mix() && !own_.has_fitting_reply() &&
                        own_.respond(hull.prices, goal.accuracy / board_.survey.integer_agents) == HUGE_VAL;
  const bool is_empty = co_await channel_.any(has_none);
  if (is_empty) {
    hull.bound = HUGE_VAL;
  }
  PriceBox trust(hull.prices.size(), goal.width);
  int idle = 0;
  for (int pricings = 0; !board_.rules_out(hull.bound); ++pricings) {
    const bool mixes = own_.can_mix() && own_.has_fitting_reply();
    std::vector<int> mixed;
    JointProblem master{mixes ? own_.mixture(hull.prices, ties, mixed) : own_.relaxation({}), true,
                        hull.prices};
    tighten_limits(*master.model);
    const std::vector<Form> overruns = add_slacks(*master.model, hull.prices, trust.widths());
    const JointAnswer answer = co_await channel_.solve(master);
    hull.fits = false;
    if (!answer.measured) {
      hull.bound = answer.status == Status::kInfeasible ? HUGE_VAL : hull.bound;
      break;
    }
    hull.stance =
        mixes ? own_.stance_in_mixture(mixed, answer.point) : own_.stance_in_relaxation(answer.point);
    const double slack = trust.note_overruns(overruns, answer.point);
    const Reading reading = co_await read(answer, hull.stance, slack);
    hull.fits = reading.slack <= std::max(kSettings.least_slack, 10 * answer.residuals.coupling);
    const double fall = std::exchange(hull.cost, reading.cost) - reading.cost;
    hull.fractional_agents = reading.fractional_agents;
    const bool is_good = hull.cost <= std::max(goal.enough, hull.bound + goal.accuracy);
    if ((hull.fits && (is_good || pricings >= goal.pricings)) || pricings >= goal.pricings + goal.repairs ||
        (board_.plan && channel_.effort().work > board_.work_limit)) {
      break;
    }
    // Where the answer is too rough, agents do better to reply alone, if they can.
    const bool is_fine = answer.doubt <= board_.blur(answer.objective) || !setup_.public_data->shared.empty();
    const std::optional<double> doubt =
        answer.status == Status::kOptimal && is_fine ? std::optional(answer.doubt) : std::nullopt;
    const Pricing pricing = co_await price(reading.prices, hull.stance, mixes, doubt, goal.accuracy / 10);
    if (mixes && !board_.is_warm && pricing.promise - pricing.bound > goal.accuracy) {
      Numbers halfway(hull.prices.size());
      std::ranges::transform(hull.prices, reading.prices, halfway.begin(),
                             [](double one, double other) { return (one + other) / 2; });
      explore(halfway, goal.accuracy);
    }
    const double gain = pricing.bound - hull.bound;
    const bool is_held_back = pricings >= goal.pricings || pricing.promise - pricing.bound <= goal.accuracy;
    trust.adapt(is_held_back, gain > 0);
    if (gain > 0) {
      hull.bound = pricing.bound;
      hull.prices = reading.prices;
    }
    if (goal.is_root) {
      board_.raise_bound(hull.bound);
      board_.hull_bound = hull.bound;
      board_.hull_prices = hull.prices;
    }
    idle = hull.fits && std::max(gain, std::abs(fall)) <= goal.accuracy / 10 ? idle + 1 : 0;
    if (idle == kSettings.idle_pricings || (hull.fits && hull.cost <= hull.bound + goal.accuracy)) {
      break;
    }
  }
  co_return hull;
}

Task<double> Relaxations::try_plan(const Numbers& point) {
  const Box box = own_.box_at(point);
  const bool is_possible = co_await enter(box);
  if (!is_possible) {
    co_return HUGE_VAL;
  }
  JointProblem problem{own_.relaxation({})};
  JointAnswer answer = co_await channel_.solve(problem);
  if (answer.status != Status::kOptimal) {
    co_return HUGE_VAL;
  }
  // The joint solve has checked the narrowed model, so the user's own is checked here.
  answer.point = own_.narrowed().full_point(answer.point);
  Numbers columns;
  fill_columns(own_.model(), answer.point, columns);
  const bool passes = violation_at(own_.model(), columns) <= board_.tolerance &&
                      own_.has_same_integers(answer.point, box.lower);
  const bool is_broken = co_await channel_.any(!passes);
  if (is_broken) {
    co_return HUGE_VAL;
  }
  const double cost = answer.objective;
  if (!board_.plan || cost < board_.plan->objective) {
    if (!own_.whole().empty()) {
      own_.keep(own_.evaluate(answer.point));
    }
    board_.plan = std::move(answer);
  }
  co_return cost;
}

}  // namespace saddlenet::search
