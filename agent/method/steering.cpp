#include "agent/method/steering.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "agent/method/extrapolation.hpp"
#include "agent/numeric/elementary.hpp"

namespace saddlenet {
namespace {

// A restart is due when the residual has fallen to the first share of what it was at the last one, or to
// the second and rises again, or when the steps since then are the third share of all.
constexpr double kSufficientDecay = 0.25;
constexpr double kNecessaryDecay = 0.8;
constexpr double kLongestEpoch = 0.15;
// A jump must promise this share of the residual to be expected without it; less if a restart is due anyway.
constexpr double kJumpGain = 0.35;
constexpr double kJumpGainAtRestart = 0.6;

// Below this share of the state, travel is mostly rounding. Conductances that followed it would wander off.
constexpr double kSettled = 1e-12;

/// Adds the logarithm of a magnitude and a count of 1, or nothing for an unknown one.
void append_magnitude(double magnitude, std::vector<double>& sums) {
  sums.insert(sums.end(), {magnitude > 0 ? portable::log(magnitude) : 0, magnitude > 0 ? 1.0 : 0});
}

double mean_logarithm(std::span<const double> sums) { return sums[1] > 0 ? sums[0] / sums[1] : 0; }

double cost_per_entry(const Context& context) {
  return context.participant->cost_scale() / std::sqrt(std::max(1, context.layout().size()));
}

/// A conductance is a flow over a potential: amount per price for a row, price per amount otherwise.
double conductance_for(double log_amount, double log_cost, bool shared) {
  constexpr double kWidestLogarithm = 140;
  const double logarithm = std::clamp(2 * log_amount - log_cost, -kWidestLogarithm, kWidestLogarithm);
  return portable::exp(shared ? -logarithm : logarithm);
}

/// Sums over all entries of one kind: prices, or shared variables.
struct KindTotals {
  Travel travel;
  double carriers = 0;
};

/// Moves `shift` by `change` at most `pace`, and within `limit` of 0. Returns how far it moved.
double shift_by(double& shift, double change, double pace, double limit) {
  const double before = shift;
  shift = std::clamp(shift + (std::isnan(change) ? 0 : std::clamp(change, -pace, pace)), -limit, limit);
  return shift - before;
}

}  // namespace

Sheet scale_sheet(const Context& context) {
  Sheet sheet;
  append_magnitude(cost_per_entry(context), sheet.head.sums);
  for (const Block& block : context.layout().blocks) {
    std::vector<double>& sums = sheet.parts.emplace_back(Part{block.id, {}}).figures.sums;
    for (int entry = block.first; entry < block.first + block.size; ++entry) {
      append_magnitude(context.participant->entry_scale(entry), sums);
    }
  }
  return sheet;
}

std::vector<double> guess_conductances(const Context& context) {
  std::vector<double> guesses(context.layout().size());
  const double cost = cost_per_entry(context);
  for (int entry = 0; entry < std::ssize(guesses); ++entry) {
    if (const double amount = context.participant->entry_scale(entry); amount > 0 && cost > 0) {
      guesses[entry] = coarsen(
          conductance_for(portable::log(amount), portable::log(cost), entry >= context.layout().row_count));
    }
  }
  return guesses;
}

Sheet first_conductances(const Sheet& total, const Commons& commons) {
  const double cost = mean_logarithm(total.head_sums(2));
  Sheet verdict = Course{Course::Action::kRestart, {}}.to_sheet();
  for (const Part& part : total.parts) {
    std::vector<double>& conductances = verdict.parts.emplace_back(Part{part.block, {}}).figures.sums;
    for (std::span<const double> sums = part.figures.sums; sums.size() >= 2; sums = sums.subspan(2)) {
      conductances.push_back(
          conductance_for(mean_logarithm(sums), cost, is_shared_block(commons, part.block)));
    }
  }
  return verdict;
}

Sheet progress_sheet(const Layout& layout, const Lanes& lanes, std::span<const double> products) {
  Sheet sheet{
      {{lanes.squared_step(), lanes.squared_state()}, {static_cast<double>(lanes.steps_since_restart())}},
      {}};
  sheet.head.sums.insert(sheet.head.sums.end(), products.begin(), products.end());
  const std::vector<Travel> travel = lanes.travel();
  for (const Block& block : layout.blocks) {
    std::vector<double>& sums = sheet.parts.emplace_back(Part{block.id, {{1}, {}}}).figures.sums;
    sums.reserve(1 + 2 * block.size);
    for (const Travel& entry : std::span(travel).subspan(block.first, block.size)) {
      sums.insert(sums.end(), {entry.flow, entry.potential});
    }
  }
  return sheet;
}

Sheet Course::to_sheet(std::vector<Part> factors) const {
  return {{{static_cast<double>(action), damping}, mixture}, std::move(factors)};
}

Course Course::from_sheet(const Sheet& sheet) {
  std::span<const double> numbers = sheet.head_sums(2);
  return {static_cast<Action>(read_whole(numbers, static_cast<double>(Action::kGoBack))), sheet.head.maxima,
          std::clamp(sheet.head.sums[1], kLeastDamping, kMostDamping)};
}

Steering::Steering(const Commons& commons, int delay, std::int64_t first_exchange)
    : commons_(commons), delay_(delay), first_exchange_(first_exchange) {}

Sheet Steering::decide(const Ballot& total) {
  if (total.opened <= changing_until_) {
    return Course{}.to_sheet();
  }
  const std::span<const double> sums = total.sheet.head.sums;
  const double residual = std::sqrt(sums.front());
  double travel = 0;
  for (const Part& part : total.sheet.parts) {
    travel = std::accumulate(part.figures.sums.begin() + 1, part.figures.sums.end(), travel);
  }
  const bool settled =
      std::max(residual, std::sqrt(travel)) <= kSettled * std::sqrt(total.sheet.head.sums.at(1));
  const double steps = total.sheet.head.maxima.front();
  if (steps == 0) {
    return after_restart(total.opened, residual);
  }
  const bool due = residual < kSufficientDecay * first_residual_ ||
                   (residual < kNecessaryDecay * first_residual_ && residual > last_residual_) ||
                   steps > kLongestEpoch * static_cast<double>(total.opened - first_exchange_);
  last_residual_ = residual;
  // The residual falls as 1 / steps, and goes on doing so while the verdict travels.
  const double expected = residual * steps / (steps + delay_);
  Course course{Course::Action::kRestart, {}};
  if (!settled && total.opened >= next_jump_) {
    course.mixture = find_mixture(sums.subspan(2), (due ? kJumpGainAtRestart : kJumpGain) * expected);
  }
  if (!due && course.mixture.empty()) {
    return Course{}.to_sheet();
  }
  course.damping = adapt_damping(residual, steps);
  residual_without_jump_ = course.mixture.empty() ? 0 : expected;
  changing_until_ = total.opened + delay_;
  return course.to_sheet(settled ? relax(total.sheet) : balance(total.sheet));
}

Sheet Steering::after_restart(std::int64_t exchange, double residual) {
  constexpr double kJumpLeeway = 2;
  constexpr int kMostDoublings = 30;
  first_residual_ = last_residual_ = residual;
  const double expected = std::exchange(residual_without_jump_, 0);
  if (expected == 0) {
    return Course{}.to_sheet();
  }
  if (residual <= kJumpLeeway * expected) {
    failed_jumps_ = 0;
    return Course{}.to_sheet();
  }
  // Each failure costs a delay's worth of rounds, so repeated ones must become rare.
  failed_jumps_ = std::min(failed_jumps_ + 1, kMostDoublings);
  changing_until_ = exchange + delay_;
  next_jump_ = changing_until_ + (std::int64_t{delay_} << failed_jumps_);
  return Course{Course::Action::kGoBack, {}, damping_}.to_sheet();
}

// Where the residual falls faster than a restart can be agreed on, momentum only holds it back.
double Steering::adapt_damping(double residual, double steps) {
  constexpr double kFewSteps = 8;
  const bool quick = residual < kNecessaryDecay * first_residual_ && steps <= delay_ + kFewSteps;
  damping_ = std::clamp(damping_ * (quick ? 2 : 0.6), kLeastDamping, kMostDamping);
  return damping_;
}

// A solution stays one under any conductances. But if they have strayed so far that rounding swallows the
// steps, the way on is back toward the first ones.
std::vector<Part> Steering::relax(const Sheet& total) {
  std::vector<Part> factors;
  std::size_t entry = 0;
  for (const Part& part : total.parts) {
    std::vector<double>& own = factors.emplace_back(Part{part.block, {}}).figures.sums;
    const double common = common_shifts_[is_shared_block(commons_, part.block) ? 1 : 0];
    for (std::size_t i = 0; i < part.figures.sums.size() / 2; ++i, ++entry) {
      own.push_back(portable::exp(-(common + (entry < own_shifts_.size() ? own_shifts_[entry] : 0)) / 2));
    }
  }
  for (std::vector<double>* shifts : {&common_shifts_, &own_shifts_}) {
    std::ranges::transform(*shifts, shifts->begin(), [](double shift) { return shift / 2; });
  }
  return factors;
}

// The best conductance makes flow and potential equally far from the solution, and their travel since the
// last restart stands in for that. Each restart goes half of the way there, on a logarithmic scale.
std::vector<Part> Steering::balance(const Sheet& total) {
  // An entry that has travelled less than this share of the average mostly follows the others.
  constexpr double kQuietShare = 0.05;
  constexpr double kCommonPace = 2.3;
  constexpr double kOwnPace = 1.5;
  // Beyond the first limit an entry goes on alone, as one that must drift far would drag the others along.
  constexpr double kCommonLimit = 8;
  constexpr double kOwnLimit = 35;

  std::array<KindTotals, 2> kinds;
  std::size_t entry_count = 0;
  for (const Part& part : total.parts) {
    const std::vector<double>& sums = part.figures.sums;
    KindTotals& kind = kinds.at(is_shared_block(commons_, part.block) ? 1 : 0);
    for (std::size_t i = 1; i + 1 < sums.size(); i += 2, ++entry_count) {
      kind.travel.flow += sums[i];
      kind.travel.potential += sums[i + 1];
      kind.carriers += sums[0];
    }
  }
  own_shifts_.resize(entry_count);
  std::array<double, 2> common{};
  std::array<double, 2> unspent{};
  for (std::size_t kind = 0; kind < kinds.size(); ++kind) {
    const Travel& all = kinds.at(kind).travel;
    double unlimited = 0;
    const double wanted =
        shift_by(unlimited, portable::log(all.flow / all.potential) / 4, kCommonPace, HUGE_VAL);
    common.at(kind) = shift_by(common_shifts_[kind], wanted, kCommonPace, kCommonLimit);
    unspent.at(kind) = wanted - common.at(kind);
  }

  std::vector<Part> factors;
  auto own_shift = own_shifts_.begin();
  for (const Part& part : total.parts) {
    const std::vector<double>& sums = part.figures.sums;
    const std::size_t kind = is_shared_block(commons_, part.block) ? 1 : 0;
    const Travel& all = kinds.at(kind).travel;
    std::vector<double>& own = factors.emplace_back(Part{part.block, {}}).figures.sums;
    for (std::size_t i = 1; i + 1 < sums.size(); i += 2) {
      const double quiet = kQuietShare * sums[0] / kinds.at(kind).carriers;
      const double imbalance =
          portable::log((sums[i] / all.flow + quiet) / (sums[i + 1] / all.potential + quiet));
      const double share = (sums[i] + sums[i + 1]) / (all.flow + all.potential);
      double change = shift_by(*own_shift, imbalance / 4, kOwnPace, kOwnLimit);
      change += shift_by(*own_shift++, unspent.at(kind) * share / (share + quiet), kCommonPace, kOwnLimit);
      own.push_back(portable::exp(common.at(kind) + change));
    }
  }
  return factors;
}

void Steering::archive(Archive& archive) {
  archive(changing_until_, first_residual_, last_residual_, residual_without_jump_, next_jump_, failed_jumps_,
          damping_, own_shifts_);
  archive.fixed(common_shifts_);
}

}  // namespace saddlenet
