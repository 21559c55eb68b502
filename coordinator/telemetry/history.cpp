#include "coordinator/telemetry/history.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/shared/result/json_writer.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/telemetry/view.hpp"

namespace saddlenet {

void History::add(const Measurement& measurement) {
  if (measurement.round <= newest_.round) {
    return;
  }
  newest_.round = measurement.round;
  newest_.objective = measurement.objective;
  newest_.bound = measurement.bound;
  newest_.residuals = measurement.residuals;
  newest_.prices.clear();
  for (const NamedValues& price : measurement.prices) {
    if (newest_.prices.size() + price.values.size() > kMostPriceRows) {
      newest_.prices.clear();
      break;
    }
    newest_.prices.insert(newest_.prices.end(), price.values.begin(), price.values.end());
  }
  if (price_rows_.size() != newest_.prices.size() && !newest_.prices.empty()) {
    price_rows_.clear();
    for (const NamedValues& price : measurement.prices) {
      for (std::size_t row = 0; row < price.values.size(); ++row) {
        price_rows_.push_back(price.scalar ? price.name : price.name + "[" + std::to_string(row) + "]");
      }
    }
  }
  if (points_.empty() || far_enough(points_.back(), newest_)) {
    points_.push_back(newest_);
  }
  while (points_.size() > kMostPoints) {
    thin();
  }
}

bool History::far_enough(const Entry& earlier, const Entry& later) const {
  // Steps of a sixteenth cover every 64-bit round in under 700 points.
  return later.round - earlier.round >= std::min(spacing_rounds_, 1 + earlier.round / 16);
}

void History::thin() {
  spacing_rounds_ *= 2;
  std::vector<Entry> kept;
  for (Entry& entry : points_) {
    if (kept.empty() || far_enough(kept.back(), entry)) {
      kept.push_back(std::move(entry));
    }
  }
  points_ = std::move(kept);
}

std::string History::trend() const {
  const auto middle = std::ranges::upper_bound(points_, newest_.round / 2, {}, &Entry::round);
  if (middle - points_.begin() < 2 || points_.end() - middle < 2) {
    return {};
  }
  const auto best_of = [](auto first, auto last) {
    const auto worst = [](const Entry& entry) { return worst_residual(entry.residuals); };
    return std::max(1e-16, worst(*std::ranges::min_element(first, last, {}, worst)));
  };
  const double fall = best_of(points_.begin(), middle) / best_of(middle, points_.end());
  const std::string since = " since round " + with_commas(std::prev(middle)->round);
  if (fall < 1.02) {
    return "no lower" + since;
  }
  if (fall < 2) {
    return fmt::format("down {:.0f}%{}", 100 * (1 - 1 / fall), since);
  }
  return fall < 1e6 ? fmt::format("down {}-fold{}", with_commas(std::llround(fall)), since)
                    : "down over a million-fold" + since;
}

std::string History::json_after(std::int64_t round, bool with_newest) const {
  JsonWriter json;
  const auto write = [&json](const Entry& entry) {
    json.begin_object().field("round", entry.round).field("objective", entry.objective);
    if (entry.bound) {
      json.field("bound", entry.bound);
    }
    json.field("coupling", entry.residuals.coupling).field("agreement", entry.residuals.agreement);
    json.field("gap", entry.residuals.gap).field("prices", entry.prices).end_object();
  };
  json.begin_object().key("price_rows").begin_array();
  for (const std::string& row : price_rows_) {
    json.value(row);
  }
  json.end_array().key("points").begin_array();
  std::for_each(std::ranges::upper_bound(points_, round, {}, &Entry::round), points_.end(), write);
  if (with_newest && newest_.round > std::max(round, last_kept_round())) {
    write(newest_);
  }
  return json.end_array().end_object().take();
}

}  // namespace saddlenet
