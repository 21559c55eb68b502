#pragma once

#include <optional>
#include <vector>

#include "agent/network/termination/statistics.hpp"

namespace saddlenet {

/// What the root has all agents do with a candidate.
struct TerminationDecision {
  enum class Action : std::uint8_t { kDiscard, kConfirm, kStop };

  Action action = Action::kDiscard;
  std::int64_t exchange = 0;  ///< Of the candidate.
  bool stalled = false;       ///< These two are as in Finding,
  bool slow = false;
  bool supplied = false;  ///< and this as in Statistics.
  bool overworked = false;

  // With kConfirm.
  ConfirmationRequest request;
  std::vector<BlockValues> means;

  // With kStop.
  Status status = Status::kRunning;
  std::int64_t culprit_number = 0;  ///< 1 + the index of the agent that knows why the run ends, if one does.
  std::optional<Measurement> measured;

  void fields(Fields& f) {
    f.choice(action, Action::kStop);
    f.choice(status, Status::kInaccurate);
    f.value(exchange, stalled, slow, supplied, overworked, culprit_number, request.allowance,
            request.discount);
    f.optional(measured, [&](Measurement& at) {
      f.value(at.round, at.objective, at.lagrangian, at.largest_excess, at.residuals.coupling,
              at.residuals.agreement, at.residuals.gap);
    });
    f.blocks(means);
  }
};

}  // namespace saddlenet
