// Every agent's side of termination. It keeps each candidate until the root has decided on it, so that all
// agents stop after the same exchange and return the very point that was measured.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "agent/network/termination/termination_test.hpp"

namespace saddlenet {

class TerminationDetector {
 public:
  explicit TerminationDetector(Context& context);

  void screen(Candidate candidate);
  ReductionBuffer decide(const Reduction& total) { return pack(test_->decide(total)); }
  /// Returns Finding::slow.
  bool apply(const Reduction& decided);

  [[nodiscard]] bool finished() const { return final_decision_.has_value(); }
  [[nodiscard]] Status status() const;
  /// One agent's trouble ended it, so the answer was never measured.
  [[nodiscard]] bool ended_by_fault() const;
  /// Whether the root has called for the auxiliary problems, and whether all agents could take part in them.
  [[nodiscard]] bool stalled() const { return stalled_; }
  [[nodiscard]] bool all_have_models() const { return !supplied_; }
  /// Whether the work so far has passed SolverOptions::work_limit.
  [[nodiscard]] bool overworked() const { return overworked_; }
  /// The candidate at which the run stopped.
  [[nodiscard]] const Candidate& answer() const { return candidates_.front(); }
  /// Adds the status, the message and the measurement, once finished.
  void describe(Outcome& outcome) const;
  std::vector<Measurement> take_measurements();

  void archive(Archive& archive);

 private:
  Context& context_;
  std::unique_ptr<TerminationTest> test_;  ///< At the root only.
  std::vector<Candidate> candidates_;
  std::optional<ReductionBuffer> final_decision_;
  bool stalled_ = false;
  bool supplied_ = false;
  bool overworked_ = false;
};

}  // namespace saddlenet
