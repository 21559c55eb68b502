#include "agent/solver/conic/newton_matrix.hpp"

namespace saddlenet::conic {

int unknown_count(const Problem& problem) {
  int count = problem.columns() + problem.rows();
  for (const ConeBlock& block : problem.cones) {
    count += cone_of(block).term_count(block);
  }
  return count;
}

std::vector<Position> newton_pattern(const Problem& problem) {
  std::vector<Position> positions;
  positions.reserve(problem.A.values.size());
  each_newton_entry(problem, Scaling(problem), [&](int row, int column, double /*value*/) {
    positions.push_back({row, column});
  });
  return positions;
}

void newton_diagonal(const Problem& problem, const Scaling& scaling, const Metric& metric,
                     double regularisation, std::vector<double>& diagonal) {
  const int n = problem.columns();
  const auto own = [&](int unknown) {
    return problem.share_of(unknown) == Share::kCopied ? 0 : regularisation;
  };
  diagonal.resize(n + problem.rows());
  for (int j = 0; j < n; ++j) {
    diagonal[j] = own(j) * metric.columns[j];
    problem.P.each(j, [&](int column, double value) { diagonal[j] += column == j ? value : 0; });
  }
  for (int i = 0; i < problem.rows(); ++i) {
    diagonal[n + i] = -scaling.diagonal[i] - own(n + i) / metric.rows[i];
  }
  diagonal.insert(diagonal.end(), scaling.pivots.begin(), scaling.pivots.end());
}

}  // namespace saddlenet::conic
