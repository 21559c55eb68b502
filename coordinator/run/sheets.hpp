// All agents' values of one name, side by side.
#pragma once

#include <string>
#include <vector>

#include "agent/shared/result/result.hpp"

namespace saddlenet {

struct SheetCell {
  std::size_t row = 0;
  std::size_t agent = 0;  ///< A place in the result.
  double value = 0;
};

struct Sheet {
  std::string name;
  bool is_expression = false;
  bool is_labelled = false;
  /// Each label is one agent's alone, as a grid's buses are. The rows are then in the labels' natural order.
  bool is_spread = false;
  std::vector<std::string> labels;  ///< One per row; indices where there are none.
  std::vector<SheetCell> cells;     ///< By agent.
};

/// In the order in which the names first appear.
std::vector<Sheet> sheets_of(const Result& result);

}  // namespace saddlenet
