#include "agent/network/search/search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/network/search/memory.hpp"
#include "agent/network/search/settings.hpp"

namespace saddlenet::search {
namespace {

Model model_of(const ModelSubproblem& subproblem) {
  const auto compiled = subproblem.bind();
  return compiled->model;
}

}  // namespace

Search::Search(const AgentSetup& setup, const ModelSubproblem& subproblem, std::vector<int> whole,
               Channel& channel)
    : setup_(setup),
      subproblem_(subproblem),
      channel_(channel),
      own_(model_of(subproblem), std::move(whole), *setup.public_data, channel),
      board_{.gap = setup.solver.gap.value_or(0), .tolerance = setup.solver.tolerance.value_or(0)},
      relaxations_(setup, own_, board_, channel),
      diver_({setup, own_, board_, channel, relaxations_}),
      tree_({setup, own_, board_, channel, relaxations_}),
      neighbourhood_(kSettings.first_neighbourhood) {}

void Search::set_price_scales(const Numbers& prices) {
  // Where a coupling does not bind, a price is still of the order of the cost over the amounts.
  constexpr double kShareOfCost = 0.05;
  const Survey& survey = board_.survey;
  const std::vector<Coupling>& couplings = setup_.public_data->couplings;
  Numbers sums(couplings.size());
  for (std::size_t row = 0; row < prices.size(); ++row) {
    sums[own_.rows()[row].coupling] += std::abs(prices[row]);
  }
  board_.price_scales.clear();
  for (const Row& row : own_.rows()) {
    const auto rows = static_cast<double>(couplings[row.coupling].rhs.size());
    const double amounts = std::max(survey.totals[row.coupling], row_size(survey, row)) * std::sqrt(rows);
    board_.price_scales.push_back(sums[row.coupling] / rows +
                                  kShareOfCost * (survey.cost_scale > 0 ? survey.cost_scale : 1) / amounts);
  }
}

// False if that alone shows that there is no plan.
Task<bool> Search::prepare() {
  const Box box = own_.widest_box();
  const bool is_empty = co_await channel_.any(!own_.confine(box));
  if (is_empty) {
    co_return false;
  }
  board_.survey = co_await take_survey(own_, subproblem_, setup_, channel_);
  if (board_.survey.misses_equality) {
    co_return false;
  }
  co_return co_await relaxations_.enter(box);
}

Task<Relaxed> Search::relax_root() {
  const TieBreak none;
  Relaxed root{HUGE_VAL};
  const bool is_possible = co_await prepare();
  if (is_possible) {
    root = co_await relaxations_.solve_continuous(none);
  }
  if (root.is_unbounded && own_.has_cost()) {
    own_.drop_cost();
    co_return co_await relax_root();
  }
  if (!root.fits) {
    // If fractions do not help either, the user's own problem says why in the user's terms.
    JointProblem relaxation;
    const JointAnswer answer = co_await channel_.solve(relaxation);
    if (answer.status == Status::kInfeasible || answer.status == Status::kFailed) {
      ending_ = Ending::kAsRelaxation;
    }
  }
  co_return root;
}

Task<> Search::open() {
  Relaxed root = co_await relax_root();
  if (ending_ != Ending::kNotYet || root.bound == HUGE_VAL) {
    board_.bound = root.bound;
    co_return;
  }
  board_.work_limit = std::max(kSettings.work, kSettings.work_per_relaxation * channel_.effort().work);
  // Neither has a turn just for never having had one.
  branching_.work = continuous_dives_.work = channel_.effort().work;
  root.prices.resize(own_.rows().size());
  set_price_scales(root.prices);
  continuous_bound_ = board_.hull_bound = root.bound;
  board_.hull_prices = root.prices;
  board_.raise_bound(root.bound);
  fractional_agents_ = root.fractional_agents;
  tree_.plant(root.bound, root.prices);
  if (!root.fits) {
    co_return;
  }

  if (!root.stance.is_fractional && own_.can_mix()) {
    own_.keep(own_.evaluate(own_.rounded(root.stance.mean.point)));
  }
  const Box box = own_.widest_box();
  board_.is_warm = co_await start_warm(root);
  // Where the relaxation is cheap or whole, a dive through it gives the first plan.
  constexpr double kCheap = 0.003;
  if (root.fractional_agents == 0 || (!board_.is_warm && channel_.effort().work <= kCheap * kSettings.work)) {
    const DiveStyle style{.mixes = false, .rounding = 0.25};
    co_await dive_from_root(style, &root);
  }
  if (!board_.plan && 2 * root.fractional_agents <= board_.survey.integer_agents) {
    co_await diver_.finish(root);
  }
  if (is_over()) {
    co_return;
  }
  if (board_.hull_bound <= root.bound) {
    co_await relaxations_.enter(box);
    const double priced = co_await relaxations_.price(root);
    board_.hull_bound = std::max(root.bound, priced);
    board_.raise_bound(priced);
    for (int count = 0; count < kSettings.first_explorations && !is_over(); ++count) {
      relaxations_.explore(root.prices, board_.allowance(root.cost));
    }
  }
  co_await dive_through_hull();
}

Task<> Search::dive_through_hull() {
  const Relaxed hull = co_await price_root(kSettings.first_pricings);
  if (!board_.plan && !is_over() && std::isfinite(hull.cost)) {
    co_await diver_.finish(hull);
  }
  const double size = board_.plan ? std::abs(board_.plan->objective) : 0;
  if (board_.is_warm && open_gap() <= kSettings.warm_gap * size) {
    board_.work_limit *= kSettings.warm_share;
  }
  if (!is_over() && !(board_.is_warm && open_gap() <= kSettings.warm_gap * size / 5)) {
    const DiveStyle style;
    co_await dive_from_root(style, nullptr);
  }
}

// The earlier plan and replies may no longer be feasible, so their integers are kept and the rest found anew.
Task<bool> Search::start_warm(const Relaxed& root) {
  const Memory memory = recall(setup_, own_.model());
  const bool is_warm = co_await channel_.any(!memory.plan.empty() && !own_.whole().empty());
  if (!is_warm) {
    co_return false;
  }
  Relaxed earlier{.prices = memory.prices};
  co_await agree_on_prices(earlier.prices, root.prices);
  const bool holds = !memory.plan.empty() && own_.adopt(memory.plan, earlier.prices);
  for (const Numbers& point : memory.replies) {
    own_.adopt(point, earlier.prices);
  }
  const Box box = own_.widest_box();
  const bool is_broken = co_await channel_.any(!holds && !own_.whole().empty());
  // Those who have no part in the earlier plan come to it as fractional agents do.
  earlier.stance = root.stance;
  earlier.stance.is_fractional = !holds && !own_.whole().empty();
  earlier.stance.mean.point = holds ? memory.plan : root.stance.mean.point;
  if (!is_broken) {
    co_await relaxations_.try_plan(earlier.stance.mean.point);
  }
  if (!board_.plan) {
    co_await diver_.finish(earlier);
  }
  earlier.stance = {};
  co_await relaxations_.enter(box);
  const double priced = co_await relaxations_.price(earlier);
  if (priced > board_.hull_bound) {
    board_.hull_bound = priced;
    board_.hull_prices = earlier.prices;
    board_.raise_bound(priced);
  }
  co_return board_.plan.has_value();
}

Task<> Search::agree_on_prices(Numbers& own, const Numbers& otherwise) {
  struct Copies {
    Numbers most;

    void fields(Fields& f) {
      f.list(most, [&](double& price) { f.max(price); });
    }
  };
  Copies copies{own};
  co_await channel_.sum(copies);
  for (std::size_t row = 0; row < own.size(); ++row) {
    const double price = std::abs(copies.most[row]) < kSettings.most_width * board_.price_scales[row]
                             ? copies.most[row]
                             : otherwise[row];
    own[row] = own_.rows()[row].equality ? price : std::max(price, 0.0);
  }
}

Task<Relaxed> Search::price_root(int pricings) {
  const Box box = own_.widest_box();
  co_await relaxations_.enter(box);
  const double size = std::isfinite(board_.hull_bound) ? std::abs(board_.hull_bound) : 0;
  const Relaxed start{board_.hull_bound, board_.hull_prices};
  const HullGoal goal{.pricings = pricings,
                      .width = kSettings.first_width,
                      .accuracy = std::max(board_.allowance(size) / 2,
                                           std::min(kSettings.root_accuracy * size, open_gap() / 10)),
                      .is_root = true};
  const TieBreak none;
  const Relaxed hull = co_await relaxations_.solve_hull(start, goal, none);
  board_.raise_bound(hull.bound);
  tree_.plant(hull.bound, hull.prices);
  fractional_agents_ = hull.fractional_agents;
  hull_slack_ = hull.fits ? hull.cost - hull.bound : HUGE_VAL;
  co_return hull;
}

Task<> Search::dive_from_root(const DiveStyle& style, const Relaxed* start) {
  const double before = channel_.effort().work;
  co_await diver_.dive(own_.widest_box(), style, start);
  (style.mixes ? hull_dives_ : continuous_dives_).work += channel_.effort().work - before;
}

Task<> Search::dive_again() {
  const auto burden = [](const Account& account) {
    return account.work * static_cast<double>(1 + account.failures);
  };
  const bool is_loose = board_.hull_bound - continuous_bound_ > open_gap();
  constexpr double kLooseBurden = 100;
  // Half of the dives round, with weights from 2 down to 1/32.
  const DiveStyle style{
      .mixes = burden(hull_dives_) <= (is_loose ? kLooseBurden : 1) * burden(continuous_dives_),
      .rounding = common_draws_.next() < 0.5 ? 0 : std::ldexp(2, -static_cast<int>(7 * common_draws_.next())),
      .noise = common_draws_.next()};
  const double before = channel_.effort().work;
  DiveEnd end = DiveEnd::kFailed;
  if (board_.plan) {
    end = co_await diver_.dive_near_plan(neighbourhood_, style);
  } else {
    const Box box = own_.widest_box();
    end = co_await diver_.dive(box, style, nullptr);
  }
  constexpr double kFewest = 4;
  constexpr double kGrowth = 1.3;
  constexpr double kShrinking = 0.9;
  const double factor = end == DiveEnd::kNoRoom ? kGrowth : end == DiveEnd::kFailed ? kShrinking : 1;
  neighbourhood_ = std::min(std::max(factor * neighbourhood_, kFewest), board_.survey.integer_agents);
  Account& account = style.mixes ? hull_dives_ : continuous_dives_;
  account.work += channel_.effort().work - before;
  account.failures = end == DiveEnd::kImproved ? 0 : account.failures + 1;
}

Task<> Search::improve() {
  // Each fractional agent needs splits of its own, so a tree closes the gap only where they are few.
  constexpr double kFewAgents = 8;
  const double crowd =
      std::max({fractional_agents_ / kFewAgents, board_.survey.integer_agents / kFewAgents / 3, 1.0});
  const auto failures = static_cast<double>(std::min(hull_dives_.failures, continuous_dives_.failures + 4));
  const double diving = hull_dives_.work + continuous_dives_.work;
  if (board_.survey.integer_agents > 0 && diving * (1 + failures / 2) <= branching_.work * crowd * crowd) {
    co_await dive_again();
    co_return;
  }
  const double before = channel_.effort().work;
  const bool prices_again = board_.hull_bound - continuous_bound_ > open_gap() / 2;
  for (int count = 0; count < kSettings.nodes_per_stage && !is_over() &&
                      channel_.effort().work - before < kSettings.work / 100;
       ++count) {
    co_await tree_.grow(prices_again);
  }
  branching_.work += channel_.effort().work - before;
}

double Search::open_gap() const { return board_.plan ? board_.plan->objective - board_.bound : HUGE_VAL; }

bool Search::is_over() const {
  return board_.rules_out(board_.bound) || tree_.is_exhausted() || (board_.plan && !own_.has_cost());
}

void Search::take_stock() {
  const double work = channel_.effort().work;
  if (open_gap() < (1 - kSettings.gain) * marked_gap_) {
    marked_gap_ = open_gap();
    marked_work_ = work;
  }
  const bool is_spent =
      board_.plan ? work > board_.work_limit || work - marked_work_ > kSettings.patience * board_.work_limit
                  : work > kSettings.planless_work * board_.work_limit;
  if (board_.plan && !own_.has_cost()) {
    ending_ = board_.survey.rays_carry_over ? Ending::kUnbounded : Ending::kUnboundedOrNot;
  } else if (board_.rules_out(board_.bound) ||
             (board_.plan && tree_.is_exhausted() && open_gap() <= board_.blur(board_.plan->objective))) {
    ending_ = Ending::kProved;
  } else if (is_spent || tree_.is_exhausted()) {
    ending_ = Ending::kSpent;
  }
}

Task<> Search::run_stage() {
  if (stage_ == Stage::kOpening) {
    co_await open();
    stage_ = Stage::kPricing;
  } else if (stage_ == Stage::kPricing) {
    if (channel_.effort().work < board_.work_limit && hull_slack_ > (board_.plan ? open_gap() / 5 : 0)) {
      co_await price_root(kSettings.root_pricings);
    }
    stage_ = Stage::kImproving;
  } else {
    co_await improve();
  }
  if (ending_ == Ending::kNotYet) {
    take_stock();
  }
}

void Search::archive(Archive& archive) {
  archive(channel_, own_, board_, relaxations_, diver_, tree_, stage_, ending_, common_draws_,
          continuous_bound_, hull_slack_, fractional_agents_, neighbourhood_, continuous_dives_, hull_dives_,
          branching_, marked_gap_, marked_work_);
}

}  // namespace saddlenet::search
