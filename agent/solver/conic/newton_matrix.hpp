// The entries of the matrix in newton_system.hpp.
#pragma once

#include <vector>

#include "agent/solver/conic/ldl.hpp"
#include "agent/solver/conic/newton_system.hpp"

namespace saddlenet::conic {

inline Precision precision_for(double regularisation) {
  return regularisation < kUsualRegularisation ? Precision::kDoubleDouble : Precision::kDouble;
}

struct NewtonPattern {
  int size = 0;
  std::vector<Position> positions;  ///< Below the diagonal.
  std::vector<Leading> leading;
};

NewtonPattern newton_pattern(const Problem& problem);
/// In the order of those positions.
void newton_entries(const Problem& problem, const Scaling& scaling, std::vector<double>& entries);

/// On the border, only the owner regularises.
void newton_diagonal(const Problem& problem, const Scaling& scaling, const Metric& metric,
                     double regularisation, std::vector<double>& diagonal);

}  // namespace saddlenet::conic
