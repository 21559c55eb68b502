// Every agent's side of stopping. It keeps each candidate until the root has ruled on it, so that all
// agents stop after the same exchange and return the very point that was measured.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "agent/method/judge.hpp"

namespace saddlenet {

class Referee {
 public:
  explicit Referee(Context& context);

  void measure(Candidate candidate);
  Sheet decide(const Ballot& total) { return judge_->decide(total); }
  /// Returns Decision::slow.
  bool obey(const Ballot& verdict);
  void request_stop(Status reason) { request_ = reason; }

  [[nodiscard]] bool finished() const { return final_ruling_.has_value(); }
  [[nodiscard]] Status status() const;
  /// Whether the root has called for an inquiry, and whether all agents could take part in one.
  [[nodiscard]] bool stalled() const { return stalled_; }
  [[nodiscard]] bool can_inquire() const { return !supplied_; }
  /// The candidate at which the run stopped.
  [[nodiscard]] const Candidate& answer() const { return candidates_.front(); }
  /// Adds the status, the message and the measurement, once finished.
  void describe(Outcome& outcome) const;
  std::vector<Measurement> take_measurements();

  void archive(Archive& archive);

 private:
  Context& context_;
  std::unique_ptr<Judge> judge_;  ///< At the root only.
  std::vector<Candidate> candidates_;
  Status request_ = Status::kRunning;
  std::optional<Sheet> final_ruling_;
  bool stalled_ = false;
  bool supplied_ = false;
};

}  // namespace saddlenet
