#include "agent/solver/conic/direct_system.hpp"

#include <algorithm>
#include <cmath>

#include "agent/solver/conic/newton_matrix.hpp"

namespace saddlenet::conic {

DirectSystem::DirectSystem(const Problem& problem)
    : problem_(problem), state_{Ldl(analyse_pattern(unknown_count(problem), newton_pattern(problem)))} {
  if (std::ranges::count(problem.maximised, true) > 0) {
    find_negated();
  }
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

void DirectSystem::factor(const Scaling& scaling, const Metric& metric, double regularisation,
                          std::span<const double> probe) {
  thread_local std::vector<double> varying;
  thread_local std::vector<double> entries;
  probe_ = probe;
  newton_diagonal(problem_, scaling, metric, regularisation, varying);
  const std::size_t size = varying.size();
  for (const int unknown : negated_) {
    varying[unknown] = -varying[unknown];
  }
  varying.insert(varying.end(), scaling.terms.begin(), scaling.terms.end());
  varying.insert(varying.end(), problem_.P.values.begin(), problem_.P.values.end());
  varying.push_back(regularisation);
  if (varying == state_.factored) {
    return;
  }
  state_.factored.clear();
  entries.resize(problem_.P.values.size() + problem_.A.values.size() + scaling.terms.size());
  double* next = entries.data();
  if (negated_.empty()) {
    each_newton_entry(problem_, scaling, [&](int /*row*/, int /*column*/, double value) { *next++ = value; });
  } else {
    each_newton_entry(problem_, scaling, [&](int row, int /*column*/, double value) {
      *next++ = std::ranges::binary_search(negated_, row) ? -value : value;
    });
  }
  state_.ldl.factor(std::span(varying).first(size), {entries.data(), next}, precision_for(regularisation));
  state_.factored = varying;
}

void DirectSystem::solve(std::span<double> vector) {
  for (const int unknown : negated_) {
    vector[unknown] = -vector[unknown];
  }
  state_.ldl.solve(vector);
  ++state_.solves;
}

bool DirectSystem::begin(const Sweep& sweep) {
  Parties::begin(sweep);
  if (!sweep.are_solves_needed || sweep.are_solves_needed()) {
    for (const Sweep::Solve& wanted : sweep.solves) {
      solve(wanted.vector);
      if (wanted.product != nullptr) {
        *wanted.product = dot(probe_, wanted.vector);
      }
    }
  }
  return true;
}

}  // namespace saddlenet::conic
