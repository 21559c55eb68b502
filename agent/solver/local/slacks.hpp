#pragma once

#include <vector>

#include "agent/model/model.hpp"
#include "agent/solver/conic/problem.hpp"

namespace saddlenet {

/// Rows whose slacks are the given forms.
struct SlackRows {
  SparseRows rows;
  std::vector<double> constants;

  void add(const Form& form) {
    for (const Term& term : form.terms) {
      rows.add(term.column, -term.coefficient);
    }
    rows.end_row();
    constants.push_back(form.constant);
  }

  [[nodiscard]] Form form(int row) const {
    Form found = constant_form(constants[row]);
    rows.each(row, [&](int column, double value) { found.terms.push_back({column, -value}); });
    return found;
  }
};

/// A conic problem's rows by their kind, before they are laid out.
struct ConeRows {
  SlackRows equalities;
  SlackRows inequalities;
  SlackRows curved;
  std::vector<conic::ConeBlock> curved_blocks;
};

}  // namespace saddlenet
