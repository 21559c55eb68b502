#include "agent/solver/local/faces.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace saddlenet {
namespace {

using conic::ConeBlock;
using conic::ConeKind;

void add_unless_trivial(const Form& form, SlackRows& linear) {
  if (!form.terms.empty() || form.constant != 0) {
    linear.add(form);
  }
}

class FaceFinder {
 public:
  FaceFinder(ConeRows& rows, int columns, std::span<const int> partial_equalities)
      : rows_(rows),
        partial_(partial_equalities),
        lower_(columns, -HUGE_VAL),
        upper_(columns, HUGE_VAL),
        capping_row_(columns, -1) {
    const SparseRows& matrix = rows_.inequalities.rows;
    for (int row = 0; row < matrix.count(); ++row) {
      matrix.each(row, [&](int column, double value) {
        capping_row_[column] = value > 0 && capping_row_[column] < 0 ? row : capping_row_[column];
      });
    }
  }

  void run() {
    // Each pass follows a chain of cones one step further.
    constexpr int kMostPasses = 100;
    for (int pass = 0; pass < kMostPasses && std::exchange(changed_, false); ++pass) {
      for (int row = 0; row < rows_.equalities.rows.count(); ++row) {
        if (!std::ranges::binary_search(partial_, row)) {
          learn(rows_.equalities, row, 1);
          learn(rows_.equalities, row, -1);
        }
      }
      for (int row = 0; row < rows_.inequalities.rows.count(); ++row) {
        learn(rows_.inequalities, row, 1);
      }
      for (const ConeBlock& block : rows_.curved_blocks) {
        reduce(block);
      }
    }
    if (!replaced_.empty()) {
      SlackRows curved;
      for (int row = 0; row < rows_.curved.rows.count(); ++row) {
        curved.add(entry(row));
      }
      rows_.curved = std::move(curved);
    }
  }

 private:
  /// The bound at which the column's term makes a slack largest, given its value in A.
  double& best_bound(int column, double value) { return value > 0 ? lower_[column] : upper_[column]; }

  /// The most that `sign` times the slack can be.
  double most(const SlackRows& slacks, int row, double sign) {
    double sum = sign * slacks.constants[row];
    slacks.rows.each(row, [&](int column, double value) {
      sum -= value == 0 ? 0 : sign * value * best_bound(column, sign * value);
    });
    return sum;
  }

  /// From `sign` times the slack being at least 0: a bound, or else columns that it forces onto theirs.
  void learn(const SlackRows& slacks, int row, double sign) {
    const bool is_bound = slacks.rows.length(row) == 1;
    if (!is_bound && most(slacks, row, sign) != 0) {
      return;
    }
    slacks.rows.each(row, [&](int column, double value) {
      const double limit = is_bound ? slacks.constants[row] / value : best_bound(column, sign * value);
      double& bound = best_bound(column, -sign * value);
      if (value != 0 && (sign * value > 0 ? limit < bound : limit > bound)) {
        bound = limit;
        changed_ = true;
      }
    });
  }

  /// For an entry that its cone keeps from being negative.
  bool vanishes(int row) {
    if (replaced_.contains(row)) {
      return false;
    }
    learn(rows_.curved, row, 1);
    return most(rows_.curved, row, 1) == 0;
  }

  [[nodiscard]] Form entry(int row) const {
    const auto found = replaced_.find(row);
    return found == replaced_.end() ? rows_.curved.form(row) : constant_form(found->second);
  }

  /// Moves `sign` times the entry to the linear rows, and leaves a constant behind.
  void move_out(int row, SlackRows& linear, double constant, double sign = 1) {
    add_unless_trivial(sign * entry(row), linear);
    replaced_[row] = constant;
    changed_ = true;
  }

  void reduce(const ConeBlock& block) {
    const int first = block.first;
    if (block.kind == ConeKind::kSemidefinite) {
      reduce_semidefinite(block);
    } else if (block.kind == ConeKind::kSecondOrder) {
      reduce_second_order(block, entry(first));
      reduce_second_order(block, ceiling_of(first));
    } else if (block.kind == ConeKind::kPower) {
      if (vanishes(first) || vanishes(first + 1)) {
        move_out(first, rows_.inequalities, 1);
        move_out(first + 1, rows_.inequalities, 1);
        move_out(first + 2, rows_.equalities, 0);
      }
    } else if (vanishes(first + 1) || vanishes(first + 2)) {
      // The exponential cone's closure holds (x, 0, z) with x <= 0 <= z, and nothing else with y or z at 0.
      move_out(first, rows_.inequalities, -1, -1);
      move_out(first + 1, rows_.equalities, 1);
      move_out(first + 2, rows_.inequalities, 1);
    }
  }

  void reduce_semidefinite(const ConeBlock& block) {
    const int side = conic::side_of(block.size);
    for (int i = 0; i < side; ++i) {
      if (!vanishes(block.first + conic::triangle_place(i, i))) {
        continue;
      }
      for (int j = 0; j < side; ++j) {
        const int row = block.first + conic::triangle_place(std::max(i, j), std::min(i, j));
        move_out(row, rows_.equalities, i == j ? 1 : 0);
      }
    }
  }

  /// The entry, or what an inequality keeps it below if it is one column, as a norm's helper is.
  [[nodiscard]] Form ceiling_of(int row) const {
    Form own = entry(row);
    if (own.terms.size() != 1 || own.terms[0].coefficient != 1 || capping_row_[own.terms[0].column] < 0) {
      return own;
    }
    const Form slack = rows_.inequalities.form(capping_row_[own.terms[0].column]);
    const double slope = std::ranges::find(slack.terms, own.terms[0].column, &Term::column)->coefficient;
    return own - 1 / slope * slack;
  }

  /// For a form that a cone keeps from being negative.
  bool vanishes(const Form& form) {
    SlackRows alone;
    alone.add(form);
    learn(alone, 0, 1);
    return most(alone, 0, 1) == 0;
  }

  // A rotated cone, |(y - t, 2x)| <= y + t, with y at 0: the head can be no more than one entry.
  void reduce_second_order(const ConeBlock& block, const Form& ceiling) {
    const int head = block.first;
    const int end = head + block.size;
    for (int row = head + 1; row < end && !replaced_.contains(head); ++row) {
      // Otherwise the test would be quadratic in the length of a long head.
      if (std::ssize(ceiling.terms) > 4 * rows_.curved.rows.length(row)) {
        continue;
      }
      for (const double sign : {1.0, -1.0}) {
        if (!replaced_.contains(head) && vanishes(ceiling - sign * entry(row))) {
          add_unless_trivial(entry(head) - sign * entry(row), rows_.equalities);
          replaced_[row] = 0;
          move_out(head, rows_.inequalities, 1);
          for (int other = head + 1; other < end; ++other) {
            move_out(other, rows_.equalities, 0);
          }
        }
      }
    }
  }

  ConeRows& rows_;
  std::span<const int> partial_;
  std::vector<double> lower_;
  std::vector<double> upper_;
  std::vector<int> capping_row_;    ///< Per column: the first inequality that holds it down, or -1.
  std::map<int, double> replaced_;  ///< The constants, by curved row.
  bool changed_ = true;
};

}  // namespace

void reduce_faces(ConeRows& rows, int columns, std::span<const int> partial_equalities) {
  if (!rows.curved_blocks.empty()) {
    FaceFinder(rows, columns, partial_equalities).run();
  }
}

}  // namespace saddlenet
