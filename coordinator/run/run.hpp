// What every way of running a problem (simulate, run, coordinate) reports, live and at its end.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "agent/shared/result/result.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// One agent's latest sample. Counters and times are totals since the run began.
struct AgentSample {
  int agent = 0;
  std::int64_t round = 0;
  double solve_seconds = 0;
  double wait_seconds = 0;
  std::vector<int> waiting_for;  ///< Agents whose message it lacks right now.
  double waiting_seconds = 0;    ///< How long it has lacked them.
  std::uint64_t messages_sent = 0;
  std::uint64_t bytes_sent = 0;
  std::uint64_t resends = 0;
  std::uint64_t dropped = 0;  ///< Malformed, oversized, stale or far-future messages.
  double objective = 0;       ///< Its own cost; 0 from a private agent.
  std::vector<NamedValues> prices;
};

/// Called from one thread at a time. Calls return at once.
class RunObserver {
 public:
  virtual ~RunObserver() = default;
  /// False when nobody will look at samples, so that agents need not take or send them.
  [[nodiscard]] virtual bool wants_samples() const { return true; }
  virtual void on_joined(int agent) = 0;
  /// Before the start, once the private agents have said what they need.
  virtual void on_replanned(const Problem& /*problem*/, const SolverOptions& /*options*/) {}
  virtual void on_started() = 0;
  /// About four times a second from each live agent, moving or not.
  virtual void on_sample(const AgentSample& sample) = 0;
  /// A process reports the two halves of its samples apart: the rounds, times and waits that all its agents
  /// have alike, with the bytes that it has sent in all; and the rest, of a few agents in turn.
  virtual void on_pace(std::span<const int> /*agents*/, const AgentSample& /*common*/) {}
  virtual void on_figures(const AgentSample& /*sample*/) {}
  /// These agents' results have arrived, so their silence means nothing.
  virtual void on_collected(std::span<const int> /*agents*/) {}
  /// A worker will host these. Until it has joined, it may go by a number.
  virtual void on_worker(const std::string& /*name*/, std::span<const int> /*agents*/) {}
  virtual void on_measurement(const Measurement& measurement) = 0;
  /// Something that an operator should read, such as a refused key.
  virtual void on_notice(const std::string& text) = 0;
  /// The same for news that is no fault.
  virtual void on_remark(const std::string& text) { on_notice(text); }
};

class CycleObserver : public RunObserver {
 public:
  virtual void on_cycle_began(std::int64_t /*cycle*/) {}
  /// What follows is of an attempt among these agents.
  virtual void on_attempt(const Problem& /*part*/, const SolverOptions& /*options*/) {}
  /// Of a standing network's cycle, which took so long. Its result may be of no attempt.
  virtual void on_cycle_ended(const std::shared_ptr<const Result>& /*result*/, double /*seconds*/) {}
};

struct RunReport {
  /// One per agent. An agent that never reported keeps Status::kRunning and an empty point; a private
  /// agent's point has no variables and no links.
  std::vector<Outcome> outcomes;
  double seconds = 0;  ///< From the first exchange to the last.
  /// Set when the run was cut short from outside the method (a dead agent, an interrupt that the agents
  /// could not agree on in time); it then overrides the outcomes' status.
  Status cut_short = Status::kRunning;
  std::string message;
  std::uint64_t run = 0;  ///< Its id, if the agents were given one.
  /// Why it was cut short, where agents are at fault: the reason by agent, and the links that are down.
  std::map<int, Excuse> lost;
  std::vector<std::pair<int, int>> links_down;
  std::map<std::string, std::string> lost_workers;  ///< The same by name. Their agents can move to others.
  std::map<int, std::string> store_faults;          ///< By agent, why it could not store its part.
};

}  // namespace saddlenet
