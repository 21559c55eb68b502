#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "agent/base/numeric/prefetch.hpp"
#include "agent/shared/common/payload.hpp"

namespace saddlenet {

struct NumberedPayload {
  std::int64_t exchange = 0;
  Payload payload;
};

/// A ring whose entries keep their state's buffer when popped, so that most exchanges allocate nothing.
class PayloadQueue {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  NumberedPayload& operator[](std::size_t place) { return ring_[(first_ + place) & (ring_.size() - 1)]; }
  const NumberedPayload& operator[](std::size_t place) const {
    return ring_[(first_ + place) & (ring_.size() - 1)];
  }

  /// The new last entry, which still holds whatever was there before.
  NumberedPayload& push() {
    if (size_ == ring_.size()) {
      std::rotate(ring_.begin(), ring_.begin() + static_cast<std::ptrdiff_t>(first_), ring_.end());
      first_ = 0;
      ring_.resize(std::max<std::size_t>(2, 2 * size_));
    }
    return (*this)[size_++];
  }

  void pop_through(std::int64_t exchange) {
    while (size_ > 0 && ring_[first_].exchange <= exchange) {
      ring_[first_].payload.reductions = std::vector<double>();
      first_ = (first_ + 1) & (ring_.size() - 1);
      --size_;
    }
  }

  /// The place of the first entry after `exchange`, given that exchanges rise.
  [[nodiscard]] std::size_t first_after(std::int64_t exchange) const {
    std::size_t place = size_;
    while (place > 0 && (*this)[place - 1].exchange > exchange) {
      --place;
    }
    return place;
  }

  void trace(Footprint& footprint) const {
    footprint.add(ring_);
    for (const NumberedPayload& entry : std::span(ring_).first(std::min<std::size_t>(ring_.size(), 2))) {
      footprint.add(entry.payload.state);
    }
  }

  /// Begins to fetch the buffer that the next push() will give.
  void expect_push() const {
    if (size_ < ring_.size()) {
      const std::vector<double>& state = (*this)[size_].payload.state;
      prefetch(state.data(), state.size() * sizeof(double));
    }
  }

 private:
  std::vector<NumberedPayload> ring_;  ///< Its size is a power of two.
  std::size_t first_ = 0;
  std::size_t size_ = 0;
};

}  // namespace saddlenet
