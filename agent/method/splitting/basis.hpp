// A penalty for each entry cannot suit shared variables that act almost alike, such as the intercept and the
// slope of a line through timestamps. When a run is slow, the agents add up the outer products of those
// variables' multipliers. If these are nearly dependent, the agents go on in coordinates in which they are
// uncorrelated. That is space dilation (Shor), and tells a neighbour nothing that the multipliers had not.
#pragma once

#include <span>
#include <vector>

#include "agent/method/splitting/settings.hpp"
#include "agent/network/iteration/context.hpp"

namespace saddlenet {

/// y = L' D, for a unit lower triangular L. The duals on y are L^-1 times those on D.
struct Shear {
  std::vector<double> lower;   ///< L, row by row with its diagonal; empty for the identity.
  std::vector<double> shares;  ///< Of each multiplier's variance, what the earlier entries do not explain.

  void fields(Fields& f) {
    f.value_list(lower);
    f.value_list(shares);
  }

  void shear_values(std::span<double> values) const;
  void shear_duals(std::span<double> duals) const;
  void unshear_duals(std::span<double> duals) const;
};

/// The lower triangle of the duals' Gram matrix.
struct DualGram {
  static constexpr Topic kTopic = kFirstMethodTopic + 2;

  std::vector<double> lower;

  void fields(Fields& f) { f.sum_list(lower); }
};

/// The identity if the duals are far enough from dependent.
Shear decorrelate(std::span<const double> gram);

/// One agent's coordinates for the min player's shared variables that every agent carries.
class Basis {
 public:
  explicit Basis(const Context& context);

  /// The entries concerned; none if they are too few or too many.
  [[nodiscard]] const std::vector<int>& entries() const { return entries_; }
  [[nodiscard]] bool is_plain() const { return total_.lower.empty(); }
  /// The coordinates as forms of the model's variables.
  [[nodiscard]] std::vector<Form> forms(const Layout& layout) const;

  /// Takes note of one round's duals, given per entry of the layout, in the present coordinates.
  void observe(std::span<const double> duals);
  /// This agent's share of the Gram matrix. Forgets what it has observed.
  DualGram take_gram();
  [[nodiscard]] Shear read_shear(const Reduction& decision) const;
  void compose(const Shear& next);

  /// These change a vector with one number per entry of the layout.
  using Change = void (Shear::*)(std::span<double>) const;
  void apply(Change change, std::span<double> all) const { apply(total_, change, all); }
  void apply(const Shear& shear, Change change, std::span<double> all) const;

  void archive(Archive& archive);

 private:
  std::vector<int> entries_;
  Shear total_;
  std::vector<double> gram_;
};

}  // namespace saddlenet
