// The primal weight update of PDLP (Applegate et al., "Practical large-scale linear programming using
// primal-dual hybrid gradient", 2021), with a weight for each entry.
//
// The best penalty makes the dual and the consensus variable equally far from the solution, and their
// movement since the last restart stands in for that. Each restart goes half of the way there, on a
// logarithmic scale.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "agent/method/splitting/edge_state.hpp"

namespace saddlenet {

struct BlockMovement {
  int block = 0;
  double carriers = 1;
  std::vector<Movement> entries;

  void fields(Fields& f) {
    f.sum(carriers);
    f.list(entries, [&](Movement& entry) { f.sum(entry.flow, entry.consensus); });
  }
};

/// At the root. Each function returns the factors by which to multiply the penalties.
class PenaltyBalance {
 public:
  explicit PenaltyBalance(const PublicData& public_data) : public_data_(public_data) {}

  std::vector<BlockValues> balance(std::span<const BlockMovement> blocks);
  /// A solution stays one under any penalties. But if they have strayed so far that rounding swallows the
  /// steps, the way on is half of the way back to the first ones.
  std::vector<BlockValues> relax(std::span<const BlockMovement> blocks);

  void archive(Archive& archive) { archive(own_shifts_, common_shifts_[0], common_shifts_[1]); }

 private:
  /// 0 for prices, and 1 for shared variables.
  [[nodiscard]] std::size_t kind_of(const BlockMovement& block) const {
    return is_shared_block(public_data_, block.block) ? 1 : 0;
  }

  const PublicData& public_data_;
  /// Logarithms of all factors so far: per kind, and per entry.
  std::array<double, 2> common_shifts_{};
  std::vector<double> own_shifts_;
};

}  // namespace saddlenet
