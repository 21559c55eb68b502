#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "agent/io/log.hpp"
#include "coordinator/serve/collector.hpp"
#include "coordinator/serve/serve.hpp"
#include "coordinator/serve/trust.hpp"
#include "proto/link.hpp"

namespace saddlenet {

/// The coordinator's side of one run. It keeps nothing that agents' reports cannot tell it again, and
/// answers each report with whatever that process still lacks; so neither a lost connection nor its own
/// restart needs any special step.
class Service {
 public:
  struct Options {
    ServeOptions serve;
    Address listen;
    KeyPair keys;
    Trust trust;
    double join_timeout_seconds = 0;
    bool launched = false;   ///< The processes are our children, and on_exit() tells of their end.
    bool resumable = false;  ///< Agents may hold a run of this problem from before.
  };

  Service(Loop& loop, Problem problem, Placement placement, Options options, RunObserver& observer);

  [[nodiscard]] const Address& address() const { return listener_.address(); }
  /// Runs the loop until the run has ended and the agents are released.
  RunReport serve();
  /// The first call lets the agents agree on a last round; later ones do not wait for that.
  void interrupt();
  void on_exit(int process, const std::string& how);

 private:
  enum class Step : std::uint8_t { kGathering, kSeeding, kRunning, kReleasing };

  /// One agent process.
  struct Member {
    std::string name;
    std::string connection;
    std::uint64_t incarnation = 0;
    std::string origin;
    std::string address;
    std::string key;
    std::string complaint;  ///< Why it last failed to start, until it does.
    bool checkpoints = false;
    wire::Stage stage = wire::STAGE_IDLE;  ///< In our run: idle if it holds another.
    double silent_seconds = 0;
    bool joined = false;
    bool gone = false;  ///< It will not be heard again.
    bool collected = false;
    bool released = false;
    std::uint32_t sent = 0;  ///< A bit for each kind of order that its present connection has been given.
  };

  // admission.cpp: who may join.
  bool admits_key(const std::string& key, const std::string& origin);
  void on_message(const Incoming& message);
  std::string vet(const wire::Report& report, const Incoming& message);
  std::string vet_newcomer(Member& member, const wire::Report& report);
  void hear_complaint(const wire::Report& report);
  void enrol(int process, const wire::Report& report, const Incoming& message);
  void refresh_trust();
  void notice(const std::string& text);

  // service.cpp: the course of the run.
  void absorb(int process, const wire::Report& report);
  void adopt(std::uint64_t run);
  void gather_afresh();
  void move_on();
  void enter(Step step);
  void instruct(int process);
  void instruct_all();
  void send_once(int process, wire::Order& order);
  void list_peers(int process, google::protobuf::RepeatedPtrField<wire::Peer>& peers) const;
  void request_stop(Status reason);
  void cut_short(Status status, const std::string& message);
  void tick();
  void watch_gathering();
  void watch_run();
  [[nodiscard]] bool has_ended() const;
  [[nodiscard]] bool all_released() const;
  [[nodiscard]] std::string missing_names() const;

  Loop& loop_;
  Problem problem_;
  Placement placement_;
  Options options_;
  RunObserver& observer_;
  Collector collector_;
  std::vector<Member> members_;
  std::unordered_map<std::string, int> process_named_;
  std::uint64_t fingerprint_ = 0;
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
  bool orders_held_up_ = false;
  std::uint64_t dropped_ = 0;
  std::uint64_t dropped_noticed_ = 0;
  RepeatFilter notices_;

  // These clocks stand still while this process is suspended.
  double ticked_at_ = 0;
  double seconds_in_step_ = 0;
  double seconds_since_stop_ = 0;
  double seconds_since_ending_ = 0;
  double seconds_since_reminder_ = 0;

  Timer ticker_;
  Listener listener_;
};

}  // namespace saddlenet
