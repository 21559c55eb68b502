// The ballots that steer splitting, and the root's decisions on them: the first conductances, when to
// restart, how each conductance changes then, and whether to jump to a mixture of earlier states.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/method/lanes.hpp"

namespace saddlenet {

/// This agent's typical cost and amounts, of which the root takes geometric means.
Sheet scale_sheet(const Context& context);
/// What this agent would choose alone: one per entry, and 0 where it has nothing to go by.
std::vector<double> guess_conductances(const Context& context);
/// The verdict on them: a part per block, with a conductance per entry.
Sheet first_conductances(const Sheet& total, const Commons& commons);

/// How the lanes are getting on. `products` may be empty.
Sheet progress_sheet(const Layout& layout, const Lanes& lanes, std::span<const double> products);

/// What the root tells all agents to do with their lanes.
struct Course {
  enum class Action : std::uint8_t {
    kCarryOn,
    kRestart,  ///< With a factor per conductance in the sheet's parts; from a mixture, if there is one.
    kGoBack,   ///< To where the last jump began.
  };

  Action action = Action::kCarryOn;
  std::vector<double> mixture;
  double damping = kMostDamping;

  [[nodiscard]] Sheet to_sheet(std::vector<Part> factors = {}) const;
  static Course from_sheet(const Sheet& sheet);
};

class Steering {
 public:
  /// `first_exchange` is the one of the first step.
  Steering(const Commons& commons, int delay, std::int64_t first_exchange);

  /// The course, from the total of the progress sheets.
  Sheet decide(const Ballot& total);

  void archive(Archive& archive);

 private:
  Sheet after_restart(std::int64_t exchange, double residual);
  double adapt_damping(double residual, double steps);
  std::vector<Part> relax(const Sheet& total);
  std::vector<Part> balance(const Sheet& total);

  const Commons& commons_;
  int delay_;
  std::int64_t first_exchange_;
  std::int64_t changing_until_ = 0;  ///< Ballots opened up to here predate the last change of course.
  double first_residual_ = 0;        ///< Since the last restart.
  double last_residual_ = 0;
  double residual_without_jump_ = 0;  ///< Positive while a jump awaits its check.
  std::int64_t next_jump_ = 0;
  int failed_jumps_ = 0;
  double damping_ = kMostDamping;
  /// Logarithms of all factors so far: common to the prices, common to the shared variables, and per entry.
  std::vector<double> common_shifts_{0, 0};
  std::vector<double> own_shifts_;
};

}  // namespace saddlenet
