// A smooth loss over many rows of data, as one function of a few arguments u:
//
//     the sum over rows i of   weight_i * atom(q_i . u + offset_i)
//
// The columns of q are orthogonal, with a mean square of 1, however the user's data was conditioned.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/model/atoms/atom.hpp"

namespace saddlenet {

namespace atoms {
/// Stands in a node that has a Loss, which replaces the atom's functions.
extern const Atom kLoss;
}  // namespace atoms

struct Loss {
  /// The second-order model of a loss around a centre.
  struct Expansion {
    std::vector<double> centre;
    double value = 0;
    std::vector<double> gradient;
    std::vector<double> hessian;  ///< Row by row.
    double steepness = 0;         ///< The sum of the sizes of the rows' slopes.

    /// move' H move
    [[nodiscard]] double curvature_along(std::span<const double> move) const;
  };

  const Atom* atom = &atoms::kLogistic;
  double parameter = 0;
  int rows = 0;
  int rank = 0;  ///< The number of arguments.
  double longest_row = 0;
  /// These three are filled up to whole blocks, with weights of 0: see row_blocks.hpp.
  std::vector<double> blocks;
  std::vector<double> offsets;
  std::vector<double> weights;  ///< Positive.

  static bool suits(const Atom& atom);

  [[nodiscard]] std::int64_t size() const { return std::int64_t{rows} * rank; }
  /// How far a row's argument moves before its curvature changes much.
  [[nodiscard]] double width() const { return parameter > 0 ? parameter : 1; }

  [[nodiscard]] double value(std::span<const double> u) const;
  void gradient(std::span<const double> u, std::span<double> slopes) const;
  [[nodiscard]] Expansion expand(std::span<const double> centre) const;
  /// The expansion, with `damping` added to its curvature, has a slope s at u. This bounds by how much the
  /// true loss less s . u is above its least: Fenchel's gap, with one multiplier for each row. Where one
  /// lies outside the conjugate's domain, the excess counts out to `horizon` times 1 + the row's size.
  [[nodiscard]] double gap(const Expansion& around, double damping, std::span<const double> u,
                           double horizon) const;

  /// One row's argument, where the loss has these.
  [[nodiscard]] Form row(int place, std::span<const Form> u) const;
  /// As Atom's, with a cone for each row.
  void lower(ConeWriter& writer, std::span<const Form> u, const Form& bound) const;
  void lower_cost(ConeWriter& writer, std::span<const Form> u, double weight) const;
};

}  // namespace saddlenet
