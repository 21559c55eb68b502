// Mehrotra's predictor and corrector on the homogeneous embedding with a quadratic cost (Andersen and Ye, "On
// a homogeneous algorithm for the monotone complementarity problem"; Goulart and Chen, "Clarabel").
//
// The iterate is kept at tau = 1. So it tends to a solution if there is one, and otherwise grows along a
// certificate. The iteration judges neither: see check.hpp.
//
// It is the same for one party and for many. A step takes four sweeps, and two more for each refinement
// and each corrector of centrality.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "agent/solver/conic/newton_system.hpp"
#include "agent/solver/conic/refinement.hpp"

namespace saddlenet::conic {

/// The usual regularisation with a refined solve in double precision, or the fine one in double-double.
enum class Digits : std::uint8_t {
  kUsual,     ///< As needed with curved cones. With linear ones, polishing gives the last digits.
  kAsNeeded,  ///< Fine from the first step on at which refinement fails.
  kFine,
};

struct InteriorSettings {
  Digits digits = Digits::kUsual;
  double step_share = 0.99;  ///< Of the way to the boundary.
  double start_size = 1;     ///< Multiplies the room that the starting point keeps from the boundary.
  bool starts_within_limits = false;             ///< Whether right-hand sides may narrow that room.
  double regularisation = kUsualRegularisation;  ///< Until the digits are fine. It may not be less.
  double solve_accuracy = 1e-3;  ///< A step's own error, as a share of the residuals that it is to remove.
  int most_correctors = 0;       ///< Of centrality, in one step, where no cone is curved.
};

/// The later attempts are for the few problems on which rounding stops the first.
inline constexpr std::array<InteriorSettings, 3> kAttempts{{
    {},
    {.digits = Digits::kFine},
    {.digits = Digits::kFine, .step_share = 0.9, .start_size = 1e4},
}};

/// All that one step hands to the next.
struct InteriorState {
  PrimalDual point;
  std::vector<double> s;
  std::vector<double> residual;  ///< Px + q + A'z, then Ax + s - b; partial.
  double kappa = 1;
  /// The mean of s_i z_i. It falls toward a solution, and rises toward a certificate.
  double mu = 1;
  /// The share of the embedding's first residuals that steps have left. It falls toward either end.
  double distance = 1;
  double degree = 0;  ///< Of all parties' cones, and 1 for kappa.
  bool curved = false;
  bool fine = false;
  double cleaned = 0;  ///< The length of the last step that only removed the residuals; 1 if no more are due.
  Magnitudes start_magnitudes;
  Magnitudes magnitudes;      ///< Among several parties, those from before the last step.
  Magnitudes own_magnitudes;  ///< Of this party's part.
};

class InteriorPoint final : private LinearMap {
 public:
  /// All arguments must outlive this.
  InteriorPoint(const Problem& problem, const Equilibration& sizes, NewtonSystem& system,
                const InteriorSettings& settings, InteriorState& state);

  /// Overwrites the state. `warm` is an earlier problem's solution, with 0 for the multiplier of each slack
  /// inequality, and no number for each unknown that it lacks. All parties give one, or none.
  Task<> start(std::optional<PrimalDual> warm = {});
  /// False if no step can be taken.
  Task<bool> step();

 private:
  /// A Newton step, in the variables' own terms.
  struct Direction {
    std::vector<double> s;
    std::vector<double> z;
    double tau = 0;
    double kappa = 0;
    double share = 0;         ///< Of the residuals, which it removes.
    double d_kappa = 0;       ///< The right side of kappa's complementarity.
    double least_limit = 0;   ///< The longest step that stays in the cones, negated.
    double first_order = 0;   ///< The change of s'z along it,
    double second_order = 0;  ///< and its curvature.
    bool accurate = false;    ///< Refinement has met its goal.
  };

  /// Of a right side, and of the part of it that the residuals make up.
  struct SquaredSizes {
    double residuals = 0;
    double whole = 0;
  };

  static constexpr int kMostRefinements = 6;  ///< Of one linear solve.

  Task<> least_squares_point();
  /// Of the start, which are in d_.
  Task<> narrow_rooms(double dual_size);
  void blend(PrimalDual warm);
  void find_residual();
  /// Has the sweep assemble the residual, and find the magnitudes and products_.
  void begin_measure(Sweep& sweep);
  Task<> measure();
  void take_products(double products) { at_.mu = (products + at_.kappa) / at_.degree; }
  SquaredSizes write_right_side();
  void factor();
  /// Aims to remove `share` of the residuals, with the right sides d_ and `d_kappa` of complementarity.
  Task<> find_direction(double share, double d_kappa, int refinements);
  /// These three find a direction, and return the length of the step.
  Task<double> predict_and_correct();
  Task<double> clean();
  Task<double> aim(double sigma, bool second_order);
  /// Lengthens the step that aim() has found, if it can.
  Task<double> recentre(double sigma, double length);
  [[nodiscard]] double products_after(double length) const;
  [[nodiscard]] bool is_centred_after(double length) const;
  void advance(double length);
  /// Of a vector of the Newton system, out of their frames; until the next call.
  std::span<const double> multipliers_of(std::span<const double> vector);

  void apply(std::span<const double> vector, std::span<double> image) override;
  void begin_inverse(std::span<double> vector, Sweep& sweep) override;
  void end_inverse(std::span<double> vector) override;
  double inner(std::span<const double> left, std::span<const double> right) override;
  void use(std::span<const double> solution, Sweep& sweep) override;
  [[nodiscard]] double regularisation() const {
    return at_.fine ? kFineRegularisation : settings_.regularisation;
  }
  [[nodiscard]] double relative_mu() const { return at_.mu / (at_.magnitudes.primal * at_.magnitudes.dual); }
  [[nodiscard]] bool is_whole() const { return problem_.shares.empty(); }
  [[nodiscard]] double complementarity() const { return at_.mu * at_.degree; }

  const Problem& problem_;
  const Equilibration& sizes_;
  NewtonSystem& system_;
  const InteriorSettings& settings_;
  InteriorState& at_;
  int n_;
  int m_;

  Scaling scaling_;
  Metric metric_;
  std::vector<double> weights_;  ///< Of the Newton system's rows.
  std::vector<double> tau_row_;
  std::vector<double> tau_column_;
  std::vector<double> tau_solution_;  ///< For that column, once the factor is complete,
  std::optional<double> tau_pivot_;   ///< and its Schur complement.
  bool cleaning_ = false;             ///< The direction leaves mu and tau as they are.
  double tau_product_ = 0;            ///< Of tau's row and the latest solution.
  double products_ = 0;               ///< Of s and z, at all parties.
  std::vector<double> d_;
  std::vector<double> right_side_;
  std::vector<double> solution_;
  std::vector<double> unframed_;
  Direction direction_;
  Refinement refinement_;
};

}  // namespace saddlenet::conic
