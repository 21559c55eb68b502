#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/shared/common/outcome.hpp"

namespace saddlenet {

/// Measurements thinned for plotting, in bounded memory. They stay dense on a linear axis of rounds and
/// on a logarithmic one.
class History {
 public:
  static constexpr std::size_t kMostPoints = 1200;
  /// More price rows than this are not kept; they are plotted by row, not by round.
  static constexpr std::size_t kMostPriceRows = 6;

  /// Ignores a measurement that is no later than the last one.
  void add(const Measurement& measurement);

  /// The names of the price rows, and the kept points after `round`, then the newest if asked for.
  [[nodiscard]] std::string json_after(std::int64_t round, bool with_newest) const;
  /// In words, how far the second half of the run so far has brought the largest residual down. Residuals
  /// swing, so each half counts with its best. Empty while there is too little to go on.
  [[nodiscard]] std::string trend() const;
  [[nodiscard]] std::int64_t last_kept_round() const { return points_.empty() ? -1 : points_.back().round; }
  [[nodiscard]] std::size_t size() const { return points_.size(); }

 private:
  struct Entry {
    std::int64_t round = -1;
    double objective = 0;
    std::optional<double> bound;
    Residuals residuals;
    std::vector<double> prices;
  };

  [[nodiscard]] bool far_enough(const Entry& earlier, const Entry& later) const;
  void thin();

  std::vector<Entry> points_;
  Entry newest_;
  std::vector<std::string> price_rows_;
  std::int64_t spacing_rounds_ = 1;
};

}  // namespace saddlenet
