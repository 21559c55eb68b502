// A linear program that holds every point of a conic problem, and costs no more at any.
//
// Any vector of a cone's dual gives a true cut, and the multipliers of a solve give those that matter (Lubin,
// Yamangil, Bent and Vielma, 2018). Quadratic costs and second-order cones are first split into single
// squares, which need far fewer cuts (Vielma, Dunning, Huchette and Lubin, 2017).
#pragma once

#include <span>
#include <vector>

#include "agent/solver/conic/problem.hpp"
#include "agent/solver/integer/linear_program.hpp"

namespace saddlenet {

class OuterApproximation {
 public:
  /// The problem's P is diagonal, and it must outlive this. `centre` is empty, or near the points of
  /// interest.
  OuterApproximation(const conic::Problem& problem, std::span<const int> whole,
                     std::span<const double> centre);

  /// Its first columns are the problem's.
  LinearProgram& program() { return program_; }

  /// Makes the cost exact at these values of the first columns.
  void touch_cost(std::span<const double> x);
  /// Cuts by multipliers, or by a certificate of infeasibility.
  void support_cones(std::span<const double> z);
  /// Cuts off a point of the program that is outside a cone or below the cost. False if it found no cut.
  bool separate(std::span<const double> point);

 private:
  /// height * base >= weight * root^2, where the height is a column of the program.
  struct Square {
    int height = 0;
    Form root;
    Form base;
    double weight = 1;
    std::vector<double> touched;  ///< The ratios of root to base at which it has a cut.
  };

  LinearProgram lay_out(std::span<const int> whole, std::span<const double> centre);
  void add_first_cuts(const conic::ConeBlock& block, int first_square);
  bool touch(Square& square, double ratio);
  bool support(const conic::ConeBlock& block, std::vector<double> z);
  [[nodiscard]] Form slack(int row) const;

  const conic::Problem& problem_;
  std::vector<double> sizes_;
  std::vector<Square> costs_;
  std::vector<Square> tails_;  ///< Of each second-order cone in turn.
  LinearProgram program_;
};

/// Whether it is a linear program already.
bool is_linear(const conic::Problem& problem);

}  // namespace saddlenet
