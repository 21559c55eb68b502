// A power grid under the DC approximation, in MW and radians. It holds only what is in service.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "coordinator/import/case_file.hpp"

namespace saddlenet {

enum class DcModel : std::uint8_t {
  kMatpower,  ///< Susceptance 1 / (x * tap), with phase shifts.
  kPglib,     ///< Susceptance x / (r^2 + x^2); taps and shifts are ignored.
};

/// Either end may be infinite.
struct PowerRange {
  double least = 0;
  double most = 0;
};

struct GridBus {
  double number = 0;
  double area = 0;
  double load = 0;                    ///< With its shunt conductance.
  std::optional<double> fixed_angle;  ///< At least one bus of each island has one.
};

struct CostSegment {
  double slope = 0;
  double offset = 0;
};

struct GridGenerator {
  int row = 0;  ///< In the case's table, from 1.
  int bus = 0;  ///< A place in Grid::buses.
  PowerRange output;
  std::array<double, 3> polynomial{};  ///< Constant, linear and quadratic cost.
  std::vector<CostSegment> segments;   ///< Their maximum adds to the cost.
};

/// It carries susceptance * (angle[from] - angle[to]) - shift.
struct GridLine {
  int row = 0;  ///< In the case's table, from 1.
  int from = 0;
  int to = 0;
  double susceptance = 0;
  double shift = 0;
  PowerRange flow;  ///< From its rating and its angle limits.
  /// It has no reactance, so it carries any flow, and the expression above is 0. Its susceptance is nominal.
  bool is_switch = false;
};

struct Grid {
  std::vector<GridBus> buses;
  std::vector<GridGenerator> generators;
  std::vector<GridLine> lines;
  std::vector<std::string> warnings;  ///< What the case holds that is left out.
};

/// Throws InputError, with the lines, for what is wrong or cannot be modelled.
Grid read_grid(const CaseFile& file, DcModel model, const std::string& path);

}  // namespace saddlenet
