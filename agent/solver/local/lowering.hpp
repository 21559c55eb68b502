// A model in the conic standard form.
//
// The unknowns are the model's variables, then the atoms' helpers, and one r for each link. Each player
// minimises: the max player's cost is negated, and the bilinear terms are the skew-symmetric part of P.
#pragma once

#include <span>
#include <vector>

#include "agent/model/model.hpp"
#include "agent/solver/conic/problem.hpp"

namespace saddlenet {

/// An expression through which a method acts on a model: a contribution, or a variable. It becomes the row
/// form + shift <= r, or ==, and the method chooses the shift and the cost of r.
struct ModelLink {
  Form form;  ///< Convex; affine if it is an equality.
  bool equality = false;
  Player player = Player::kMin;
};

struct LoweredLink {
  int row = 0;
  int column = 0;     ///< Of r.
  int curvature = 0;  ///< The place of r's diagonal entry among the values of P.
};

/// Where a bound, a constraint's row or a cone of the model stands in the problem.
struct TaggedRows {
  enum class Of : std::uint8_t { kLower, kUpper, kConstraint, kCone };

  Of of = Of::kLower;
  int place = 0;  ///< The column, or the place among the model's constraints or cones.
  int entry = 0;  ///< A constraint's row.
  conic::ConeKind kind = conic::ConeKind::kNonnegative;
  int first = 0;
};

struct LoweredModel {
  conic::Problem problem;  ///< With shifts of 0, and no cost on any r.
  std::vector<LoweredLink> links;
  std::vector<LoweredLink> joint_rows;  ///< Each with the column of its slack, or -1.
  std::vector<double> product_slopes;   ///< Per unknown, or empty: what the products' constants add to q.
  std::vector<int> product_entries;     ///< The places of the skew-symmetric part among the values of P.
  std::vector<TaggedRows> tagged;
};

LoweredModel lower_model(const Model& model, std::span<const ModelLink> links, bool with_cost);
/// The same with its cost, but with no short cut that would lose a multiplier, and with the rows tagged.
LoweredModel lower_with_tags(const Model& model, std::span<const ModelLink> links);

/// An agent's part of a row to which several contribute: its form, plus a slack if it holds the row's.
struct JointRow {
  Form form;
  bool slack = false;
};

/// The model as a part of a joint problem. Each of the `rows` becomes an equality. The `extra_columns` follow
/// the model's variables, and appear nowhere. If it is `priced`, the constraints' rows are tagged, unless a
/// short cut has lost a multiplier of theirs.
LoweredModel lower_joint_part(const Model& model, std::span<const JointRow> rows, int extra_columns,
                              bool priced);

}  // namespace saddlenet
