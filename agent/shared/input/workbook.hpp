// Workbooks in the .xlsx format of ECMA-376.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "agent/model/faults.hpp"
#include "agent/shared/input/records.hpp"

namespace saddlenet {

/// Stands for a formula that was saved without its value.
inline constexpr std::string_view kUncalculatedCell = "#UNCALCULATED!";

inline bool is_workbook(std::string_view bytes) { return bytes.starts_with("PK\x03\x04"); }

/// The rows of that sheet, or of the first visible one that has cells, with their numbers for lines. A number
/// keeps all its digits, a formula gives its stored value, and a date reads as 2031-03-01 18:30. Throws
/// InputError; `faults` gets only warnings.
std::vector<Record> read_sheet(std::string bytes, const std::string& path,
                               const std::optional<std::string>& sheet, FaultList& faults);

}  // namespace saddlenet
