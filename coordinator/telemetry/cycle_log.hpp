#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <string>

#include "agent/shared/result/result.hpp"
#include "coordinator/telemetry/view.hpp"

namespace saddlenet {

/// What the displays show of a standing network's cycles. For any thread. Its size does not grow with them.
class CycleLog {
 public:
  void note_began(std::int64_t cycle);
  CycleRecord note_ended(const Result& result, double seconds);
  /// The last usable result of an earlier coordinator.
  void note_earlier(const Result& result);
  void note_last();

  [[nodiscard]] CyclesView view() const;

 private:
  mutable std::mutex mutex_;
  CyclesView view_;
  std::optional<double> good_at_;  ///< On the monotonic clock, which nobody sets.
};

/// "cycle 7: optimal after 12 rounds in 0.3 s, with 19 members; left out: van3 (it is away)".
std::string cycle_line(const CycleRecord& record);
std::string last_good_text(const CyclesView& cycles);

}  // namespace saddlenet
