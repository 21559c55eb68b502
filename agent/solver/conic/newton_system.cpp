#include "agent/solver/conic/newton_system.hpp"

namespace saddlenet::conic {

Scaling::Scaling(const Problem& problem) : diagonal(problem.rows()) {
  extents_.reserve(problem.cones.size());
  for (const ConeBlock& block : problem.cones) {
    const int count = cone_of(block).term_count(block);
    extents_.push_back({block.first, block.size, static_cast<int>(pivots.size()), count, terms.size()});
    pivots.resize(pivots.size() + count, 1.0);
    terms.resize(terms.size() + static_cast<std::size_t>(count) * block.size);
  }
}

ConeScaling Scaling::of(std::size_t cone) {
  const Extent& at = extents_[cone];
  return {std::span(diagonal).subspan(at.first_row, at.rows),
          std::span(terms).subspan(at.first_entry, static_cast<std::size_t>(at.term_count) * at.rows),
          std::span(pivots).subspan(at.first_term, at.term_count)};
}

}  // namespace saddlenet::conic
