// The assignments in a MATPOWER case file. Of its code, only case_arithmetic.hpp's is evaluated.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace saddlenet {

struct CaseRow {
  int line = 0;
  std::vector<double> cells;  ///< NaN where a cell is not a plain number.
};

struct CaseTable {
  int line = 0;
  std::vector<CaseRow> rows;  ///< A lone number is one row of one cell; text and cell arrays have none.
};

/// By field, such as "bus" or "baseMVA".
using CaseFile = std::map<std::string, CaseTable, std::less<>>;

/// Throws InputError with the line for broken brackets, and for other code that would change the grid's data.
CaseFile parse_case_file(std::string_view text, const std::string& path);

}  // namespace saddlenet
