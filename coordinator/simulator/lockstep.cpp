#include "coordinator/simulator/lockstep.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <exception>
#include <limits>
#include <utility>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/base/threads/cores.hpp"
#include "agent/base/threads/team.hpp"
#include "agent/base/threads/thread_choice.hpp"
#include "agent/method/method.hpp"
#include "coordinator/simulator/links.hpp"
#include "coordinator/simulator/sampling.hpp"
#include "coordinator/simulator/stop_watch.hpp"

namespace saddlenet {
namespace {

// Reading the clock costs as much as a tiny agent's round, so one exchange in so many stands for the rest.
// A prime, lest it keep in step with a schedule or with the stopping tests.
constexpr std::int64_t kTimedEvery = 61;
constexpr double kAlwaysTimedSeconds = 10e-6;

struct StepFault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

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
        team_(std::min(options.threads > 0 ? options.threads : usable_cores(),
                       static_cast<int>(setups.size()))),
        seats_(setups.size()),
        next_busy_(setups.size(), 1),
        root_(root_of(setups)) {}

  RunReport run() {
    RunReport report;
    watch_.emplace(std::nullopt, options_.interrupts);
    const CancellationScope cancellation(cancels_);
    try {
      build_agents();
    } catch (const Cancelled&) {
      abandon(report, watch_->reason());
      return report;
    }
    observer_.on_started();
    StopWatch& watch = watch_.emplace(setups_.front().solver.time_limit_seconds, options_.interrupts);
    try {
      exchange_until_done(watch, report);
    } catch (const Cancelled&) {
      abandon(report, watch.reason());
    } catch (const StepFault& fault) {
      report.cut_short = Status::kFailed;
      report.message = fault.what();
    }
    report.seconds = watch.seconds();
    if (observer_.wants_samples()) {
      send_samples();
    }
    const CancellationScope to_the_end(nullptr);
    report.outcomes.resize(seats_.size());
    team_.for_each(seats_.size(), [&](std::size_t agent) {
      report.outcomes[agent] = std::exchange(seats_[agent].method, nullptr)->detailed_outcome();
    });
    return report;
  }

 private:
  void build_agents() {
    team_.for_each(seats_.size(), [this](std::size_t agent) {
      CancellationScope::poll();
      seats_[agent].method = make_method(setups_[agent]);
      for (auto& outbox : seats_[agent].outboxes) {
        outbox.resize(setups_[agent].neighbours.size());
      }
    });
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
    const Team::Action step_agent = [this](std::size_t agent) {
      try {
        step(agent);
      } catch (const Cancelled&) {
        throw;
      } catch (const std::exception& error) {
        throw StepFault(fmt::format("agent {}: {}", setups_[agent].name, error.what()));
      }
    };
    const bool sampling = observer_.wants_samples();
    Method& root = *seats_.at(root_).method;
    ThreadChoice choice;
    SampleTimer sample_timer;
    double round_seconds = 0;
    std::int64_t last_timed = 0;
    double now = watch.seconds();
    for (exchange_ = 1; !root.finished() && !abandoning_; ++exchange_) {
      stop_request_ = watch.due_request(now);
      abandoning_ = watch.is_overdue(now);
      const bool slow = round_seconds > kAlwaysTimedSeconds * static_cast<double>(seats_.size());
      const bool timed = sampling && (slow || exchange_ < kTimedEvery || exchange_ % kTimedEvery == 0);
      timing_weight_ = timed ? exchange_ - std::exchange(last_timed, exchange_) : 0;

      team_.for_each(seats_.size(), step_agent, options_.threads > 0 || choice.parallel());
      if (lookahead_.is_due(exchange_)) {
        team_.for_each(seats_.size(), [this](std::size_t agent) { trace(agent); });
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
    if (abandoning_ && !root.finished()) {
      abandon(report, watch.reason());
    }
  }

  /// Ends the previous exchange for one agent, and begins this one.
  void step(std::size_t agent) {
    if (exchange_ < next_busy_[agent]) {
      return;
    }
    lookahead_.during_turn(agent);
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

  void trace(std::size_t agent) {
    lookahead_.renew(agent, [&seat = seats_[agent]](Footprint& footprint) {
      footprint.add(seat.outboxes[0], seat.outboxes[1], seat.inboxes[0], seat.inboxes[1]);
      seat.method->trace(footprint);
    });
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

  const std::vector<AgentSetup>& setups_;
  LockstepOptions options_;
  RunObserver& observer_;
  Team team_;
  Lookahead lookahead_{setups_.size()};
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
};

}  // namespace

RunReport simulate_lockstep(const std::vector<AgentSetup>& setups, const LockstepOptions& options,
                            RunObserver& observer) {
  return Lockstep(setups, options, observer).run();
}

}  // namespace saddlenet
