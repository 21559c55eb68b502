#include "agent/solver/conic/newton_matrix.hpp"

#include <stdexcept>

#include "agent/base/numeric/cancellation.hpp"

namespace saddlenet::conic {
namespace {

/// Calls visit(row, column, value) for each entry below the diagonal, but those in frames.
template <class Visit>
void each_plain_entry(const Problem& problem, const Scaling& scaling, Visit visit) {
  const int n = problem.columns();
  for (int row = 0; row < n; ++row) {
    problem.P.each(row, [&](int column, double value) {
      if (column < row) {
        visit(row, column, value);
      }
    });
  }
  for (const ConeBlock& block : problem.cones) {
    for (int row = block.first; row < block.first + block.size && !block.framed(); ++row) {
      problem.A.each(row, [&](int column, double value) { visit(n + row, column, value); });
    }
  }
  scaling.each_entry(
      [&](int row, int term, double value) { visit(n + problem.rows() + term, n + row, -value); });
}

}  // namespace

NewtonPattern newton_pattern(const Problem& problem) {
  constexpr std::size_t kMostFramedEntries = 100'000'000;
  const Scaling scaling(problem);
  NewtonPattern pattern{problem.columns() + problem.rows() + static_cast<int>(scaling.pivots.size())};
  std::vector<Position>& positions = pattern.positions;
  positions.reserve(problem.A.values.size());
  each_plain_entry(problem, scaling, [&](int row, int column, double /*value*/) {
    positions.push_back({row, column});
  });
  std::size_t framed_entries = 0;
  for (const Scaling::Framed& cone : scaling.framed()) {
    const Leading rows{problem.columns() + cone.block.first, cone.block.size};
    const std::span<const int> columns = cone.columns.columns();
    framed_entries += columns.size() * rows.count;
    if (framed_entries > kMostFramedEntries) {
      throw std::length_error("its model is too large: its semidefinite cones would take over 4 GB");
    }
    for (const int column : columns) {
      for (int row = rows.first; row < rows.first + rows.count; ++row) {
        positions.push_back({row, column});
      }
    }
    // This forms the usual Schur complement, unless that is far larger than the cone.
    if (std::ssize(columns) <= 2L * rows.count) {
      pattern.leading.push_back(rows);
    }
  }
  return pattern;
}

void newton_entries(const Problem& problem, const Scaling& scaling, std::vector<double>& entries) {
  entries.resize(problem.P.values.size() + problem.A.values.size() + scaling.terms.size());
  double* next = entries.data();
  each_plain_entry(problem, scaling, [&](int /*row*/, int /*column*/, double value) { *next++ = value; });
  entries.resize(next - entries.data());
  for (const Scaling::Framed& cone : scaling.framed()) {
    for (int place = 0; place < std::ssize(cone.columns.columns()); ++place) {
      CancellationScope::poll();
      const std::span<const double> image = cone.columns.image(place, problem.A, scaling.frame_of(cone));
      entries.insert(entries.end(), image.begin(), image.end());
    }
  }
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
  // The metric does not hold in a frame that stretches the rows, and there H is far from 0.
  for (const Scaling::Framed& cone : scaling.framed()) {
    for (int i = cone.block.first; i < cone.block.first + cone.block.size; ++i) {
      diagonal[n + i] = scaling.diagonal[i] == 1 ? -1 : diagonal[n + i];
    }
  }
  diagonal.insert(diagonal.end(), scaling.pivots.begin(), scaling.pivots.end());
}

}  // namespace saddlenet::conic
