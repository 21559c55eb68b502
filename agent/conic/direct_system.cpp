#include "agent/conic/direct_system.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet::conic {
namespace {

int unknown_count(const Problem& problem) {
  int count = problem.columns() + problem.rows();
  for (const ConeBlock& block : problem.cones) {
    count += cone_of(block).term_count(block);
  }
  return count;
}

}  // namespace

template <class Visit>
void DirectSystem::each_entry(const Scaling& scaling, Visit visit) const {
  const int n = problem_.columns();
  for (int row = 0; row < n; ++row) {
    problem_.P.each(row, [&](int column, double value) {
      if (column < row) {
        visit(row, column, value);
      }
    });
  }
  for (int row = 0; row < problem_.rows(); ++row) {
    problem_.A.each(row, [&](int column, double value) { visit(n + row, column, value); });
  }
  scaling.each_entry(
      [&](int row, int term, double value) { visit(n + problem_.rows() + term, n + row, -value); });
}

DirectSystem::DirectSystem(const Problem& problem)
    : problem_(problem), ldl_(analyse_pattern(unknown_count(problem), pattern())) {
  if (std::ranges::count(problem.maximised, true) > 0) {
    find_negated();
  }
}

std::vector<Position> DirectSystem::pattern() const {
  std::vector<Position> positions;
  positions.reserve(problem_.A.values.size());
  each_entry(Scaling(problem_), [&](int row, int column, double /*value*/) {
    positions.push_back({row, column});
  });
  return positions;
}

void DirectSystem::find_negated() {
  const int n = problem_.columns();
  std::vector<bool> negated = problem_.maximised;
  negated.resize(unknown_count(problem_));
  for (int row = 0; row < problem_.rows(); ++row) {
    negated[n + row] = problem_.A.length(row) > 0 && negated[problem_.A.columns[problem_.A.starts[row]]];
  }
  auto terms = negated.begin() + n + problem_.rows();
  for (const ConeBlock& block : problem_.cones) {
    const auto rows = negated.begin() + n + block.first;
    const int count = cone_of(block).term_count(block);
    if (!block.polyhedral() && std::count(rows, rows + block.size, true) > 0) {
      std::fill_n(rows, block.size, true);
      std::fill_n(terms, count, true);
    }
    terms += count;
  }
  for (int unknown = 0; unknown < std::ssize(negated); ++unknown) {
    if (negated[unknown]) {
      negated_.push_back(unknown);
    }
  }
}

void DirectSystem::factor(const Scaling& scaling, const Metric& metric, double regularisation) {
  thread_local std::vector<double> varying;
  thread_local std::vector<double> entries;
  const int n = problem_.columns();
  varying.resize(n + problem_.rows());
  for (int j = 0; j < n; ++j) {
    varying[j] = regularisation * metric.columns[j];
    problem_.P.each(j, [&](int column, double value) { varying[j] += column == j ? value : 0; });
  }
  for (int i = 0; i < problem_.rows(); ++i) {
    varying[n + i] = -scaling.diagonal[i] - regularisation / metric.rows[i];
  }
  varying.insert(varying.end(), scaling.pivots.begin(), scaling.pivots.end());
  const std::size_t size = varying.size();
  for (const int unknown : negated_) {
    varying[unknown] = -varying[unknown];
  }
  varying.insert(varying.end(), scaling.terms.begin(), scaling.terms.end());
  varying.insert(varying.end(), problem_.P.values.begin(), problem_.P.values.end());
  varying.push_back(regularisation);
  if (varying == factored_) {
    return;
  }
  factored_ = varying;
  entries.resize(problem_.P.values.size() + problem_.A.values.size() + scaling.terms.size());
  double* next = entries.data();
  if (negated_.empty()) {
    each_entry(scaling, [&](int /*row*/, int /*column*/, double value) { *next++ = value; });
  } else {
    each_entry(scaling, [&](int row, int /*column*/, double value) {
      *next++ = std::ranges::binary_search(negated_, row) ? -value : value;
    });
  }
  ldl_.factor(std::span(varying).first(size), {entries.data(), next},
              regularisation < kUsualRegularisation ? Precision::kDoubleDouble : Precision::kDouble);
}

void DirectSystem::solve(std::span<double> vector) {
  for (const int unknown : negated_) {
    vector[unknown] = -vector[unknown];
  }
  ldl_.solve(vector);
}

void DirectSystem::multiply(std::span<const double> x, std::span<const double> z, std::span<double> image) {
  const int n = problem_.columns();
  for (int j = 0; j < n; ++j) {
    image[j] = problem_.P.dot(j, x);
  }
  for (int i = 0; i < problem_.rows(); ++i) {
    double sum = 0;
    problem_.A.each(i, [&, multiplier = z[i]](int column, double value) {
      sum += value * x[column];
      image[column] += value * multiplier;
    });
    image[n + i] = sum;
  }
}

}  // namespace saddlenet::conic
