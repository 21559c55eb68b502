#include "agent/solver/conic/newton_system.hpp"

#include "agent/solver/conic/cones/spectrum.hpp"

namespace saddlenet::conic {

Scaling::Scaling(const Problem& problem) : diagonal(problem.rows()) {
  extents_.reserve(problem.cones.size());
  for (const ConeBlock& block : problem.cones) {
    const int count = cone_of(block).term_count(block);
    const std::size_t side = block.framed() ? side_of(block.size) : 0;
    extents_.push_back({block.first, block.size, static_cast<int>(pivots.size()), count, terms.size(),
                        frames.size(), side * side});
    pivots.resize(pivots.size() + count, 1.0);
    terms.resize(terms.size() + static_cast<std::size_t>(count) * block.size);
    if (block.framed()) {
      framed_.push_back({block, frames.size(), FramedColumns(problem.A, block)});
    }
    for (std::size_t entry = 0; entry < side * side; ++entry) {
      frames.push_back(entry % (side + 1) == 0 ? 1 : 0);
    }
  }
}

ConeScaling Scaling::of(std::size_t cone) {
  const Extent& at = extents_[cone];
  return {std::span(diagonal).subspan(at.first_row, at.rows),
          std::span(terms).subspan(at.first_entry, static_cast<std::size_t>(at.term_count) * at.rows),
          std::span(pivots).subspan(at.first_term, at.term_count),
          std::span(frames).subspan(at.first_of_frame, at.frame_size)};
}

std::span<const double> Scaling::frame_of(const Framed& cone) const {
  const std::size_t side = side_of(cone.block.size);
  return std::span(frames).subspan(cone.first, side * side);
}

void Scaling::enter_frames(Rows slacks) const {
  for (const Framed& cone : framed_) {
    enter_frame(frame_of(cone), cone.block.of(slacks));
  }
}

void Scaling::leave_frames(Rows multipliers) const {
  for (const Framed& cone : framed_) {
    leave_frame(frame_of(cone), cone.block.of(multipliers));
  }
}

}  // namespace saddlenet::conic
