#include "agent/network/search/search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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
      diver_(setup, own_, board_, channel, relaxations_),
      tree_(setup, own_, board_, channel, relaxations_),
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

Task<> Search::open() {
  JointProblem relaxation;
  const JointAnswer answer = co_await channel_.solve(relaxation);
  if (answer.status == Status::kInfeasible || answer.status == Status::kFailed) {
    ending_ = Ending::kAsRelaxation;
    co_return;
  }
  if (answer.status == Status::kUnbounded) {
    own_.drop_cost();
  }
  const bool is_possible = co_await prepare();
  if (!is_possible) {
    board_.bound = HUGE_VAL;
    co_return;
  }
  const TieBreak none;
  Relaxed root;
  if (own_.has_cost() && std::ranges::equal(board_.survey.limits, own_.rows(), {}, {}, &Row::limit)) {
    const Stance stance = own_.stance_in_relaxation(own_.narrowed().own_point(answer.point));
    root = co_await relaxations_.read_continuous(answer, stance);
  } else {
    root = co_await relaxations_.solve_continuous(none);
  }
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

  // Where the relaxation is cheap or nearly whole, a dive through it gives the first plan.
  const Box box = own_.widest_box();
  constexpr double kCheap = 0.005;
  if (2 * root.fractional_agents <= board_.survey.integer_agents ||
      channel_.effort().work <= kCheap * kSettings.work) {
    const DiveStyle style{.mixes = false};
    const double before = channel_.effort().work;
    co_await diver_.dive(box, style, &root);
    continuous_dives_.work = channel_.effort().work - before;
    if (is_over()) {
      co_return;
    }
    co_await relaxations_.enter(box);
  }
  if (!root.stance.is_fractional && own_.can_mix()) {
    Numbers point = root.stance.mean.point;
    std::ranges::for_each(own_.whole(), [&](int column) { point[column] = std::round(point[column]); });
    own_.keep(own_.evaluate(std::move(point)));
  }
  const double priced = co_await relaxations_.price(root);
  root.bound = board_.hull_bound = std::max(root.bound, priced);
  board_.raise_bound(root.bound);
  const HullGoal goal{
      .pricings = kSettings.root_pricings,
      .repairs = kSettings.repair_pricings,
      .accuracy = std::max(board_.allowance(root.cost) / 2, kSettings.root_accuracy * std::abs(root.cost)),
      .is_root = true};
  const Relaxed hull = co_await relaxations_.solve_hull(root, goal, none);
  board_.raise_bound(hull.bound);
  tree_.plant(hull.bound, hull.prices);
  if (hull.fits && !is_over()) {
    fractional_agents_ = hull.fractional_agents;
    const DiveStyle style;
    co_await diver_.dive(box, style, &hull);
  }
}

Task<> Search::dive_again() {
  const auto burden = [](const Account& account) {
    return account.work * static_cast<double>(1 + account.failures);
  };
  const bool is_loose = board_.hull_bound - continuous_bound_ > open_gap();
  const DiveStyle style{.mixes = burden(hull_dives_) <= (is_loose ? 20 : 1) * burden(continuous_dives_),
                        .rounds = common_draws_.next() < 0.5,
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
  const double factor = end == DiveEnd::kNoRoom ? 1.3 : end == DiveEnd::kFailed ? 0.9 : 1;
  neighbourhood_ = std::min(std::max(factor * neighbourhood_, kFewest), board_.survey.integer_agents);
  Account& account = style.mixes ? hull_dives_ : continuous_dives_;
  account.work += channel_.effort().work - before;
  account.failures = end == DiveEnd::kImproved ? 0 : account.failures + 1;
}

Task<> Search::improve() {
  // Each fractional agent needs splits of its own, so a tree closes the gap only where they are few.
  constexpr double kFewAgents = 8;
  const double crowd = std::max(fractional_agents_ / kFewAgents, 1.0);
  const auto failures = static_cast<double>(std::min(hull_dives_.failures, continuous_dives_.failures + 4));
  const double diving = hull_dives_.work + continuous_dives_.work;
  if (board_.survey.integer_agents > 0 && diving * (1 + failures / 2) <= branching_.work * crowd * crowd) {
    co_await dive_again();
    co_return;
  }
  const double before = channel_.effort().work;
  bool prices_again = board_.hull_bound - continuous_bound_ > open_gap() / 2;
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
  const bool is_spent = board_.plan
                            ? work > work_limit_ || work - marked_work_ > kSettings.patience * work_limit_
                            : work > kSettings.planless_work * work_limit_;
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
    stage_ = Stage::kImproving;
    work_limit_ = std::max(kSettings.work, kSettings.work_per_first_dive * channel_.effort().work);
  } else {
    co_await improve();
  }
  if (ending_ == Ending::kNotYet) {
    take_stock();
  }
}

void Search::archive(Archive& archive) {
  archive(channel_, own_, board_, diver_, tree_, stage_, ending_, common_draws_, continuous_bound_,
          fractional_agents_, neighbourhood_, continuous_dives_, hull_dives_, branching_, work_limit_,
          marked_gap_, marked_work_);
}

}  // namespace saddlenet::search
