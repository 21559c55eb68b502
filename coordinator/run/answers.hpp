// A result as people read it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "agent/shared/result/result.hpp"

namespace saddlenet {

/// With 0 for each number that is only a solver's rounding, such as 1e-23 beside 1.
Result without_noise(Result result);

struct CouplingRow {
  const Limit* limit = nullptr;
  std::size_t index = 0;
  double rhs = 0;
  std::optional<double> total;
  std::optional<double> price;  ///< Absent without a solution.
  double shortfall = 0;
  bool binds = false;  ///< An inequality's total is at its limit.
};

/// By coupling, and then by row. They point into the result.
std::vector<std::vector<CouplingRow>> coupling_rows(const Result& result);
/// Those that cannot be met, the worst first.
std::vector<CouplingRow> short_rows(const Result& result);

/// "18:30" or "row 3"; empty for a coupling of one row.
std::string row_label(const CouplingRow& row);
/// "feeder at 18:30", "feeder[3]" or "feeder".
std::string row_name(const CouplingRow& row);

}  // namespace saddlenet
