// Among thousands of agents in a process, one's data has always left the cache by its next turn. Fetching its
// many small vectors one after another then takes longer than its sums.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace saddlenet {

inline void prefetch(const void* data, std::size_t bytes) {
  constexpr std::size_t kLine = 64;
  for (std::size_t offset = 0; offset < std::min(bytes, 8 * kLine); offset += kLine) {
    __builtin_prefetch(static_cast<const char*>(data) + offset);
    asm volatile("");  // Or GCC drops the loop as having no effect.
  }
}

/// The memory that an agent's next exchange will touch. It is only a hint, and may be out of date.
class Footprint {
 public:
  void clear() { count_ = 0; }

  template <class... Vectors>
  void add(const Vectors&... vectors) {
    (add_bytes(vectors.data(), std::span(vectors).size_bytes()), ...);
  }
  template <class Object>
  void add_object(const Object& object) {
    add_bytes(&object, sizeof object);
  }

  /// All at once would stall the processor, which can wait for only a few dozen lines at a time.
  void fetch(std::size_t share = 0, std::size_t shares = 1) const {
    for (std::size_t k = share; k < count_; k += shares) {
      for (std::size_t line = 0; line < lines_[k]; ++line) {
        __builtin_prefetch(starts_[k] + line * kLine, 0, 2);
        asm volatile("");  // Or GCC drops the loop as having no effect.
      }
    }
  }

 private:
  static constexpr std::size_t kLine = 64;
  static constexpr std::size_t kMostLines = 32;
  static constexpr std::size_t kMostParts = 72;

  void add_bytes(const void* data, std::size_t bytes) {
    if (bytes > 0 && count_ < kMostParts) {
      const std::size_t skew = reinterpret_cast<std::uintptr_t>(data) % kLine;
      starts_[count_] = static_cast<const char*>(data);
      lines_[count_++] = std::min((skew + bytes + kLine - 1) / kLine, kMostLines);
    }
  }

  std::array<const char*, kMostParts> starts_{};
  std::array<std::uint8_t, kMostParts> lines_{};
  std::uint8_t count_ = 0;
};

/// For agents that take their turns in order: while one works, the next one's data is on its way.
class Lookahead {
 public:
  /// A few hundred stay in the cache as it is.
  explicit Lookahead(std::size_t count = 0) : footprints_(count < 256 ? 0 : count) {}

  void during_turn(std::size_t place, std::size_t share = 0, std::size_t shares = 1) const {
    if (place + 1 < footprints_.size()) {
      footprints_[place + 1].fetch(share, shares);
    }
  }

  /// Call it between passes. `trace(footprint)` lists that agent's memory.
  template <class Trace>
  void renew(std::size_t place, const Trace& trace) {
    footprints_[place].clear();
    trace(footprints_[place]);
  }
  /// Memory moves mostly in the first exchanges, and then at restarts.
  [[nodiscard]] bool is_due(std::int64_t pass) const { return !footprints_.empty() && pass % 24 == 3; }

 private:
  std::vector<Footprint> footprints_;
};

}  // namespace saddlenet
