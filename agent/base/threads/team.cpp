#include "agent/base/threads/team.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>

#include "agent/base/numeric/cancellation.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kPiecesPerThread = 16;

class SharedLoop {
 public:
  explicit SharedLoop(const Team::Action& action) : action_(action) {}

  void run(std::size_t first, std::size_t end) {
    for (std::size_t number = first; number < end && !cancelled_.load(std::memory_order_relaxed); ++number) {
      try {
        action_(number);
      } catch (const Cancelled&) {
        cancelled_ = true;
      } catch (...) {
        const std::scoped_lock lock(mutex_);
        if (!failure_ || number < failed_) {
          failure_ = std::current_exception();
          failed_ = number;
        }
      }
    }
  }

  void rethrow() const {
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    if (cancelled_) {
      throw Cancelled();
    }
  }

 private:
  const Team::Action& action_;
  std::atomic<bool> cancelled_ = false;
  std::mutex mutex_;
  std::exception_ptr failure_;
  std::size_t failed_ = 0;
};

}  // namespace

Team::Team(int threads)
    : threads_(std::max(threads, 1)),
      pieces_(threads_ > 1 ? kPiecesPerThread * threads_ : 0),
      pool_(threads_, pieces_) {}

void Team::for_each(std::size_t count, const Action& action, bool together) {
  SharedLoop loop(action);
  if (together && threads_ > 1 && count > 1) {
    const CancellationScope::Test* cancels = CancellationScope::present();
    pool_.run([&](std::size_t piece) {
      const CancellationScope cancellation(cancels);
      loop.run(count * piece / pieces_, count * (piece + 1) / pieces_);
    });
  } else {
    loop.run(0, count);
  }
  loop.rethrow();
}

}  // namespace saddlenet
