#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "coordinator/cycle/collector.hpp"
#include "coordinator/cycle/outbox.hpp"

namespace saddlenet {

/// The coordinator's side of one run among agent processes. It keeps nothing that agents' reports cannot tell
/// it again, and answers each report with whatever that process still lacks; so neither a lost connection nor
/// its own restart needs any special step.
class Attempt {
 public:
  enum class State : std::uint8_t { kJoining, kSeeding, kRunning, kReleasing };

  struct Lineup {
    Placement placement;
    /// Set where the members can regroup. It then ends at the first loss, and names who or what was lost.
    std::optional<CycleTerms> terms;
    std::vector<std::string> workers;  ///< Those of the placement, if they are known; else the first to call.
    std::uint64_t digest = 0;
    std::uint64_t held_run = 0;  ///< An earlier coordinator's, which all the processes hold.
  };

  /// `problem` must outlive it.
  Attempt(Problem& problem, Plan plan, Lineup lineup, const LifecycleSettings& settings, Outbox& outbox,
          RunObserver& observer, double now);

  [[nodiscard]] const Placement& placement() const { return placement_; }
  [[nodiscard]] bool expects(const std::string& name) const { return process_named_.contains(name); }
  /// The connection of another process of that name, if there is one.
  [[nodiscard]] const std::string* rival_of(const wire::Report& report) const;

  /// Returns whether it is from the process that has that name in this run.
  bool hear(const wire::Report& report, const Caller& caller);
  void note(const event::Undelivered& order);
  void note(const event::Exited& exit);
  void tick(double now);
  /// The first call lets the agents agree on a last round; later ones do not wait for that.
  void interrupt();

  [[nodiscard]] bool has_ended(double now) const;
  /// Once, when it has ended.
  RunReport take_report();
  /// Tells the processes to forget the run, where they need telling.
  void release(std::optional<wire::Closing> closing);
  [[nodiscard]] bool is_released() const;

 private:
  /// One agent process.
  struct Member {
    std::string name;  ///< Empty for a worker that has yet to call.
    bool is_worker = false;
    Caller caller;
    bool connected = false;
    std::uint64_t incarnation = 0;
    std::string address;
    std::string complaint;        ///< Why it last failed to start, until it does.
    std::optional<Excuse> fault;  ///< Why it is to blame for the end of the run.
    int faulty_agent = -1;     ///< On a worker, the one whose fault that is, if it is not the worker's own.
    std::vector<int> unheard;  ///< Peers that it had not heard for a while by then.
    double run_seconds = 0;    ///< By its own last report; and of those,
    double busy_seconds = 0;   ///< when it was not waiting for others,
    double suspended_seconds = 0;  ///< which includes these.
    bool outsized = false;
    bool checkpoints = false;
    wire::Stage stage = wire::STAGE_IDLE;  ///< In our run: idle if it holds another.
    double silent_seconds = 0;
    bool joined = false;
    bool gone = false;  ///< It will not be heard again.
    bool collected = false;
    bool released = false;
    std::uint32_t sent = 0;  ///< A bit for each kind of order that its present connection has been given.

    [[nodiscard]] std::string title() const { return (is_worker ? "worker " : "agent ") + name; }
    [[nodiscard]] bool is_throttled() const { return 2 * suspended_seconds > busy_seconds; }
    [[nodiscard]] double idle_share() const { return run_seconds > 0 ? 1 - busy_seconds / run_seconds : 1; }
    void forget() { *this = {.name = std::move(name), .is_worker = is_worker}; }
  };

  [[nodiscard]] bool is_launched() const { return settings_.hosting == Hosting::kLaunched; }

  // admission.cpp: who may join.
  std::string vet(const wire::Report& report, const Caller& caller);
  std::string vet_role(const wire::Report& report);
  std::string seat_worker(const wire::Report& report);
  std::string vet_newcomer(Member& member, const wire::Report& report);
  void hear_complaint(const wire::Report& report);
  void enrol(int process, const wire::Report& report, const Caller& caller);
  void watch_joining();
  void watch_joining_time();
  [[nodiscard]] std::string missing_names() const;

  // blame.cpp: who or what holds the run up.
  void watch_run();
  void watch_deadline(const CycleTerms& terms, double now);
  [[nodiscard]] bool is_far_busier_than_most(const Member& member) const;
  [[nodiscard]] std::optional<Excuse> why_too_slow(int process) const;
  void leave_out(Member& member, Excuse excuse);
  void find_blame(RunReport& report) const;
  void blame(int process, const Excuse& excuse, RunReport& report) const;
  void blame_links(RunReport& report) const;
  void blame_link(int process, int peer, RunReport& report) const;

  // orders.cpp: what each process is told.
  void instruct(int process);
  void instruct_all();
  void send_seed(int process);
  void send_once(int process, wire::Order& order);
  void list_peers(int process, google::protobuf::RepeatedPtrField<wire::Peer>& peers) const;

  // attempt.cpp: the course of the run.
  void absorb(int process, const wire::Report& report);
  void absorb_ending(int process, const wire::Ending& ending);
  void absorb_results(int process, const wire::Results& results);
  void adopt(std::uint64_t run);
  void gather_afresh();
  void move_on();
  void enter(State state);
  void request_stop(Status reason);
  void cut_short(Status status, const std::string& message);

  Problem& problem_;
  Plan plan_;
  Placement placement_;
  std::optional<CycleTerms> terms_;
  const LifecycleSettings& settings_;
  Outbox& outbox_;
  RunObserver& observer_;
  Collector collector_;
  std::vector<Member> members_;
  std::unordered_map<std::string, int> process_named_;
  std::unordered_set<std::string_view> hosted_names_;  ///< Of the agents on workers.
  bool may_adopt_;  ///< A run of the same fingerprint. A cycle's goes by its digest instead.
  std::uint64_t fingerprint_;
  std::uint64_t digest_;
  std::uint64_t held_run_;
  std::vector<std::string> required_features_;
  std::vector<AgentSetup> setups_;  ///< While seeding.
  bool keeps_flows_ = false;

  State state_ = State::kJoining;
  std::uint64_t run_ = 0;
  bool adopting_ = false;  ///< The run is an earlier coordinator's, and not every process has confirmed it.
  std::size_t joined_ = 0;
  std::size_t collected_ = 0;
  std::optional<Status> stop_reason_;
  std::optional<wire::Ending> ending_;
  bool abandoned_ = false;  ///< The agents are told nothing more, and keep their checkpoints.
  bool hurried_ = false;
  bool is_over_ = false;  ///< Its report has been taken.
  std::optional<wire::Closing> closing_;
  bool orders_held_up_ = false;

  // These clocks stand still while this process is suspended.
  double ticked_at_;
  double seconds_in_state_ = 0;
  double seconds_joining_ = 0;
  double seconds_since_stop_ = 0;
  double seconds_since_ending_ = 0;
  double seconds_since_reminder_ = 0;
};

}  // namespace saddlenet
