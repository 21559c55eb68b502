#pragma once

#include <span>
#include <vector>

#include "agent/solver/local/lowering.hpp"
#include "agent/solver/local/slacks.hpp"

namespace saddlenet {

/// Collects costs and cones in any order, and lays them out in the standard form.
class ProblemWriter final : public ConeWriter {
 public:
  /// Starts with one unknown for each variable.
  explicit ProblemWriter(std::span<const Player> variables);

  int add_unknown(Player player);
  /// Whose unknowns new_unknown() makes.
  void act_for(Player player) { player_ = player; }

  void link(const Form& form, bool equality, Player player);
  void joint_row(const Form& form, bool slack);
  void product(const Form& min_side, const Form& max_side);

  Form new_unknown() override { return column_form(add_unknown(player_)); }
  void zero(const Form& form) override { rows_.equalities.add(form); }
  void nonnegative(const Form& form) override { rows_.inequalities.add(form); }
  void second_order(const Form& head, std::span<const Form> tail) override;
  void exponential(const Form& x, const Form& y, const Form& z) override;
  void power(const Form& x, const Form& y, const Form& z, double exponent) override;
  void semidefinite(std::span<const Form> triangle) override;
  void cost(const Form& form) override;
  void squared_cost(const Form& form, double weight) override;

  /// Where the next row of that kind will stand among its like; finish() turns it into a row.
  [[nodiscard]] int next_row(conic::ConeKind kind) const;
  /// The rows from there on have multipliers to report.
  void tag(TaggedRows rows) { lowered_.tagged.push_back(rows); }

  /// See faces.hpp. It loses the multipliers of the cones that it changes.
  void reduce_faces();
  LoweredModel finish();

 private:
  void three_rows(conic::ConeKind kind, const Form& x, const Form& y, const Form& z, double exponent);

  LoweredModel lowered_;
  Player player_ = Player::kMin;
  std::vector<std::vector<Term>> curvatures_;  ///< The rows of P.
  ConeRows rows_;
  std::vector<bool> link_is_equality_;
};

}  // namespace saddlenet
