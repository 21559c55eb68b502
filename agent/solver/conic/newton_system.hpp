// The linear algebra under the interior-point iteration:
//
//     [ P   A'       0    ] [ x ]
//     [ A  -diag(h) -T    ] [ z ]        H = diag(h) + T diag(pivots)^-1 T'
//     [ 0  -T'     pivots ] [ t ]
//
// A semidefinite cone's rows of A, z and the right side are in its frame. The iteration solves with it only
// through sweeps, so several parties, each with a part, take the same steps.
#pragma once

#include <span>
#include <vector>

#include "agent/solver/conic/cones/cone.hpp"
#include "agent/solver/conic/equilibration.hpp"
#include "agent/solver/conic/frame.hpp"
#include "agent/solver/conic/parties.hpp"

namespace saddlenet::conic {

/// The least that keeps a factor in double precision stable, and the least that keeps rounding in the right
/// side from moving the point along a flat direction.
inline constexpr double kUsualRegularisation = 1e-8;
inline constexpr double kFineRegularisation = 1e-14;

/// The H of all cones.
class Scaling {
 public:
  struct Framed {
    ConeBlock block;
    std::size_t first = 0;  ///< Among the frames.
    FramedColumns columns;
  };

  /// Each frame starts as the identity.
  explicit Scaling(const Problem& problem);

  [[nodiscard]] ConeScaling of(std::size_t cone);
  [[nodiscard]] std::span<const Framed> framed() const { return framed_; }
  [[nodiscard]] std::span<const double> frame_of(const Framed& cone) const;
  /// Both take all rows of the problem.
  void enter_frames(Rows slacks) const;
  void leave_frames(Rows multipliers) const;

  /// Calls visit(row, term, value) for each entry of T, in a fixed order.
  template <class Visit>
  void each_entry(Visit&& visit) const {
    const double* value = terms.data();
    for (const Extent& cone : extents_) {
      for (int term = cone.first_term; term < cone.first_term + cone.term_count; ++term) {
        for (int row = cone.first_row; row < cone.first_row + cone.rows; ++row) {
          visit(row, term, *value++);
        }
      }
    }
  }

  std::vector<double> diagonal;
  std::vector<double> terms;
  std::vector<double> pivots;
  std::vector<double> frames;

 private:
  struct Extent {
    int first_row = 0;
    int rows = 0;
    int first_term = 0;
    int term_count = 0;
    std::size_t first_entry = 0;
    std::size_t first_of_frame = 0;
    std::size_t frame_size = 0;
  };

  std::vector<Extent> extents_;
  std::vector<Framed> framed_;
};

/// Vectors lay x, z and t end to end.
class NewtonSystem : public Parties {
 public:
  /// Factors the matrix, with `regularisation` times the metric added to P, and over the metric to H. The
  /// less there is, the more digits the factor needs. The next sweep completes it. `probe` is a partial
  /// vector or empty, and must stay as it is while the factor is used.
  virtual void factor(const Scaling& scaling, const Metric& metric, double regularisation,
                      std::span<const double> probe) = 0;
};

}  // namespace saddlenet::conic
