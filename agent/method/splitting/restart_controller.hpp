// The root's decisions on when to restart, and whether from an Anderson step.
//
// The three conditions for a restart are PDLP's (Applegate et al., "Practical large-scale linear programming
// using primal-dual hybrid gradient", 2021), on the fixed-point residual |T z - z| as in HPR-LP and HPR-QP
// (Chen, Sun, Yuan, Zhang and Zhao).
#pragma once

#include <cstdint>
#include <vector>

#include "agent/method/splitting/penalty_balance.hpp"

namespace saddlenet {

/// How the edges are getting on.
struct EdgeProgress {
  static constexpr Topic kTopic = kFirstMethodTopic + 1;

  double squared_step = 0;
  double squared_state = 0;
  std::int64_t steps = 0;    ///< Since the last restart.
  std::vector<double> gram;  ///< From AndersonHistory::extend, or empty.
  std::vector<BlockMovement> blocks;

  void fields(Fields& f) {
    f.sum(squared_step, squared_state);
    f.max(steps);
    f.sum_list(gram);
    f.blocks(blocks);
  }
};

struct RestartDecision {
  enum class Action : std::uint8_t {
    kCarryOn,
    kRestart,
    kUndo,  ///< Go back to where the last Anderson step began.
  };

  Action action = Action::kCarryOn;
  double damping = kSplitting.most_damping;
  std::vector<double> anderson_weights;  ///< With none, a restart is from the present state.
  std::vector<BlockValues> penalty_factors;

  void fields(Fields& f) {
    f.choice(action, Action::kUndo);
    f.value(damping);
    f.value_list(anderson_weights);
    f.blocks(penalty_factors);
  }
};

class RestartController {
 public:
  /// `first_exchange` is the one of the first step.
  RestartController(const PublicData& public_data, int delay, std::int64_t first_exchange)
      : delay_(delay), first_exchange_(first_exchange), penalties_(public_data) {}

  /// `total` is the network's progress after that exchange.
  RestartDecision decide(std::int64_t exchange, const EdgeProgress& total);

  void archive(Archive& archive);

 private:
  RestartDecision after_restart(std::int64_t exchange, double residual);
  double adapt_damping(double residual, double steps);

  int delay_;
  std::int64_t first_exchange_;
  std::int64_t stale_until_ = 0;  ///< Progress up to this exchange predates the last decision's effect.
  double first_residual_ = 0;     ///< Since the last restart.
  double last_residual_ = 0;
  double residual_without_anderson_ = 0;  ///< Positive while an Anderson step awaits its safeguard.
  std::int64_t next_anderson_ = 0;
  int failed_anderson_steps_ = 0;
  double damping_ = kSplitting.most_damping;
  PenaltyBalance penalties_;
};

}  // namespace saddlenet
