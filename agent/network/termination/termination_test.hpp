#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "agent/network/termination/criterion.hpp"
#include "agent/network/termination/decision.hpp"

namespace saddlenet {

/// The root's side of termination: it puts the totals to its criterion, and decides.
class TerminationTest {
 public:
  explicit TerminationTest(const Context& context);

  TerminationDecision decide(const Reduction& total);

  /// Adds what only the root knows about the candidate at which the run stopped.
  void describe(Outcome& outcome) const;
  std::vector<Measurement> take_measurements();

  void archive(Archive& archive) { archive(*criterion_, waiting_, stopped_at_); }

 private:
  TerminationDecision act_on(Statistics statistics, const Assessment& assessment, const Finding& finding);
  [[nodiscard]] Measurement measurement_of(const Statistics& statistics, const Assessment& assessment) const;
  void publish(const Statistics& statistics, const Assessment& assessment);

  const Context& context_;
  bool solves_locally_;
  std::unique_ptr<Criterion> criterion_;
  std::vector<Statistics> waiting_;  ///< For their confirmations.
  std::optional<Statistics> stopped_at_;
  std::deque<Measurement> published_;
};

}  // namespace saddlenet
