// The network and the faults that a simulated run is put through.
#pragma once

#include <cstdint>
#include <random>
#include <string>

namespace saddlenet {

struct Faults {
  double loss = 0;  ///< Chances per message.
  double duplication = 0;
  double reordering = 0;
  double delay_seconds = 0;  ///< Each message takes up to this much longer, at random.
  double partitions = 0;     ///< Chances per round, for the network as a whole.
  double crashes = 0;

  [[nodiscard]] bool lose_messages() const { return loss > 0 || partitions > 0 || crashes > 0; }
  [[nodiscard]] bool any() const {
    return lose_messages() || duplication > 0 || reordering > 0 || delay_seconds > 0;
  }
};

struct Conditions {
  std::uint64_t seed = 0;
  double latency_seconds = 0.001;  ///< One way, on every link.
  double bits_per_second = 0;      ///< Of each agent's uplink; 0 is unlimited.
  Faults faults;

  /// The longest that a message takes, unless it is reordered or queued.
  [[nodiscard]] double crossing_seconds() const { return latency_seconds + faults.delay_seconds; }
};

/// The standard's distributions differ between libraries; these give one sequence everywhere.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  double fraction() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }
  bool chance(double probability) { return probability > 0 && fraction() < probability; }
  /// From 0 to `count` - 1.
  int below(int count) { return static_cast<int>(fraction() * count); }

 private:
  std::mt19937_64 engine_;
};

/// A mix of faults of the seed's own. Each kind is sometimes left out, since one can hide another.
Faults draw_faults(std::uint64_t seed);

/// What befell a run. Counts per agent are of what it sent, resends and acknowledgements included.
struct NetworkFigures {
  double seconds = 0;  ///< Simulated time until the last agent had the answer. Solving takes none.
  double messages_per_agent = 0;
  double bytes_per_agent = 0;
  std::uint64_t largest_bytes_per_agent = 0;
  std::int64_t lost = 0;
  std::int64_t duplicated = 0;
  std::int64_t reordered = 0;
  std::int64_t resends = 0;
  std::int64_t partitions = 0;
  std::int64_t crashes = 0;
};

/// The result file's `simulation` block.
std::string figures_json(const Conditions& conditions, const NetworkFigures& figures);
/// Lines for the closing summary.
std::string figures_text(const Conditions& conditions, const NetworkFigures& figures);

}  // namespace saddlenet
