#include "agent/method/interior/joint_solve.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/method/interior/settings.hpp"
#include "agent/method/interior/warm_point.hpp"
#include "agent/solver/conic/course.hpp"
#include "agent/solver/conic/fading.hpp"
#include "agent/solver/conic/resizing.hpp"

namespace saddlenet {

void JointSolve::State::archive(Archive& archive) {
  archive(stage, attempt, warm, sizes.columns, sizes.rows, best.point.x, best.point.z, best.error, best.gap,
          cost_size, infeasible_alone, certificate, calmest, eased_sides);
  archive(iterate.point.x, iterate.point.z, iterate.s, iterate.residual, iterate.kappa, iterate.mu,
          iterate.degree, iterate.curved, iterate.start_magnitudes.primal, iterate.start_magnitudes.dual,
          iterate.magnitudes.primal, iterate.magnitudes.dual, iterate.own_magnitudes.primal,
          iterate.own_magnitudes.dual, iterate.fine, iterate.distance, iterate.cleaned);
  archive(watch.steps, watch.idle_steps, watch.least_mu, watch.marked_mu, watch.marked_distance,
          watch.marked_error);
  archive.fixed(offer.point, offer.consensus, offer.outflows, offer.shared_duals);
  archive(offer.local_gap, offer.estimated_gap, offer.step, offer.exhausted);
}

JointSolve::JointSolve(const Context& context, const JointPart& part, conic::NewtonSystem& system)
    : context_(context), part_(part), system_(system) {
  const Layout& layout = context.layout();
  Candidate& offer = state_.offer;
  offer.point = context.starting_point();
  offer.consensus = context.starting_consensus(offer.point);
  offer.outflows.resize(layout.size());
  offer.shared_duals.resize(layout.size() - layout.row_count);
  offer.step = offer.state = 1;
}

void JointSolve::check_fit() const {
  const std::size_t n = part_.problem.columns();
  const std::size_t m = part_.problem.rows();
  const auto fits = [&](const conic::PrimalDual& point) {
    return point.x.size() == n && point.z.size() == m;
  };
  const conic::InteriorState& at = state_.iterate;
  Archive::expect(state_.stage <= Stage::kOver && state_.attempt >= 0 &&
                  state_.attempt < std::ssize(conic::kCourse));
  Archive::expect((state_.calmest.size() == n || (state_.attempt == 0 && state_.stage <= Stage::kStarting)) &&
                  (state_.eased_sides.empty() || state_.eased_sides.size() == m));
  Archive::expect(state_.stage == Stage::kSizing ||
                  (state_.sizes.columns.size() == n && state_.sizes.rows.size() == m));
  Archive::expect((state_.stage <= Stage::kStarting && state_.attempt == 0) ||
                  (fits(at.point) && at.s.size() == m && at.residual.size() == n + m));
  Archive::expect(state_.best.point.x.empty() || fits(state_.best.point));
}

const conic::Problem& JointSolve::posed() {
  if (!state_.eased_sides.empty() && !eased_) {
    eased_ = part_.problem;
    eased_->b = state_.eased_sides;
  }
  return !state_.eased_sides.empty() ? *eased_ : part_.problem;
}

conic::InteriorPoint& JointSolve::iteration() {
  if (!iteration_ || state_.stage == Stage::kStarting) {
    iteration_.emplace(posed(), state_.sizes, system_,
                       kJoint.attempts.at(conic::kCourse.at(state_.attempt).settings), state_.iterate);
  }
  return *iteration_;
}

// Each agent equilibrates its own part. On the border all then take about the size that the largest
// coefficient asks for, as Ruiz's method would.
conic::Task<> JointSolve::share_sizes() {
  const conic::Problem& problem = part_.problem;
  const int n = problem.columns();
  const conic::Sizing sizing = conic::kCourse.at(state_.attempt).sizing;
  conic::Equilibration& sizes = state_.sizes =
      sizing == conic::Sizing::kByMatrix       ? conic::equilibrate(problem)
      : sizing == conic::Sizing::kByRightSides ? conic::sizes_by_right_sides(problem)
                                               : conic::sizes_at(problem, state_.iterate.point.x);
  std::vector<double> squares(problem.shares.size());
  std::vector<double> fourth_powers(squares.size());
  std::vector<bool> is_slack(n);
  for (const auto& [column, row] : part_.slacks) {
    is_slack[column] = true;
  }
  for (const int unknown : part_.front.unknowns) {
    double size = unknown < n ? 1 / sizes.columns[unknown] : 0;
    if (unknown >= n) {
      problem.A.each(unknown - n, [&](int column, double value) {
        size = is_slack[column] ? size : std::max(size, std::abs(value) * sizes.columns[column]);
      });
    }
    squares[unknown] = size * size;
    fourth_powers[unknown] = squares[unknown] * squares[unknown];
  }
  double rows = problem.rows();
  double warm_rows = has_kept_iterate(context_, part_) ? rows : 0;
  conic::Sweep sweep;
  sweep.spread = {squares, fourth_powers};
  sweep.sums = {&rows, &warm_rows};
  co_await system_.make(sweep);
  state_.warm = state_.attempt == 0 && warm_rows > kJoint.least_warm_share * rows;
  for (const int unknown : part_.front.unknowns) {
    const double size = fourth_powers[unknown] > 0 ? std::sqrt(fourth_powers[unknown] / squares[unknown]) : 1;
    (unknown < n ? sizes.columns[unknown] : sizes.rows[unknown - n]) = unknown < n ? 1 / size : size;
  }
  for (const auto& [column, row] : part_.slacks) {
    sizes.columns[column] = sizes.rows[row];
  }
  for (int row = 0; row < problem.rows(); ++row) {
    if (problem.A.length(row) == 1 && problem.share_of(n + row) == conic::Share::kWhole) {
      problem.A.each(row, [&](int column, double value) {
        const bool resized = is_slack[column] || problem.share_of(column) != conic::Share::kWhole;
        sizes.rows[row] = resized ? std::abs(value) * sizes.columns[column] : sizes.rows[row];
      });
    }
  }
}

conic::Task<> JointSolve::make_offer(const Estimate& estimate) {
  const conic::Problem& problem = part_.problem;
  const Layout& layout = context_.layout();
  const conic::PrimalDual& at = estimate.point;
  // The multipliers of a shared variable must add up to 0 over its carriers, beyond what the iterate
  // achieves. That takes a sweep, so an iterate that is not worth a check offers 0.
  std::vector<double> own_slopes;
  std::vector<double> total_slopes;
  if (!context_.public_data().shared.empty()) {
    own_slopes.resize(problem.shares.size());
    problem.multiply(at.x, at.z, own_slopes);
    std::transform(problem.q.begin(), problem.q.end(), own_slopes.begin(), own_slopes.begin(), std::plus{});
  }
  const bool with_flows = !own_slopes.empty() && std::isfinite(estimate.error);
  if (with_flows) {
    total_slopes = own_slopes;
    conic::Sweep sweep;
    sweep.spread = {total_slopes};
    co_await system_.make(sweep);
  }
  Candidate& offer = state_.offer;
  context_.model->read_point(at.x, offer.point);
  for (std::size_t index = 0; index < layout.blocks.size(); ++index) {
    const Block& block = layout.blocks[index];
    for (int entry = block.first; entry < block.first + block.size; ++entry) {
      const int unknown = part_.entry_unknowns[entry];
      if (block.shared) {
        offer.consensus[entry] = offer.point[unknown];
        offer.shared_duals[entry - layout.row_count] = -own_slopes[unknown];
        offer.outflows[entry] =
            with_flows ? total_slopes[unknown] / context_.setup.routes[index].members - own_slopes[unknown]
                       : 0;
      } else {
        const double price = at.z[unknown - problem.columns()];
        offer.consensus[entry] = layout.entries[entry].signed_price ? price : std::max(price, 0.0);
      }
    }
  }
  offer.estimated_gap = system_.share_of_constants() * estimate.gap;
  offer.local_gap.reset();
}

// The check bounds the conic cost at the iterate. The offer is that point within its bounds, with true atoms.
double JointSolve::cost_beyond(std::span<const double> x) const {
  const conic::Problem& problem = part_.problem;
  double conic_cost = problem.constant + dot(problem.q, x);
  for (int j = 0; j < problem.columns(); ++j) {
    conic_cost += x[j] * problem.P.dot(j, x) / 2;
  }
  std::vector<double> rows(context_.layout().row_count);
  return std::abs(context_.model->value(state_.offer.point, rows) - conic_cost);
}

bool JointSolve::is_infeasible_alone(double leniency) {
  conic::PrimalDual own = state_.iterate.point;
  for (const int unknown : part_.front.unknowns) {
    if (unknown >= part_.problem.columns()) {
      own.z[unknown - part_.problem.columns()] = 0;
    }
  }
  conic::Parties alone;
  const conic::Certificate found =
      conic::find_certificate(posed(), state_.sizes, own, alone, {.ray = false}).get();
  return found.verdict == conic::Verdict::kInfeasible &&
         conic::proves_infeasible(posed(), found.vector, alone, leniency).get();
}

conic::Task<bool> JointSolve::ease() {
  std::vector<double> sides;
  const bool eased = co_await conic::ease_to_fit(leniency(), part_.problem, state_.calmest, system_, sides);
  if (eased) {
    state_.eased_sides = std::move(sides);
  }
  co_return eased;
}

// An agent whose own constraints cannot be met is the one to name, so that comes first.
conic::Task<bool> JointSolve::seek_certificate(conic::Sought sought) {
  const bool alone = sought.infeasibility && is_infeasible_alone(0);
  double anyone = alone ? 1 : 0;
  double widely = alone && is_infeasible_alone(leniency()) ? 1 : 0;
  conic::Sweep sweep;
  sweep.maxima = {&anyone, &widely};
  co_await system_.make(sweep);
  conic::Certificate found;
  if (anyone == 0) {
    found = co_await conic::find_certificate(posed(), state_.sizes, state_.iterate.point, system_, sought);
  }
  if (found.verdict == conic::Verdict::kInfeasible) {
    const bool wide = co_await conic::proves_infeasible(posed(), found.vector, system_, leniency());
    widely = wide ? 1 : 0;
  }
  bool eased = false;
  if ((anyone != 0 || found.verdict == conic::Verdict::kInfeasible) && widely == 0 &&
      !conic::kCourse.at(state_.attempt).eased) {
    eased = co_await ease();
  }
  if (eased) {
    state_.attempt = conic::kEasedToEnd;
    state_.stage = Stage::kSizing;
  }
  if (!eased && (anyone != 0 || found.verdict != conic::Verdict::kInaccurate)) {
    state_.infeasible_alone = alone;
    state_.certificate = found.verdict;
    state_.stage = Stage::kOver;
  }
  co_return eased || state_.stage == Stage::kOver;
}

conic::Task<> JointSolve::weigh(Estimate& estimate) {
  const conic::OptimalityError error =
      co_await conic::check_optimality(part_.problem, estimate.point, system_);
  estimate.error = error.relative();
  state_.cost_size = std::isfinite(error.cost_size) ? error.cost_size : HUGE_VAL;
  estimate.gap = estimate.error <= context_.tolerance() ? error.gap : std::min(estimate.gap, error.gap);
  if (estimate.error < state_.best.error) {
    state_.best = estimate;
  }
}

conic::Task<> JointSolve::assess(bool moved) {
  const conic::InteriorState& at = state_.iterate;
  const double goal = kJoint.goal_share * context_.tolerance();
  Estimate latest{.point = at.point, .gap = at.mu * at.degree};
  const bool may_pass = latest.gap <= kJoint.checked_gap * context_.tolerance() * state_.cost_size;
  if (!moved || (may_pass && conic::AttemptWatch::is_worth_checking(at))) {
    co_await weigh(latest);
  }
  if (state_.attempt == 0 && (state_.calmest.empty() || conic::is_calm(at.mu, state_.watch.least_mu))) {
    state_.calmest = at.point.x;
  }
  const bool passed = latest.error <= goal;
  const bool spent = !state_.watch.goes_on(at, state_.best.error) || !moved;
  const conic::Sought grown =
      state_.watch.may_show_certificate(at) ? conic::Sought::by_growth(at) : conic::Sought{false, false};
  bool refuted = false;
  if (!passed && (spent || grown.infeasibility || grown.ray)) {
    // A certificate must cancel to twelve digits.
    state_.iterate.fine = true;
    refuted = co_await seek_certificate(spent ? conic::Sought{} : grown);
  }
  if (spent && !refuted && at.curved && state_.best.error > goal) {
    Estimate faded = latest;
    co_await conic::drop_faded_multipliers(part_.problem, context_.tolerance() * state_.cost_size,
                                           faded.point, system_);
    co_await weigh(faded);
  }
  const Estimate& shown = spent && !state_.best.point.x.empty() ? state_.best : latest;
  co_await make_offer(shown);
  if (passed || (spent && shown.error <= context_.tolerance())) {
    state_.offer.local_gap = state_.offer.estimated_gap + cost_beyond(shown.point.x);
  }
  state_.offer.step = spent ? 0 : 1;
  if (!refuted) {
    state_.stage = spent ? Stage::kResting : passed ? Stage::kPausing : Stage::kStepping;
  }
}

conic::Task<> JointSolve::idle(int sweeps) {
  for (int count = 0; count < sweeps; ++count) {
    const conic::Sweep sweep;
    co_await system_.make(sweep);
  }
}

conic::Task<> JointSolve::move_on() {
  std::optional<int> next = static_cast<int>(state_.attempt);
  state_.eased_sides.clear();
  for (bool possible = false; next && !possible;) {
    next = conic::attempt_after(*next, state_.iterate.curved, state_.best.error);
    possible = !next || !conic::kCourse.at(*next).eased;
    if (!possible) {
      possible = co_await ease();
    }
  }
  if (next) {
    state_.attempt = *next;
    state_.stage = Stage::kSizing;
  } else {
    state_.stage = Stage::kOver;
    state_.offer.step = 1;
    state_.offer.exhausted = context_.tolerance() > 0;
  }
}

conic::Task<bool> JointSolve::run_stage() {
  const Stage stage = state_.stage;
  if (stage == Stage::kSizing) {
    co_await share_sizes();
    state_.stage = Stage::kStarting;
  } else if (stage == Stage::kStarting) {
    state_.watch = {};
    state_.cost_size = HUGE_VAL;
    std::optional<conic::PrimalDual> warm;
    if (state_.warm) {
      warm = co_await warm_point(context_, part_, system_);
    }
    co_await iteration().start(std::move(warm));
    co_await assess(true);
  } else if (stage == Stage::kStepping) {
    const bool moved = co_await iteration().step();
    co_await assess(moved);
  } else {
    co_await idle(stage == Stage::kResting ? 2 : 1);
  }
  if (stage == Stage::kPausing) {
    state_.stage = Stage::kStepping;
  } else if (stage == Stage::kResting && std::exchange(state_.warm, false)) {
    state_.stage = Stage::kStarting;
  } else if (stage == Stage::kResting) {
    co_await move_on();
  }
  co_return stage == Stage::kStarting || stage == Stage::kStepping || state_.stage == Stage::kOver;
}

}  // namespace saddlenet
