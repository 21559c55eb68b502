// Carrying one run's numbers over to a later one, whose horizon has moved on.
#pragma once

#include <cstdint>
#include <vector>

#include "agent/shared/common/outcome.hpp"

namespace saddlenet {

enum class NewRows : std::uint8_t { kLikeLast, kZero };

/// How far the horizon has moved between two cycles. One that is numbered 0 is on any horizon.
std::int64_t rows_moved(std::int64_t since_cycle, std::int64_t cycle, int shift);

/// Drops the first `rows` rows of each vector and matrix, and adds as many at the end.
void shift_rows(std::vector<NamedValues>& lists, std::int64_t rows, NewRows fill);

/// What a warm start reads of `point`, moved by so many rows.
Point warm_start_from(Point point, std::int64_t rows);

/// A run that ended otherwise was on its way to infinity, or stuck.
inline bool is_worth_resuming(Status status) {
  return status != Status::kInfeasible && status != Status::kUnbounded && status != Status::kInaccurate;
}

}  // namespace saddlenet
