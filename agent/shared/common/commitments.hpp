// What one member may still be following: its last confirmed schedule, and any that it was sent since. The
// member keeps one of these, and the coordinator one for each member.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/shared/common/setup.hpp"

namespace saddlenet {

/// Every cycle's number is below this.
inline constexpr std::int64_t kLastCycle = std::int64_t{1} << 52;

struct Schedule {
  std::uint64_t run = 0;
  std::int64_t cycle = 0;
  std::vector<NamedValues> contributions;  ///< Empty where they are not known.
};

/// The couplings as they stand in one cycle.
struct Horizon {
  std::span<const Coupling> couplings;
  std::int64_t cycle = 0;
  int shift = 0;
};

class Commitments {
 public:
  Commitments() = default;
  /// Oldest first.
  Commitments(std::vector<Schedule> schedules, bool first_is_confirmed)
      : schedules_(std::move(schedules)), first_is_confirmed_(first_is_confirmed && !schedules_.empty()) {}

  /// Its size stays bounded: old schedules give way to their envelope.
  void add(Schedule sent, const Horizon& horizon);
  /// Both return whether anything changed. The second is for a member that says that it got no later one.
  bool confirm(std::uint64_t run);
  bool confirm_only(std::uint64_t run);

  [[nodiscard]] const std::vector<Schedule>& schedules() const { return schedules_; }
  [[nodiscard]] std::uint64_t latest() const { return schedules_.empty() ? 0 : schedules_.back().run; }
  [[nodiscard]] std::uint64_t confirmed() const { return first_is_confirmed_ ? schedules_.front().run : 0; }
  [[nodiscard]] bool is_unconfirmed() const { return schedules_.size() > (first_is_confirmed_ ? 1 : 0); }
  [[nodiscard]] bool has_contributions() const;

  /// The row-wise worst of the schedules, each moved to that cycle, with 0 in the rows that it lacks. An
  /// equality has no worst side: it gets the oldest schedule, and only the rows that this has.
  [[nodiscard]] std::vector<NamedValues> envelope(const Horizon& horizon) const;
  /// Whether an earlier schedule takes room that the latest does not.
  [[nodiscard]] bool exceeds_latest(const Horizon& horizon) const;

 private:
  std::vector<Schedule> schedules_;
  bool first_is_confirmed_ = false;
};

}  // namespace saddlenet
