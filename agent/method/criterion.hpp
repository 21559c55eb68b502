// When to stop, and with what status. Each criterion is a function of the root's readings alone.
#pragma once

#include <memory>
#include <string>

#include "agent/method/reading.hpp"

namespace saddlenet {

struct Decision {
  std::optional<SecondLook> look;    ///< Asks for a second look at the same candidate,
  Status status = Status::kRunning;  ///< or ends the run at it.
  bool inquire = false;              ///< The run has stalled as one without a solution would.
  bool slow = false;                 ///< For Iteration::reconsider.
};

/// All that a criterion knows of its run.
struct CriterionSetting {
  const Commons& commons;
  double tolerance = 0;
  int delay = 0;
  /// Each agent's point is its best at its own prices, as in splitting.
  bool solves_locally = true;
};

class Criterion {
 public:
  virtual ~Criterion() = default;

  /// A reading with an `ending` is the last, so one of the two looks at it must give a status.
  virtual Decision first_look(const Reading& reading, const Assessment& assessment) = 0;
  virtual Decision second_look(const Reading& reading, const Assessment& assessment) = 0;
  /// Adds the reasons, for the reading at which it ended the run.
  virtual void describe(const Reading& /*reading*/, Outcome& /*outcome*/) const {}
  virtual void archive(Archive& archive) = 0;
};

/// kOptimal or kInaccurate.
std::unique_ptr<Criterion> make_optimality_criterion(const CriterionSetting& setting);
/// For the two inquiries into feasibility: kInfeasible, or kOptimal at a feasible point.
std::unique_ptr<Criterion> make_feasibility_criterion(const CriterionSetting& setting, Purpose purpose,
                                                      bool proved);
/// kUnbounded at an improving ray, or kOptimal where it finds none.
std::unique_ptr<Criterion> make_ray_criterion(const CriterionSetting& setting);

}  // namespace saddlenet
