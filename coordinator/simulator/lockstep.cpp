#include "coordinator/simulator/lockstep.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <exception>
#include <limits>
#include <mutex>
#include <utility>

#include "agent/method/method.hpp"
#include "agent/numeric/cancellation.hpp"
#include "coordinator/simulator/links.hpp"
#include "coordinator/simulator/sampling.hpp"
#include "coordinator/simulator/stop_watch.hpp"
#include "coordinator/simulator/thread_choice.hpp"
#include "coordinator/simulator/work_pool.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kPiecesPerThread = 8;
// Reading the clock costs as much as a tiny agent's round, so one exchange in so many stands for the rest.
// A prime, lest it keep in step with a schedule or with the stopping tests.
constexpr std::int64_t kTimedEvery = 61;
constexpr double kAlwaysTimedSeconds = 10e-6;

struct Seat {
  std::unique_ptr<Method> method;
  // Odd and even exchanges use separate boxes, so that an agent may send while others still receive.
  std::array<std::vector<Payload>, 2> outboxes;
  std::array<std::vector<const Payload*>, 2> inboxes;
  double solve_seconds = 0;
  std::uint64_t messages_sent = 0;
  std::uint64_t bytes_sent = 0;
};

class Lockstep {
 public:
  Lockstep(const std::vector<AgentSetup>& setups, const LockstepOptions& options, RunObserver& observer)
      : setups_(setups),
        options_(options),
        observer_(observer),
        threads_(std::min(options.threads > 0 ? options.threads : usable_cores(),
                          static_cast<int>(setups.size()))),
        pieces_(std::min(setups.size(), kPiecesPerThread * threads_)),
        pool_(threads_, pieces_),
        seats_(setups.size()),
        next_busy_(setups.size(), 1),
        root_(root_of(setups)) {}

  RunReport run() {
    RunReport report;
    watch_.emplace(std::nullopt, options_.interrupts);
    build_agents();
    if (cancelled_) {
      abandon(report, watch_->reason());
      return report;
    }
    observer_.on_started();
    StopWatch& watch = watch_.emplace(setups_.front().solver.time_limit_seconds, options_.interrupts);
    exchange_until_done(watch, report);
    report.seconds = watch.seconds();
    if (failure_) {
      report.cut_short = Status::kFailed;
      report.message = describe_failure();
    }
    if (observer_.wants_samples()) {
      send_samples();
    }
    report.outcomes.reserve(seats_.size());
    for (Seat& seat : seats_) {
      report.outcomes.push_back(seat.method->detailed_outcome());
      seat.method.reset();
    }
    return report;
  }

 private:
  template <typename Action>
  void for_agents_in(std::size_t piece, Action action) {
    const std::size_t end = seats_.size() * (piece + 1) / pieces_;
    const CancellationScope cancellation(cancels_);
    for (std::size_t agent = seats_.size() * piece / pieces_; agent < end && !cancelled_; ++agent) {
      try {
        action(agent);
      } catch (const Cancelled&) {
        cancelled_ = true;
      } catch (...) {
        // The first agent in file order is the one named, whichever thread gets there first.
        const std::scoped_lock lock(failure_mutex_);
        if (!failure_ || agent < failed_agent_) {
          failure_ = std::current_exception();
          failed_agent_ = agent;
        }
      }
    }
  }

  void build_agents() {
    pool_.run([this](std::size_t piece) {
      for_agents_in(piece, [this](std::size_t agent) {
        CancellationScope::poll();
        seats_[agent].method = make_method(setups_[agent]);
        for (auto& outbox : seats_[agent].outboxes) {
          outbox.resize(setups_[agent].neighbours.size());
        }
      });
    });
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    if (cancelled_) {
      return;
    }
    for (const AgentSetup& setup : setups_) {
      for (const Neighbour& neighbour : setup.neighbours) {
        const int slot = slot_of(setups_[neighbour.index], setup.index);
        for (const std::size_t parity : {0U, 1U}) {
          seats_[setup.index].inboxes[parity].push_back(&seats_[neighbour.index].outboxes[parity].at(slot));
        }
      }
      observer_.on_joined(setup.index);
    }
  }

  void exchange_until_done(StopWatch& watch, RunReport& report) {
    const std::function<void(std::size_t)> step_piece = [this](std::size_t piece) {
      for_agents_in(piece, [this](std::size_t agent) { step(agent); });
    };
    const bool sampling = observer_.wants_samples();
    Method& root = *seats_.at(root_).method;
    ThreadChoice choice;
    SampleTimer sample_timer;
    double round_seconds = 0;
    std::int64_t last_timed = 0;
    double now = watch.seconds();
    for (exchange_ = 1; !failure_ && !root.finished() && !abandoning_ && !cancelled_; ++exchange_) {
      stop_request_ = watch.due_request(now);
      abandoning_ = watch.out_of_patience(now);
      const bool slow = round_seconds > kAlwaysTimedSeconds * static_cast<double>(seats_.size());
      const bool timed = sampling && (slow || exchange_ < kTimedEvery || exchange_ % kTimedEvery == 0);
      timing_weight_ = timed ? exchange_ - std::exchange(last_timed, exchange_) : 0;

      if (threads_ > 1 && (options_.threads > 0 || choice.parallel())) {
        pool_.run(step_piece);
      } else {
        for (std::size_t piece = 0; piece < pieces_; ++piece) {
          step_piece(piece);
        }
      }
      round_seconds = -now;
      now = watch.seconds();
      round_seconds += now;
      choice.record_round(round_seconds);

      for (const Measurement& measurement : root.take_measurements()) {
        observer_.on_measurement(measurement);
      }
      if (sampling && sample_timer.due(now)) {
        send_samples();
        const double from = std::exchange(now, watch.seconds());
        sample_timer.taken(from, now);
      }
    }
    if (cancelled_ || (abandoning_ && !root.finished())) {
      abandon(report, watch.reason());
    }
  }

  /// Ends the previous exchange for one agent, and begins this one.
  void step(std::size_t agent) {
    if (exchange_ < next_busy_[agent]) {
      return;
    }
    Seat& seat = seats_[agent];
    using Clock = std::chrono::steady_clock;
    const Clock::time_point start = timing_weight_ > 0 ? Clock::now() : Clock::time_point();
    const auto parity = static_cast<std::size_t>(exchange_ & 1);
    if (exchange_ > next_busy_[agent]) {
      seat.method->receive(seat.inboxes[1 - parity]);
      next_busy_[agent] = exchange_ + seat.method->skip_idle(std::numeric_limits<std::int64_t>::max());
    }
    if (abandoning_ || exchange_ < next_busy_[agent] || seat.method->finished()) {
      return;
    }
    if (stop_request_ != Status::kRunning) {
      seat.method->request_stop(stop_request_);
    }
    const Phase& links = seat.method->links();
    seat.method->send(seat.outboxes[parity]);
    if (timing_weight_ > 0) {
      const std::chrono::duration<double> spent = Clock::now() - start;
      seat.solve_seconds += spent.count() * static_cast<double>(timing_weight_);
      for (const int slot : links.outgoing) {
        const Payload& payload = seat.outboxes[parity][slot];
        seat.messages_sent += timing_weight_;
        seat.bytes_sent +=
            timing_weight_ * sizeof(double) * (payload.state.size() + payload.reductions.size());
      }
    }
  }

  void send_samples() {
    for (std::size_t agent = 0; agent < seats_.size(); ++agent) {
      const Seat& seat = seats_[agent];
      AgentSample sample = sample_of(static_cast<int>(agent), *seat.method);
      sample.solve_seconds = seat.solve_seconds;
      sample.messages_sent = seat.messages_sent;
      sample.bytes_sent = seat.bytes_sent;
      observer_.on_sample(sample);
    }
  }

  [[nodiscard]] std::string describe_failure() const {
    try {
      std::rethrow_exception(failure_);
    } catch (const std::exception& error) {
      return fmt::format("agent {}: {}", setups_[failed_agent_].name, error.what());
    }
  }

  const std::vector<AgentSetup>& setups_;
  LockstepOptions options_;
  RunObserver& observer_;
  int threads_;
  std::size_t pieces_;
  WorkPool pool_;
  std::vector<Seat> seats_;
  std::vector<std::int64_t> next_busy_;  ///< Per agent: the exchange that it has begun, or will begin next.
  std::size_t root_;

  // Set before each exchange, and only read during it.
  std::int64_t exchange_ = 0;
  std::int64_t timing_weight_ = 0;  ///< The exchanges that this one's timing stands for; 0 if not timed.
  Status stop_request_ = Status::kRunning;
  bool abandoning_ = false;

  std::optional<StopWatch> watch_;
  std::function<bool()> cancels_ = [this] { return watch_->cancels(); };
  std::atomic<bool> cancelled_ = false;

  std::mutex failure_mutex_;
  std::exception_ptr failure_;
  std::size_t failed_agent_ = 0;
};

}  // namespace

RunReport simulate_lockstep(const std::vector<AgentSetup>& setups, const LockstepOptions& options,
                            RunObserver& observer) {
  return Lockstep(setups, options, observer).run();
}

}  // namespace saddlenet
