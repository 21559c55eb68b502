#include "agent/shared/common/commitments.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "agent/shared/common/horizon.hpp"

namespace saddlenet {
namespace {

/// The entries that are left of it on that horizon, which may have grown or shrunk.
std::optional<std::span<const double>> rows_left(const Schedule& schedule, const Coupling& coupling,
                                                 const Horizon& horizon) {
  const auto list = std::ranges::find(schedule.contributions, coupling.name, &NamedValues::name);
  if (list == schedule.contributions.end() || list->columns != coupling.columns) {
    return std::nullopt;
  }
  const std::int64_t rows = list->scalar ? 0 : rows_moved(schedule.cycle, horizon.cycle, horizon.shift);
  const std::int64_t gone = std::min<std::int64_t>(rows, list->rows()) * std::max(list->columns, 1);
  const std::span<const double> left = std::span(list->values).subspan(gone);
  return left.first(std::min(left.size(), coupling.rhs.size()));
}

std::vector<NamedValues> worst_of(std::span<const Schedule> schedules, const Horizon& horizon) {
  std::vector<NamedValues> envelope;
  for (const Coupling& coupling : horizon.couplings) {
    const double sign = coupling.sense == Sense::kAtLeast ? -1 : 1;
    std::vector<double> worst(coupling.rhs.size(), -sign * HUGE_VAL);
    bool is_known = false;
    for (const Schedule& schedule : schedules) {
      const auto found = rows_left(schedule, coupling, horizon);
      const std::span<const double> rows = found.value_or(std::span<const double>());
      is_known = is_known || found;
      if (coupling.sense == Sense::kEqual) {
        worst.assign(rows.begin(), rows.end());
        break;
      }
      for (std::size_t row = 0; row < worst.size(); ++row) {
        const double value = row < rows.size() ? rows[row] : 0;
        worst[row] = sign * value > sign * worst[row] ? value : worst[row];
      }
    }
    if (is_known) {
      envelope.push_back({coupling.name, coupling.scalar, std::move(worst), coupling.columns});
    }
  }
  return envelope;
}

}  // namespace

void Commitments::add(Schedule sent, const Horizon& horizon) {
  constexpr std::size_t kMostSchedules = 8;
  if (sent.run == latest()) {
    return;
  }
  for (Schedule& earlier : schedules_) {
    earlier.cycle = std::min(earlier.cycle, sent.cycle);  // The numbering has begun anew.
  }
  schedules_.push_back(std::move(sent));
  if (schedules_.size() > kMostSchedules) {
    // The first two stay: one is confirmed, and the member is probably still at work on the other.
    std::swap(schedules_[2], schedules_[3]);
    schedules_[2].contributions = worst_of(std::span(schedules_).subspan(2, 2),
                                           {horizon.couplings, schedules_[2].cycle, horizon.shift});
    schedules_.erase(schedules_.begin() + 3);
  }
}

bool Commitments::confirm(std::uint64_t run) {
  const auto found = std::ranges::find(schedules_, run, &Schedule::run);
  if (found == schedules_.end() || run == confirmed()) {
    return false;
  }
  schedules_.erase(schedules_.begin(), found);
  first_is_confirmed_ = true;
  return true;
}

bool Commitments::confirm_only(std::uint64_t run) {
  const bool changed = confirm(run);
  if (run == 0 || run != confirmed() || schedules_.size() == 1) {
    return changed;
  }
  schedules_.resize(1);
  return true;
}

bool Commitments::has_contributions() const {
  return std::ranges::any_of(schedules_, [](const Schedule& own) { return !own.contributions.empty(); });
}

std::vector<NamedValues> Commitments::envelope(const Horizon& horizon) const {
  return worst_of(schedules_, horizon);
}

bool Commitments::exceeds_latest(const Horizon& horizon) const {
  constexpr double kRounding = 1e-6;
  if (schedules_.size() < 2) {
    return false;
  }
  const std::vector<NamedValues> latest = worst_of(std::span(schedules_).last(1), horizon);
  return std::ranges::any_of(envelope(horizon), [&](const NamedValues& worst) {
    const auto found = std::ranges::find(latest, worst.name, &NamedValues::name);
    std::vector<double> planned = found == latest.end() ? std::vector<double>() : found->values;
    planned.resize(worst.values.size());
    double largest = 0;
    double excess = 0;
    for (std::size_t row = 0; row < planned.size(); ++row) {
      largest = std::max(largest, std::abs(worst.values[row]));
      excess = std::max(excess, std::abs(worst.values[row] - planned[row]));
    }
    return excess > kRounding * largest;
  });
}

}  // namespace saddlenet
