// The little arithmetic with which MATPOWER's cases convert their units.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "coordinator/import/case_file.hpp"

namespace saddlenet {

/// Numbers by name, and sums, products, powers and elementary functions of those and of a table's columns.
class CaseArithmetic {
 public:
  explicit CaseArithmetic(CaseFile& file);

  /// Absent unless the text is such arithmetic, and gives one number.
  std::optional<double> number(std::string_view text);
  /// `target` is a name, or a list of them for a function such as idx_bus. Where the value is anything else,
  /// the names are no longer known.
  void assign(std::string_view target, std::string_view value);
  void define_constants();
  /// For a target such as mpc.bus(:, [PD QD]). Returns false, and changes nothing, for anything else.
  bool change_table(std::string_view target, std::string_view value);

 private:
  CaseFile& file_;
  std::map<std::string, double, std::less<>> numbers_;
  std::size_t work_ = 0;
};

}  // namespace saddlenet
