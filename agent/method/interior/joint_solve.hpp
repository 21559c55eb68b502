#pragma once

#include <cstdint>
#include <optional>

#include "agent/method/interior/joint_part.hpp"
#include "agent/network/iteration/iteration.hpp"
#include "agent/solver/conic/attempt.hpp"
#include "agent/solver/conic/check.hpp"

namespace saddlenet {

/// The course of a solve by all agents together, in stages of a few sweeps each. Between two stages, its
/// State is all that there is to save.
class JointSolve {
 public:
  enum class Stage : std::uint8_t {
    kSizing,
    kStarting,
    kStepping,
    kPausing,  ///< While the termination test weighs a point that has passed the check.
    kResting,  ///< While it weighs the best point of an attempt, with best responses if need be.
    kOver,
  };

  /// An iterate, and what is known of it.
  struct Estimate {
    conic::PrimalDual point;
    double error = HUGE_VAL;
    double gap = 0;  ///< Of all agents. It is a bound if the error is finite.
  };

  struct State {
    Stage stage = Stage::kSizing;
    std::int64_t attempt = 0;         ///< Its place in conic::kCourse.
    std::vector<double> calmest;      ///< The first attempt's x at its least mu.
    std::vector<double> eased_sides;  ///< Empty until the right sides are eased.
    bool warm = false;                ///< If that fails, the same attempt is made cold.
    conic::Equilibration sizes;
    conic::InteriorState iterate;
    conic::AttemptWatch watch;
    Estimate best;
    double cost_size = HUGE_VAL;    ///< At the latest check.
    Candidate offer;                ///< The latest for the termination test.
    bool infeasible_alone = false;  ///< This agent has proved it of its own constraints.
    conic::Verdict certificate = conic::Verdict::kInaccurate;

    void archive(Archive& archive);
  };

  /// All arguments must outlive this.
  JointSolve(const Context& context, const JointPart& part, conic::NewtonSystem& system);

  [[nodiscard]] State& state() { return state_; }
  /// Throws std::runtime_error unless the state is one of this part.
  void check_fit() const;
  /// Takes at least one sweep. Returns whether there is a new offer.
  conic::Task<bool> run_stage();

 private:
  conic::Task<> share_sizes();
  /// Moves on to the next attempt, or ends the solve.
  conic::Task<> move_on();
  conic::Task<bool> ease();
  /// The problem that the present attempt solves.
  const conic::Problem& posed();
  /// Checks it, and keeps it if it is the best.
  conic::Task<> weigh(Estimate& estimate);
  /// The share by which constraints may disagree: see conic::ease_to_fit().
  [[nodiscard]] double leniency() const { return context_.tolerance() / 2; }
  conic::Task<> assess(bool moved);
  [[nodiscard]] bool is_infeasible_alone(double leniency);
  /// Returns whether any agent has one, which ends the attempt.
  conic::Task<bool> seek_certificate(conic::Sought sought);
  conic::Task<> make_offer(const Estimate& estimate);
  [[nodiscard]] double cost_beyond(std::span<const double> x) const;
  conic::Task<> idle(int sweeps);
  conic::InteriorPoint& iteration();

  const Context& context_;
  const JointPart& part_;
  conic::NewtonSystem& system_;
  State state_;
  std::optional<conic::Problem> eased_;
  std::optional<conic::InteriorPoint> iteration_;
};

}  // namespace saddlenet
