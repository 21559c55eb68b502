// Which solves follow each other: the user's run, which `auto` may hand from one method to another, and
// beside it the auxiliary problems in turn. Every step follows from decisions that all agents apply after the
// same exchange, so they agree on it.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/method/handovers.hpp"
#include "agent/method/multiplexer.hpp"

namespace saddlenet {

/// What the auxiliary problems so far have shown.
struct Findings {
  Purpose last = Purpose::kSolve;  ///< The latest to begin.
  bool closed = false;             ///< No other will follow.
  bool feasible = false;
  std::int64_t round_limit = 0;  ///< Of the latest.
  bool for_ray = false;          ///< It began with a ray in hand.

  void archive(Archive& archive) { archive(last, closed, feasible, round_limit, for_ray); }
};

/// One agent's trouble, which ended the method before. It names the cause if the next gets no further.
struct EarlierFault {
  bool first_hand = false;
  std::string message;
  std::string own_fault;

  void archive(Archive& archive) { archive(first_hand, message, own_fault); }
};

inline bool is_cut_off(Status status) {
  return status == Status::kRoundLimit || status == Status::kTimeLimit || status == Status::kInterrupted;
}

class SolveSequence {
 public:
  enum class State : std::uint8_t {
    kSolving,     ///< The user's run alone.
    kSuspecting,  ///< It has stalled, and an auxiliary problem runs beside it.
    kExplaining,  ///< It has ended, and an auxiliary problem is to say why.
    kWaiting,     ///< For the schedule's first entry, or for the round limit.
    kFinished,
  };

  /// `model` is the subproblem again, unless a program supplies it.
  SolveSequence(AgentSetup setup, std::shared_ptr<Subproblem> subproblem, ModelSubproblem* model);

  [[nodiscard]] State state() const;
  [[nodiscard]] Lanes lanes() const;
  void count_exchanges(std::int64_t count) { exchange_ += count; }
  /// As in Method.
  std::int64_t skip_idle(std::int64_t most);
  /// After each exchange.
  void advance();
  void request_stop(Status reason);
  /// In the present method's terms, but for their rounds.
  std::vector<Measurement> take_measurements();
  void archive(Archive& archive);

  [[nodiscard]] const Run& main() const { return *main_; }
  /// The latest, or null.
  [[nodiscard]] const Run* auxiliary() const { return auxiliary_.get(); }
  [[nodiscard]] const AgentSetup& setup() const { return main_->context().setup; }
  [[nodiscard]] const MethodTraits& traits() const { return main_->context().method().traits; }
  [[nodiscard]] const Findings& findings() const { return findings_; }
  [[nodiscard]] const Handovers& handovers() const { return handovers_; }
  [[nodiscard]] const std::optional<EarlierFault>& earlier_fault() const { return earlier_fault_; }

  [[nodiscard]] Status main_status() const { return main_->detector().status(); }
  [[nodiscard]] Status auxiliary_status() const {
    return auxiliary_ ? auxiliary_->detector().status() : Status::kRunning;
  }
  [[nodiscard]] bool auxiliary_decides() const;
  /// Those after the user's run had ended.
  [[nodiscard]] std::int64_t extra_exchanges() const {
    return exchange_ - handovers_.exchange() - main_->context().exchange;
  }
  [[nodiscard]] std::int64_t rounds() const;

 private:
  [[nodiscard]] bool solving_auxiliary() const { return auxiliary_ && !auxiliary_->finished(); }
  [[nodiscard]] std::optional<Handover::Cause> cause_for_handover() const;
  void hand_over(Handover::Cause cause);
  void restart_main(std::optional<Point> reached);
  [[nodiscard]] bool ending_wants_auxiliary() const;
  [[nodiscard]] std::optional<Purpose> next_purpose() const;
  void move_on();
  void begin_auxiliary();

  std::unique_ptr<Run> main_;
  Handovers handovers_;
  std::optional<EarlierFault> earlier_fault_;
  std::vector<Measurement> untaken_;  ///< Of the method before.
  std::unique_ptr<Run> auxiliary_;
  Findings findings_;
  std::int64_t exchange_ = 0;
  Status request_ = Status::kRunning;
  bool finished_ = false;
};

}  // namespace saddlenet
