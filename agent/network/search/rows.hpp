// The rows of all couplings end to end, as the search sees them: `>=` rows are negated, so that a price is
// never negative but on an equality.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "agent/model/model.hpp"

namespace saddlenet::search {

struct Row {
  int coupling = 0;
  int entry = 0;
  double sign = 1;
  bool equality = false;
  double limit = 0;  ///< The user's.
};

inline std::vector<Row> rows_of(const PublicData& public_data) {
  std::vector<Row> rows;
  for (int place = 0; place < std::ssize(public_data.couplings); ++place) {
    const Coupling& coupling = public_data.couplings[place];
    const double sign = coupling.sense == Sense::kAtLeast ? -1 : 1;
    for (int entry = 0; entry < std::ssize(coupling.rhs); ++entry) {
      rows.push_back({place, entry, sign, coupling.sense == Sense::kEqual, sign * coupling.rhs[entry]});
    }
  }
  return rows;
}

/// A model's part of a row.
inline Form form_of(const Model& model, const Row& row) {
  const auto own = std::ranges::lower_bound(model.contributions, row.coupling, {}, &Contribution::coupling);
  return own == model.contributions.end() || own->coupling != row.coupling ? Form{}
                                                                           : row.sign * own->rows[row.entry];
}

inline void add_to_row(Model& model, const PublicData& public_data, const Row& row, const Form& form) {
  auto own = std::ranges::lower_bound(model.contributions, row.coupling, {}, &Contribution::coupling);
  if (own == model.contributions.end() || own->coupling != row.coupling) {
    own = model.contributions.insert(
        own, {row.coupling, std::vector<Form>(public_data.couplings[row.coupling].rhs.size())});
  }
  own->rows[row.entry] = own->rows[row.entry] + row.sign * form;
}

}  // namespace saddlenet::search
