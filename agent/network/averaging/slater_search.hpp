// The root's search for a point at which every coupling row has room to spare.
//
// The root names weights v on the rows; each agent minimises v . g_i, and the sum of the g_i comes back as
// a column. By convexity any mix of the agents' answers does at least as well as the same mix of columns,
// and v . column bounds from below what any point can do. The root plays this matrix game until the two
// bounds are close: column generation, as in Dantzig-Wolfe decomposition.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/shared/common/archive.hpp"

namespace saddlenet {

class SlaterSearch {
 public:
  enum class Finding : std::uint8_t {
    kSearching,  ///< values() are the next weights.
    kFound,      ///< values() mix the answers so far into a Slater point.
    kNoRoom,     ///< The rows can be met, if at all, only with no room to spare.
    kViolated,   ///< The last weights prove that they cannot be met.
    kGaveUp,
  };

  /// Starts from equal weights. `scales` are the rows' typical sizes.
  Finding add_column(std::span<const double> column, std::span<const double> scales);
  /// The agents will search more widely, so the lower bounds so far no longer hold.
  void forget_lower_bound();
  [[nodiscard]] const std::vector<double>& values() const { return values_; }

  void archive(Archive& archive) { archive(columns_, scales_, values_, lower_, upper_); }

 private:
  /// Returns the best mix, sets upper_ from it, and values_ to the weights that it leaves most exposed.
  std::vector<double> play();

  static constexpr double kUnknown = 1e300;

  std::vector<std::vector<double>> columns_;  ///< In units of scales_.
  std::vector<double> scales_;
  std::vector<double> values_;
  double lower_ = -kUnknown;  ///< On the smallest possible largest row.
  double upper_ = kUnknown;
};

}  // namespace saddlenet
