// When to stop, and with what status. Each criterion is a function of the root's statistics alone.
#pragma once

#include <memory>
#include <string>

#include "agent/network/termination/statistics.hpp"

namespace saddlenet {

struct Finding {
  std::optional<ConfirmationRequest> confirmation;  ///< Asks to confirm the same candidate,
  Status status = Status::kRunning;                 ///< or ends the run at it.
  bool stalled = false;                             ///< The run behaves as one without a solution would.
  bool slow = false;                                ///< For Iteration::reconsider.
};

/// All that a criterion knows of its run.
struct CriterionSetting {
  const PublicData& public_data;
  double tolerance = 0;
  int delay = 0;
  bool solves_locally = true;  ///< These two are as in MethodTraits.
  bool self_certifying = false;
};

class Criterion {
 public:
  virtual ~Criterion() = default;

  /// Statistics with an `ending` are the last, so one of the two calls must give a status.
  virtual Finding screen(const Statistics& statistics, const Assessment& assessment) = 0;
  virtual Finding confirm(const Statistics& statistics, const Assessment& assessment) = 0;
  /// Adds the reasons, for the statistics at which it ended the run.
  virtual void describe(const Statistics& /*statistics*/, Outcome& /*outcome*/) const {}
  virtual void archive(Archive& archive) = 0;
};

/// kOptimal or kInaccurate.
std::unique_ptr<Criterion> make_optimality_criterion(const CriterionSetting& setting);
/// For the two phase-one problems: kInfeasible, or kOptimal at a feasible point.
std::unique_ptr<Criterion> make_feasibility_criterion(const CriterionSetting& setting, Purpose purpose,
                                                      bool proved);
/// kUnbounded at an improving ray, or kOptimal where it finds none.
std::unique_ptr<Criterion> make_ray_criterion(const CriterionSetting& setting);

}  // namespace saddlenet
