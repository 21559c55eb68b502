#include "coordinator/simulator/networked.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/network/rounds/rounds.hpp"
#include "agent/network/rounds/stall_timer.hpp"
#include "coordinator/simulator/agenda.hpp"
#include "coordinator/simulator/links.hpp"
#include "coordinator/simulator/sampling.hpp"
#include "coordinator/simulator/stop_watch.hpp"

namespace saddlenet {
namespace {

/// What protobuf and ZeroMQ put around a message's numbers. TCP and encryption are not counted.
constexpr std::size_t kEnvelopeBytes = 36;
// In crossings of a link.
constexpr double kStuckAfter = 3;
constexpr double kLongestOutage = 40;
constexpr double kLongestWrite = 2;
/// So many probes per agent with no progress anywhere are a deadlock, not bad luck.
constexpr std::int64_t kProbesToStall = 100'000;

class NetworkedSimulation {
 public:
  NetworkedSimulation(const std::vector<AgentSetup>& setups, const Conditions& conditions,
                      RunObserver& observer)
      : setups_(setups),
        conditions_(conditions),
        observer_(observer),
        dice_(conditions.seed),
        links_(setups, conditions, dice_, figures_),
        hosts_(setups.size()),
        root_(root_of(setups)) {}

  NetworkedRun run(const std::atomic<int>* interrupts) {
    for (int agent = 0; agent < std::ssize(hosts_); ++agent) {
      Host& host = hosts_[agent];
      host.simulation = this;
      host.agent = agent;
      for (const Neighbour& neighbour : setups_[agent].neighbours) {
        host.their_slots.push_back(slot_of(setups_[neighbour.index], agent));
      }
      boot(host);
      agenda_.schedule(0, NetworkEvent::Kind::kRestart, agent);
      observer_.on_joined(agent);
    }
    observer_.on_started();
    StopWatch watch(setups_.front().solver.time_limit_seconds, interrupts);
    RunReport report;
    try {
      const std::function<bool()> cancels = [&] { return watch.cancels(); };
      const CancellationScope cancellation(cancels);
      play(watch, report);
    } catch (const Cancelled&) {
      abandon(report, watch.reason());
    } catch (const std::exception& error) {
      report.cut_short = Status::kFailed;
      report.message = fmt::format("agent {}: {} (seed {}, {:.6f} simulated seconds in)",
                                   setups_[acting_].name, error.what(), conditions_.seed, agenda_.now());
    }
    report.seconds = watch.seconds();
    if (observer_.wants_samples()) {
      send_samples();
    }
    for (Host& host : hosts_) {
      report.outcomes.push_back(host.rounds->method().detailed_outcome());
      figures_.messages_per_agent += static_cast<double>(host.messages_sent);
      figures_.bytes_per_agent += static_cast<double>(host.bytes_sent);
      figures_.largest_bytes_per_agent = std::max(figures_.largest_bytes_per_agent, host.bytes_sent);
      figures_.resends += static_cast<std::int64_t>(host.rounds->counters().resends);
      host.rounds.reset();
    }
    figures_.messages_per_agent /= static_cast<double>(hosts_.size());
    figures_.bytes_per_agent /= static_cast<double>(hosts_.size());
    return {std::move(report), figures_};
  }

 private:
  /// One agent's machine: what is in its memory dies in a crash, and what is on its disk does not.
  struct Host : Transport {
    NetworkedSimulation* simulation = nullptr;
    int agent = 0;
    std::vector<int> their_slots;

    bool up = false;
    int life = 0;
    std::unique_ptr<Rounds> rounds;
    std::optional<Snapshot> being_written;
    std::optional<Snapshot> on_disk;
    StallTimer stall{0};
    bool at_rest = false;  ///< It could exit.

    std::int64_t furthest = 0;
    bool has_answered = false;
    std::uint64_t messages_sent = 0;
    std::uint64_t bytes_sent = 0;

    void send(int slot, const Header& header, const Payload& payload) override {
      simulation->transmit(*this, slot, header, payload);
    }
  };

  void play(StopWatch& watch, RunReport& report) {
    SampleTimer sample_timer;
    for (std::int64_t events = 0; at_rest_ < hosts_.size(); ++events) {
      if (agenda_.empty() || probes_without_progress_ > kProbesToStall * std::ssize(hosts_)) {
        acting_ = std::ranges::find(hosts_, false, &Host::at_rest)->agent;
        throw std::runtime_error(
            fmt::format("stalled after exchange {}", hosts_[acting_].rounds->completed()));
      }
      handle(agenda_.next());
      if (events % 64 != 0) {
        continue;
      }
      const double now = watch.seconds();
      if (const Status reason = watch.due_request(now); reason != Status::kRunning) {
        stop_request_ = reason;
        for (Host& host : hosts_) {
          host.rounds->request_stop(reason);
        }
      }
      if (watch.is_overdue(now)) {
        abandon(report, watch.reason());
        return;
      }
      if (observer_.wants_samples() && sample_timer.due(now)) {
        send_samples();
        sample_timer.taken(now, watch.seconds());
      }
    }
  }

  void handle(const NetworkEvent& event) {
    acting_ = event.agent;
    Host& host = hosts_[event.agent];
    if (event.kind == NetworkEvent::Kind::kRestart) {
      start(host);
    } else if (!host.up) {
      figures_.lost += event.kind == NetworkEvent::Kind::kMessage ? 1 : 0;
    } else if (event.kind == NetworkEvent::Kind::kMessage) {
      host.rounds->receive(event.slot, event.header, event.payload);
    } else if (event.kind == NetworkEvent::Kind::kCrash) {
      crash(host);
    } else if (event.life == host.life) {
      handle_timer(event.kind, host);
    }
    if (host.up) {
      advance(host);
    }
  }

  void handle_timer(NetworkEvent::Kind kind, Host& host) {
    if (kind == NetworkEvent::Kind::kCheckStuck) {
      check_stuck(host);
    } else if (kind == NetworkEvent::Kind::kCheckpointWritten) {
      // A crash may fall between the write and the agent's learning of it.
      host.on_disk = host.being_written;
      set_timer(host, NetworkEvent::Kind::kCheckpointConfirmed, kLongestWrite * dice_.fraction());
    } else if (kind == NetworkEvent::Kind::kCheckpointConfirmed) {
      host.being_written.reset();
      host.rounds->checkpoint_stored();
    }
  }

  void set_timer(const Host& host, NetworkEvent::Kind kind, double crossings) {
    agenda_.schedule(agenda_.now() + crossings * conditions_.crossing_seconds(), kind, host.agent, host.life);
  }

  void boot(Host& host) {
    const AgentSetup& setup = setups_[host.agent];
    host.rounds = std::make_unique<Rounds>(setup, make_method(setup), host, conditions_.faults.crashes > 0);
    if (host.on_disk) {
      host.rounds->restore(*host.on_disk);
    }
    if (stop_request_ != Status::kRunning) {
      host.rounds->request_stop(stop_request_);
    }
  }

  void start(Host& host) {
    host.up = true;
    if (host.life > 0) {
      advance(host);
      host.rounds->ask();
    }
    // Where nothing is ever lost, asking would only inflate the traffic that is being measured.
    if (conditions_.faults.lose_messages()) {
      host.stall = StallTimer(kStuckAfter * (conditions_.crossing_seconds() + seconds_to_probe(host)));
      host.stall.note_progress(agenda_.now());
      check_stuck(host);
    }
  }

  /// How long its probes, and its answers to its neighbours' probes, take up its uplink.
  [[nodiscard]] double seconds_to_probe(const Host& host) const {
    const auto bits = static_cast<double>(host.their_slots.size() * 2 * kEnvelopeBytes * 8);
    return conditions_.bits_per_second > 0 ? bits / conditions_.bits_per_second : 0;
  }

  void crash(Host& host) {
    ++figures_.crashes;
    figures_.resends += static_cast<std::int64_t>(host.rounds->counters().resends);
    host.up = false;
    ++host.life;
    host.being_written.reset();
    set_at_rest(host, false);
    boot(host);
    set_timer(host, NetworkEvent::Kind::kRestart, kLongestOutage * dice_.fraction());
  }

  void check_stuck(Host& host) {
    if (host.stall.fires(agenda_.now()) && !links_.congested(agenda_.now(), host.agent)) {
      host.rounds->probe();
      ++probes_without_progress_;
    }
    agenda_.schedule(host.stall.due(), NetworkEvent::Kind::kCheckStuck, host.agent, host.life);
  }

  void advance(Host& host) {
    Rounds& rounds = *host.rounds;
    // An agent with nobody to wait for would never return to the agenda, and so could not be stopped.
    for (std::int64_t steps = 0; rounds.step(); ++steps) {
      host.stall.note_progress(agenda_.now());
      if (rounds.completed() > host.furthest) {
        note_progress(host);
      }
      if (steps > 4 * kWindow) {
        set_timer(host, NetworkEvent::Kind::kGoOn, 0);
        break;
      }
    }
    if (rounds.wants_checkpoint() && !host.being_written) {
      host.being_written = rounds.checkpoint(1 + dice_.below(dice_.chance(0.5) ? 4 : 2 * kWindow));
      set_timer(host, NetworkEvent::Kind::kCheckpointWritten, kLongestWrite * dice_.fraction());
    }
    if (rounds.finished() && !std::exchange(host.has_answered, true)) {
      figures_.seconds = agenda_.now();
    }
    set_at_rest(host, rounds.settled());
  }

  /// Faults strike only on new ground, so that however many there are, the run still ends.
  void note_progress(Host& host) {
    host.furthest = host.rounds->completed();
    probes_without_progress_ = 0;
    if (host.agent != root_) {
      return;
    }
    pass_on_measurements(host);
    // The first and last exchanges are the delicate ones, and chance alone would seldom hit them.
    const bool delicate = host.furthest == 1 || host.rounds->method().finished();
    const auto strikes = [&](double chance) {
      return chance > 0 && dice_.chance(delicate ? std::max(chance, 0.4) : chance);
    };
    if (strikes(conditions_.faults.partitions)) {
      links_.partition(agenda_.now());
    }
    if (strikes(conditions_.faults.crashes)) {
      schedule_crashes();
    }
  }

  /// One agent dies; sometimes its neighbours with it, and sometimes everyone.
  void schedule_crashes() {
    const int victim = dice_.below(static_cast<int>(hosts_.size()));
    const double time = agenda_.now() + kStuckAfter * conditions_.crossing_seconds() * dice_.fraction();
    const double reach = dice_.fraction();
    agenda_.schedule(time, NetworkEvent::Kind::kCrash, victim);
    if (reach > 0.9) {
      for (const Host& host : hosts_) {
        agenda_.schedule(time, NetworkEvent::Kind::kCrash, host.agent);
      }
    } else if (reach > 0.7) {
      for (const Neighbour& neighbour : setups_[victim].neighbours) {
        agenda_.schedule(time, NetworkEvent::Kind::kCrash, neighbour.index);
      }
    }
  }

  void set_at_rest(Host& host, bool at_rest) {
    if (std::exchange(host.at_rest, at_rest) != at_rest) {
      at_rest_ = at_rest ? at_rest_ + 1 : at_rest_ - 1;
    }
  }

  void transmit(Host& from, int slot, const Header& header, const Payload& payload) {
    const std::size_t bytes =
        kEnvelopeBytes + sizeof(double) * (payload.state.size() + payload.reductions.size());
    ++from.messages_sent;
    from.bytes_sent += bytes;
    const auto deliver_at = [&](double time) {
      NetworkEvent& message =
          agenda_.schedule(time, NetworkEvent::Kind::kMessage, setups_[from.agent].neighbours[slot].index);
      message.slot = from.their_slots[slot];
      message.header = header;
      message.payload = payload;
    };
    if (const auto arrival = links_.carry(agenda_.now(), from.agent, slot, bytes)) {
      deliver_at(*arrival);
      if (const auto again = links_.copy(*arrival)) {
        deliver_at(*again);
      }
    }
  }

  void pass_on_measurements(Host& root) {
    for (const Measurement& measurement : root.rounds->method().take_measurements()) {
      if (measurement.round > last_measured_) {  // A restored root measures some rounds again.
        last_measured_ = measurement.round;
        observer_.on_measurement(measurement);
      }
    }
  }

  void send_samples() {
    for (const Host& host : hosts_) {
      AgentSample sample = sample_of(host.agent, host.rounds->method());
      sample.messages_sent = host.messages_sent;
      sample.bytes_sent = host.bytes_sent;
      sample.resends = host.rounds->counters().resends;
      sample.dropped = host.rounds->counters().dropped;
      observer_.on_sample(sample);
    }
  }

  const std::vector<AgentSetup>& setups_;
  const Conditions& conditions_;
  RunObserver& observer_;
  NetworkFigures figures_;
  Dice dice_;
  SimulatedLinks links_;
  Agenda agenda_;
  std::vector<Host> hosts_;
  int root_;
  int acting_ = 0;
  std::size_t at_rest_ = 0;
  std::int64_t probes_without_progress_ = 0;
  std::int64_t last_measured_ = -1;
  Status stop_request_ = Status::kRunning;
};

}  // namespace

NetworkedRun simulate_networked(const std::vector<AgentSetup>& setups, const Conditions& conditions,
                                const std::atomic<int>* interrupts, RunObserver& observer) {
  return NetworkedSimulation(setups, conditions, observer).run(interrupts);
}

}  // namespace saddlenet
