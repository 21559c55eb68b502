// A member's side of the promise in docs/operating.md. It stores its part of a result before anybody acts,
// acts on it once it is agreed, and keeps room for whatever it may still be following. It has no disk or
// clock.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "agent/shared/common/commitments.hpp"
#include "agent/shared/io/codec.hpp"
#include "agent/shared/io/sealed_file.hpp"
#include "agent/shared/result/result.hpp"

namespace saddlenet {

/// A result, or the record of a failure, on its way to the member's devices.
struct Action {
  bool is_failure = false;
  std::uint64_t run = 0;
  std::string json;
  std::shared_ptr<const Outcome> outcome;  ///< Null once the daemon has been restarted.
  bool for_program = true;                 ///< False if that has had it already.
  int shift = 0;                           ///< These two let a program make its own fallback.
  std::string memo;
};

enum class Publication : std::uint8_t {
  kResult,
  kCorrection,  ///< Of the result just published. A stream does not get it.
  kFailure,     ///< It goes beside the last result.
};

/// A member's disk and devices. The calls that write or start something throw if they cannot.
class Premises {
 public:
  struct Deed {
    bool succeeded = false;
    std::string memo;  ///< What the program wants kept, if anything.
  };

  virtual ~Premises() = default;
  /// Proves that this result can be published.
  virtual void stage(const std::string& json) = 0;
  virtual void record(const wire::Ledger& ledger) = 0;
  virtual void publish(const std::string& json, Publication kind) = 0;
  /// Gives a program the result of a single run, whatever its status.
  virtual void tell_program(const Action& action) = 0;
  virtual void start(const Action& action) = 0;
  /// Absent while the action that was started goes on.
  virtual std::optional<Deed> poll() = 0;
  virtual void abort() = 0;
  virtual void log(const std::string& text, bool is_fault) = 0;
};

class Follower {
 public:
  /// An action that has run for this long gives way to a newer one.
  static constexpr double kLongestActionSeconds = 60;

  struct Part {
    std::uint64_t run = 0;
    std::optional<wire::Attempt> attempt;
    Result result;
    Outcome outcome;
    std::vector<Coupling> couplings;
  };

  Follower(std::string name, Premises& premises, wire::Ledger stored);

  /// In a cycle, has the agent hold what room it must.
  void complete(wire::Seed& seed) const;
  /// When a run ends. An attempt's part is only stored; returns why it could not be, or nothing. Any other is
  /// handed over at once, and this throws if it cannot be.
  std::string take(Part part);
  /// When the coordinator has stored the result. Returns whether all went well, and logs what did not.
  bool close(const wire::Closing& closing, double now);
  [[nodiscard]] bool has_closed(const wire::Closing& closing) const {
    return closing.run() == closing_.run();
  }
  /// The coordinator has begun a cycle, so a closing is on its way.
  void note_roll_call() { quiet_seconds_ = 0; }

  /// Call often while it is_acting(), and otherwise each second. Returns whether an action has ended.
  bool tend(double now, double unix_now);
  [[nodiscard]] bool is_acting() const { return running_.has_value(); }
  void describe(double now, wire::Report::Following& following) const;

 private:
  void hand_over(Part part);
  void close_single_run(const wire::Closing& closing, std::optional<Part> part);
  void go_without(Result failure);
  [[nodiscard]] Result failure_of(const wire::Closing& closing, const std::optional<Part>& part) const;
  void watch_coordinator(double seconds, double unix_now);
  void record();
  void finish(const Premises::Deed& deed);
  void start_next(double now);

  std::string name_;
  Premises& premises_;
  wire::Ledger ledger_;  ///< But for its member, which is the next.
  Commitments commitments_;
  bool exceeds_latest_ = commitments_.schedules().size() > 1;
  std::shared_ptr<const Outcome> latest_outcome_;
  std::optional<Part> part_;
  wire::Closing closing_;  ///< The last.

  std::optional<Action> running_;
  double running_since_ = 0;
  std::optional<Action> next_result_;
  std::optional<Action> next_failure_;  ///< It comes after that.

  double tended_at_ = 0;
  double quiet_seconds_ = 0;
  std::int64_t missed_cycles_ = 0;
};

}  // namespace saddlenet
