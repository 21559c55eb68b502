#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include "coordinator/serve/service.hpp"

namespace saddlenet {

inline constexpr const char* kNoWorker = "no worker is there to host it";

/// The venue among daemons that were started elsewhere. It knows who is there between attempts, and tells
/// each how a cycle ended.
class Roster final : public Venue {
 public:
  /// Handles SIGINT, SIGTERM and SIGUSR1. `log` hears what happens between attempts. Throws as Gate does.
  Roster(Gate::Options gate, CoordinateOptions options, RunObserver& log);

  [[nodiscard]] double now() const override { return monotonic_seconds(); }
  bool wait_until(double time) override;
  void gather(const Problem& whole) override;
  Excuses call_roll(Problem& whole, const CycleTerms& terms) override;
  RunReport attempt(const Problem& part, const CycleTerms& terms, RunObserver& observer) override;
  void close(const Result& result) override;
  void leave() override;

 private:
  struct Presence {
    wire::Report report;  ///< Its latest, without figures.
    Caller caller;
    double heard_at = 0;
    std::string refusal;
    std::uint64_t called = 0;  ///< The last roll call that its connection was sent.
  };

  void hear(const wire::Report& report, const Caller& caller);
  [[nodiscard]] std::string vet(const wire::Report& report, const Caller& caller) const;
  void call(Presence& presence);
  void send_closing(const std::string& name, const Presence& presence);
  /// Runs the loop until `done`, that time or a signal.
  template <class Done>
  void wait_for(double time, Done done);

  void add_newcomers(Problem& whole);
  /// Null unless it has answered the roll call.
  [[nodiscard]] const Presence* answered(const std::string& name) const;
  [[nodiscard]] bool is_hosted(const AgentEntry& agent) const {
    return options_.workers.count > 0 && agent.source;
  }
  /// The workers that have answered, by name.
  [[nodiscard]] std::vector<std::string> workers_present() const;
  void renew_pool();
  [[nodiscard]] bool has_its_workers(const Problem& whole) const;
  [[nodiscard]] bool has_quorum(const Problem& whole) const;
  [[nodiscard]] bool has_everyone(const Problem& whole) const;
  /// Why that agent cannot take part, or nothing.
  std::string enrol(AgentEntry& agent, const Problem& whole, const CycleTerms& terms);
  void find_held_run(const Problem& whole, const CycleTerms& terms, Excuses& excuses);

  CoordinateOptions options_;
  RunObserver& log_;
  Loop loop_;
  Timer alarm_{loop_, [] {}};
  Gate gate_;
  std::map<std::string, Presence> presences_;
  std::map<std::string, bool> listed_;  ///< Whether the workers host it.
  std::set<std::string> worker_keys_;   ///< The names of trusted keys that workers have called with.
  std::vector<std::string> pool_;       ///< This cycle's workers, but for those that were lost.
  bool open_ = false;
  std::uint64_t roll_call_ = random_id();
  double last_arrival_ = monotonic_seconds();

  Service* service_ = nullptr;         ///< During an attempt,
  std::set<std::string> taking_part_;  ///< among these.
  bool first_cycle_ = true;
  std::uint64_t held_run_ = 0;        ///< An earlier coordinator's attempt at the first cycle,
  std::uint64_t held_placement_ = 0;  ///< who hosts whom in it,
  std::ptrdiff_t held_workers_ = 0;   ///< and how many of the pool, from its first.
  std::optional<wire::Closing> closing_;
  std::set<std::string> agreed_;  ///< Those whose part is in that result.
  Excuses left_out_;
  bool stopping_ = false;
  bool detaching_ = false;
};

}  // namespace saddlenet
