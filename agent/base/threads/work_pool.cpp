#include "agent/base/threads/work_pool.hpp"

#include <chrono>

namespace saddlenet {
namespace {

/// Between two rounds the wait is shorter than falling asleep and waking would be, so look first.
void await_change(const std::atomic<std::uint32_t>& word, std::uint32_t old) {
  const auto spin_until = std::chrono::steady_clock::now() + std::chrono::microseconds(50);
  while (word.load(std::memory_order_acquire) == old) {
    if (std::chrono::steady_clock::now() > spin_until) {
      word.wait(old);
    }
  }
}

}  // namespace

WorkPool::WorkPool(int threads, std::size_t pieces) : claims_(pieces) {
  for (int helper = 1; helper < threads; ++helper) {
    helpers_.emplace_back([this, first = pieces * helper / threads] { serve(first); });
  }
}

WorkPool::~WorkPool() {
  closing_ = true;
  ++pass_;
  pass_.notify_all();
  for (std::thread& helper : helpers_) {
    helper.join();
  }
}

void WorkPool::run(const std::function<void(std::size_t)>& work) {
  work_ = &work;
  unfinished_ = static_cast<std::uint32_t>(claims_.size());
  const std::uint32_t pass = ++pass_;
  pass_.notify_all();
  take_pieces(pass, 0);
  for (std::uint32_t left = unfinished_; left != 0; left = unfinished_) {
    await_change(unfinished_, left);
  }
}

void WorkPool::serve(std::size_t first_piece) {
  for (std::uint32_t pass = 0;;) {
    await_change(pass_, pass);
    pass = pass_;
    if (closing_) {
      return;
    }
    take_pieces(pass, first_piece);
  }
}

void WorkPool::take_pieces(std::uint32_t pass, std::size_t first_piece) {
  std::uint32_t done = 0;
  for (std::size_t step = 0; step < claims_.size(); ++step) {
    const std::size_t piece = (first_piece + step) % claims_.size();
    std::atomic<std::uint32_t>& claim = claims_[piece].pass;
    // A thread that arrives after its pass has ended finds every claim moved on.
    std::uint32_t unclaimed = pass - 1;
    if (claim.load(std::memory_order_relaxed) == unclaimed &&
        claim.compare_exchange_strong(unclaimed, pass)) {
      (*work_)(piece);
      ++done;
    }
  }
  if (done > 0 && unfinished_.fetch_sub(done) == done) {
    unfinished_.notify_one();
  }
}

}  // namespace saddlenet
