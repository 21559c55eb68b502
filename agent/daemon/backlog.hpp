#pragma once

#include <deque>
#include <utility>

#include "proto/protocol.hpp"
#include "proto/wire.pb.h"

namespace saddlenet {

/// Batches that arrived while the agents were in use, each with its peer's place.
class Backlog {
 public:
  using Batches = std::deque<std::pair<int, wire::Batch>>;

  [[nodiscard]] bool empty() const { return batches_.empty(); }

  /// False if it is full. The sender will be asked again.
  bool add(int peer, const wire::Batch& batch, std::size_t wire_bytes) {
    if (bytes_ > 4 * kLargestBatchBytes) {
      return false;
    }
    // Decoded, a byte of the message takes up to eight.
    bytes_ += sizeof batch + 8 * wire_bytes;
    batches_.emplace_back(peer, batch);
    return true;
  }

  Batches take() {
    bytes_ = 0;
    return std::exchange(batches_, {});
  }

 private:
  Batches batches_;
  std::size_t bytes_ = 0;
};

}  // namespace saddlenet
