#pragma once

#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

#include "proto/link.hpp"

namespace saddlenet {

/// Minds the loop while the main thread is deep in a computation, so that a long solve does not look like
/// death. Rounds themselves never change threads, which would cost a wake-up each.
///
/// The main thread holds the loop at all times except within an Absence. Handlers therefore never run at the
/// same time as each other or as the main thread's other code; but while away() they must keep off whatever
/// the computation uses.
class StandIn {
 public:
  class Absence {
   public:
    explicit Absence(StandIn& stand_in) : stand_in_(stand_in) {
      stand_in_.away_ = true;
      stand_in_.loop_mutex_.unlock();
    }
    Absence(const Absence&) = delete;
    Absence& operator=(const Absence&) = delete;
    ~Absence() {
      stand_in_.loop_mutex_.lock();
      stand_in_.away_ = false;
    }

   private:
    StandIn& stand_in_;
  };

  explicit StandIn(Loop& loop);
  ~StandIn();

  [[nodiscard]] bool away() const { return away_; }
  /// Throws what a handler threw on the stand-in's thread, if any did.
  void rethrow() const {
    if (fault_) {
      std::rethrow_exception(fault_);
    }
  }

 private:
  void mind(Loop& loop);

  std::mutex loop_mutex_;
  bool away_ = false;
  std::exception_ptr fault_;
  std::mutex sleep_mutex_;
  std::condition_variable dismissal_;
  bool dismissed_ = false;
  std::thread thread_;
};

}  // namespace saddlenet
