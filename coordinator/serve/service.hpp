#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "coordinator/serve/collector.hpp"
#include "coordinator/serve/gate.hpp"
#include "coordinator/serve/serve.hpp"
#include "proto/link.hpp"

namespace saddlenet {

/// The coordinator's side of one run. It keeps nothing that agents' reports cannot tell it again, and
/// answers each report with whatever that process still lacks; so neither a lost connection nor its own
/// restart needs any special step.
class Service {
 public:
  struct Options {
    ServeOptions serve;
    double join_timeout_seconds = 0;
    bool launched = false;   ///< The processes are our children, and on_exit() tells of their end.
    bool resumable = false;  ///< Agents may hold a run of this problem from before.
    /// Set for an attempt. It then ends at the first loss, and names who or what was lost.
    std::optional<CycleTerms> terms;
    std::uint64_t held_run = 0;  ///< An attempt that all the agents already hold.
    WorkerPolicy worker_policy;
    std::vector<std::string> workers;  ///< Those of the placement, if they are known; else the first to call.
  };

  /// The caller passes the gate's reports to hear().
  Service(Loop& loop, Gate& gate, Problem problem, Placement placement, Options options,
          RunObserver& observer);

  /// Returns whether it is from the process that has that name in this run.
  bool hear(const wire::Report& report, const Caller& caller);
  /// Runs the loop until the run has ended and the agents are released.
  RunReport serve();
  /// The first call lets the agents agree on a last round; later ones do not wait for that.
  void interrupt();
  /// Makes serve() throw Detached, and tells the agents nothing.
  void detach() { detached_ = true; }
  void on_exit(int process, const std::string& how);

 private:
  enum class Step : std::uint8_t { kGathering, kSeeding, kRunning, kReleasing };

  /// One agent process.
  struct Member {
    std::string name;  ///< Empty for a worker that has yet to call.
    bool is_worker = false;
    Caller caller;
    std::uint64_t incarnation = 0;
    std::string address;
    std::string complaint;     ///< Why it last failed to start, until it does.
    std::string fault;         ///< Why it is to blame for the end of the run.
    int faulty_agent = -1;     ///< On a worker, the one whose fault that is, if it is not the worker's own.
    std::vector<int> unheard;  ///< Peers that it had not heard for a while by then.
    double solve_seconds = 0;
    bool checkpoints = false;
    wire::Stage stage = wire::STAGE_IDLE;  ///< In our run: idle if it holds another.
    double silent_seconds = 0;
    bool joined = false;
    bool gone = false;  ///< It will not be heard again.
    bool collected = false;
    bool released = false;
    std::uint32_t sent = 0;  ///< A bit for each kind of order that its present connection has been given.

    [[nodiscard]] std::string title() const { return (is_worker ? "worker " : "agent ") + name; }
    void forget() { *this = {.name = std::move(name), .is_worker = is_worker}; }
  };

  // admission.cpp: who may join.
  std::string vet(const wire::Report& report, const Caller& caller);
  std::string vet_role(const wire::Report& report);
  std::string seat_worker(const wire::Report& report);
  std::string vet_newcomer(Member& member, const wire::Report& report);
  void hear_complaint(const wire::Report& report);
  void enrol(int process, const wire::Report& report, const Caller& caller);

  // blame.cpp: who or what holds the run up.
  void watch_run();
  void watch_attempt(const CycleTerms& terms);
  [[nodiscard]] bool is_too_slow(int process) const;
  void leave_out(Member& member, const std::string& reason);
  void find_blame(RunReport& report) const;
  void blame(int process, const std::string& reason, RunReport& report) const;
  void blame_links(RunReport& report) const;
  void blame_link(int process, int peer, RunReport& report) const;

  // orders.cpp: what each process is told.
  void instruct(int process);
  void instruct_all();
  void send_seed(int process);
  void send_once(int process, wire::Order& order);
  void list_peers(int process, google::protobuf::RepeatedPtrField<wire::Peer>& peers) const;

  // service.cpp: the course of the run.
  void absorb(int process, const wire::Report& report);
  void adopt(std::uint64_t run);
  void gather_afresh();
  void move_on();
  void enter(Step step);
  void request_stop(Status reason);
  void cut_short(Status status, const std::string& message);
  void tick();
  void watch_gathering();
  void watch_joining_time();
  void release(const RunReport& report);
  [[nodiscard]] bool has_ended() const;
  [[nodiscard]] bool all_released() const;
  [[nodiscard]] std::string missing_names() const;

  Loop& loop_;
  Gate& gate_;
  Problem problem_;
  Placement placement_;
  Options options_;
  RunObserver& observer_;
  Collector collector_;
  std::vector<Member> members_;
  std::unordered_map<std::string, int> process_named_;
  std::unordered_set<std::string_view> hosted_names_;  ///< Of the agents on workers.
  std::uint64_t fingerprint_ = 0;
  std::uint64_t placement_digest_ = 0;
  std::vector<std::string> required_features_;
  std::vector<AgentSetup> setups_;  ///< While seeding.

  Step step_ = Step::kGathering;
  std::uint64_t run_ = 0;
  bool may_adopt_ = options_.resumable;
  bool adopting_ = false;  ///< The run is an earlier coordinator's, and not every process has confirmed it.
  std::size_t joined_ = 0;
  std::size_t collected_ = 0;
  std::optional<Status> stop_reason_;
  std::optional<wire::Ending> ending_;
  bool abandoned_ = false;  ///< The agents are told nothing more, and keep their checkpoints.
  bool hurried_ = false;
  bool detached_ = false;
  bool ended_by_silence_ = false;
  std::optional<wire::Closing> closing_;
  bool orders_held_up_ = false;
  std::uint64_t dropped_ = 0;
  std::uint64_t dropped_noticed_ = gate_.dropped();

  // These clocks stand still while this process is suspended.
  double ticked_at_ = 0;
  double seconds_in_step_ = 0;
  double seconds_joining_ = 0;
  double seconds_since_stop_ = 0;
  double seconds_since_ending_ = 0;
  double seconds_since_reminder_ = 0;

  Timer ticker_;
};

/// For the processes whose part is in that result.
wire::Closing closing_of(const Result& result);

}  // namespace saddlenet
