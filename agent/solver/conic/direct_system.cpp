#include "agent/solver/conic/direct_system.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet::conic {

DirectSystem::DirectSystem(const Problem& problem) : DirectSystem(problem, newton_pattern(problem)) {}

DirectSystem::DirectSystem(const Problem& problem, NewtonPattern pattern)
    : problem_(problem),
      state_{Ldl(analyse_pattern(pattern.size, std::move(pattern.positions), {}, pattern.leading))} {
  if (std::ranges::count(problem.maximised, true) > 0) {
    find_negated(pattern.size);
  }
}

void DirectSystem::find_negated(int size) {
  const int n = problem_.columns();
  std::vector<bool> negated = problem_.maximised;
  negated.resize(size);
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
  scaling_ = &scaling;
  newton_diagonal(problem_, scaling, metric, regularisation, varying);
  const std::size_t size = varying.size();
  for (const int unknown : negated_) {
    varying[unknown] = -varying[unknown];
  }
  varying.insert(varying.end(), scaling.terms.begin(), scaling.terms.end());
  varying.insert(varying.end(), scaling.frames.begin(), scaling.frames.end());
  varying.insert(varying.end(), problem_.P.values.begin(), problem_.P.values.end());
  varying.push_back(regularisation);
  if (varying == state_.factored) {
    return;
  }
  state_.factored.clear();
  newton_entries(problem_, scaling, entries);
  for (std::size_t k = 0; k < entries.size() && !negated_.empty(); ++k) {
    entries[k] *= std::ranges::binary_search(negated_, state_.ldl.pattern().matrix[k].row) ? -1 : 1;
  }
  state_.ldl.factor(std::span(varying).first(size), entries, precision_for(regularisation));
  state_.factored = varying;
}

void DirectSystem::solve(std::span<double> vector) {
  const std::span<double> rows = vector.subspan(problem_.columns());
  scaling_->enter_frames(rows);
  solve_in_frames(vector);
  scaling_->leave_frames(rows);
}

void DirectSystem::solve_in_frames(std::span<double> vector) {
  for (const int unknown : negated_) {
    vector[unknown] = -vector[unknown];
  }
  state_.ldl.solve(vector);
  ++state_.solves;
}

bool DirectSystem::is_heavy() const {
  constexpr double kOperations = 1e6;
  const FactorPattern& pattern = state_.ldl.pattern();
  double operations = 0;
  for (int column = 0; column < pattern.eliminated; ++column) {
    operations += static_cast<double>(pattern.length(column)) * pattern.length(column);
  }
  return operations > kOperations;
}

bool DirectSystem::begin(const Sweep& sweep) {
  Parties::begin(sweep);
  if (!sweep.are_solves_needed || sweep.are_solves_needed()) {
    for (const Sweep::Solve& wanted : sweep.solves) {
      solve_in_frames(wanted.vector);
      if (wanted.product != nullptr) {
        *wanted.product = dot(probe_, wanted.vector);
      }
    }
  }
  return true;
}

}  // namespace saddlenet::conic
