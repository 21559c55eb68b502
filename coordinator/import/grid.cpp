#include "coordinator/import/grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "agent/model/faults.hpp"
#include "agent/shared/input/text_file.hpp"
#include "coordinator/network/components.hpp"

namespace saddlenet {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();
constexpr double kRadiansPerDegree = std::numbers::pi / 180;

/// One row of a case's table. Columns count from 1, as in MATPOWER's manual.
class RowReader {
 public:
  RowReader(const CaseRow& row, std::string_view table, std::size_t place, const std::string& path)
      : row_(row), table_(table), place_(place), path_(path) {}

  [[nodiscard]] std::size_t width() const { return row_.cells.size(); }
  [[nodiscard]] std::size_t place() const { return place_; }

  [[noreturn]] void refuse(std::string_view cause) const {
    refuse_line(path_, row_.line, fmt::format("{} row {}: {}", table_, place_ + 1, cause));
  }

  /// It may be infinite.
  [[nodiscard]] double limit(std::size_t column, std::string_view name) const {
    if (column > width()) {
      refuse(fmt::format("it has {} columns, but {} is column {}", width(), name, column));
    }
    if (std::isnan(row_.cells[column - 1])) {
      refuse(fmt::format("{} (column {}) is not a plain number", name, column));
    }
    return row_.cells[column - 1];
  }

  [[nodiscard]] double number(std::size_t column, std::string_view name) const {
    const double value = limit(column, name);
    if (std::abs(value) > 1e100) {
      refuse(fmt::format("{} (column {}) must be finite", name, column));
    }
    return value;
  }

 private:
  const CaseRow& row_;
  std::string_view table_;
  std::size_t place_;
  const std::string& path_;
};

void read_polynomial(const RowReader& row, std::size_t count, GridGenerator& generator) {
  for (std::size_t degree = 0; degree < count; ++degree) {
    const double coefficient = row.number(4 + count - degree, "a cost coefficient");
    if (degree <= 2) {
      generator.polynomial.at(degree) = coefficient;
    } else if (coefficient != 0) {
      row.refuse(fmt::format("cannot model a polynomial cost of degree {}; the highest is 2", degree));
    }
  }
  if (generator.polynomial[2] < 0) {
    row.refuse("cannot model a cost that is not convex: its quadratic coefficient is negative");
  }
}

void read_segments(const RowReader& row, std::size_t count, GridGenerator& generator) {
  // Points on one line, printed to a few digits, give slopes that dip by about this much.
  constexpr double kRounding = 1e-4;
  if (count < 2) {
    row.refuse("a piecewise-linear cost needs at least 2 points");
  }
  std::vector<CostSegment>& segments = generator.segments;
  for (std::size_t column = 5; column + 3 < 5 + 2 * count; column += 2) {
    const double output = row.number(column, "a point's output");
    const double cost = row.number(column + 1, "a point's cost");
    const double run = row.number(column + 2, "a point's output") - output;
    const double rise = row.number(column + 3, "a point's cost") - cost;
    if (run == 0 && rise == 0) {
      continue;
    }
    if (run <= 0 || std::abs(rise / run) > 1e100) {
      row.refuse("the outputs of a piecewise-linear cost must rise from point to point");
    }
    const double slope = rise / run;
    if (!segments.empty() && slope < segments.back().slope - kRounding * std::abs(slope)) {
      row.refuse(
          fmt::format("cannot model a cost that is not convex: its slope falls from {:g} to {:g} at {:g} MW",
                      segments.back().slope, slope, output));
    }
    if (segments.empty() || slope != segments.back().slope) {
      segments.push_back({slope, cost - slope * output});
    }
  }
  if (segments.size() <= 1) {
    const CostSegment only =
        segments.empty() ? CostSegment{0, row.number(6, "a point's cost")} : segments.front();
    generator.polynomial = {only.offset, only.slope, 0};
    segments.clear();
  }
}

void read_cost(const RowReader& row, GridGenerator& generator) {
  const double model = row.number(1, "the cost model");
  const double count = row.number(4, "the number of cost terms");
  if (model != 1 && model != 2) {
    row.refuse(fmt::format("cannot model cost model {:g}: 1 is piecewise linear, and 2 polynomial", model));
  }
  if (count < 0 || count != std::floor(count) || 4 + count * (3 - model) > static_cast<double>(row.width())) {
    row.refuse(fmt::format("it announces {:g} cost terms, but has {} columns", count, row.width()));
  }
  (model == 1 ? read_segments : read_polynomial)(row, static_cast<std::size_t>(count), generator);
}

/// In radians. MATPOWER reads two zeros, and anything from 360 degrees on, as no limit.
PowerRange angle_limits(const RowReader& row) {
  const double least = row.width() >= 13 ? row.limit(12, "angmin") : 0;
  const double most = row.width() >= 13 ? row.limit(13, "angmax") : 0;
  const bool none = least == 0 && most == 0;
  return {none || least <= -360 ? -kUnlimited : least * kRadiansPerDegree,
          none || most >= 360 ? kUnlimited : most * kRadiansPerDegree};
}

class GridReader {
 public:
  GridReader(const CaseFile& file, DcModel model, const std::string& path)
      : file_(file), model_(model), path_(path) {}

  Grid read() {
    for (const std::string_view name : {"baseMVA", "bus", "gen", "branch", "gencost"}) {
      if (!file_.contains(name)) {
        faults_.add(fmt::format("{}: mpc.{} is missing; optimal power flow needs it", one_line(path_), name));
      }
    }
    faults_.raise();
    const CaseTable& base = file_.at("baseMVA");
    base_mva_ = base.rows.size() == 1 && base.rows[0].cells.size() == 1 ? base.rows[0].cells[0] : 0;
    if (!(base_mva_ > 0 && base_mva_ < 1e100)) {
      refuse_line(path_, base.line, "baseMVA must be one positive number");
    }
    const std::size_t generators = file_.at("gen").rows.size();
    const CaseTable& costs = file_.at("gencost");
    if (costs.rows.size() != generators && costs.rows.size() != 2 * generators) {
      refuse_line(path_, costs.line,
                  fmt::format("sizes do not match: gencost has {} rows, but gen has {}", costs.rows.size(),
                              generators));
    }
    for_each_row("bus", &GridReader::read_bus);
    faults_.raise();
    for_each_row("gen", &GridReader::read_generator);
    for_each_row("branch", &GridReader::read_line);
    faults_.raise();
    if (grid_.generators.empty()) {
      refuse_line(path_, file_.at("gen").line, "no generator is in service");
    }
    settle_islands();
    warn_of_extensions();
    return std::move(grid_);
  }

 private:
  static constexpr int kIsolated = -1;

  /// Its branches have no angle limits; once it is solved, those columns hold flows. MATPOWER tells a case
  /// that states no version by its generators' columns. No version 1 has 13 for a branch.
  [[nodiscard]] bool is_version_1() const {
    if (const auto version = file_.find("version"); version != file_.end()) {
      const std::vector<CaseRow>& rows = version->second.rows;
      return !rows.empty() && rows.front().cells.front() == 1;
    }
    const std::vector<CaseRow>& generators = file_.at("gen").rows;
    return !generators.empty() && generators.front().cells.size() < 21 &&
           file_.at("branch").rows.front().cells.size() != 13;
  }

  void for_each_row(const char* name, void (GridReader::*read_row)(const RowReader&)) {
    const std::vector<CaseRow>& rows = file_.at(name).rows;
    for (std::size_t place = 0; place < rows.size(); ++place) {
      const RowReader row(rows[place], name, place, path_);
      faults_.attempt([&] {
        if (row.width() != rows.front().cells.size()) {
          row.refuse(fmt::format("it has {} columns, but the first row has {}", row.width(),
                                 rows.front().cells.size()));
        }
        (this->*read_row)(row);
      });
    }
  }

  void read_bus(const RowReader& row) {
    const double number = row.number(1, "the bus number");
    const double type = row.number(2, "the bus type");
    if (type != 1 && type != 2 && type != 3 && type != 4) {
      row.refuse(fmt::format("the bus type is 1, 2, 3 or 4, not {:g}", type));
    }
    if (!places_.emplace(number, type == 4 ? kIsolated : static_cast<int>(grid_.buses.size())).second) {
      row.refuse(fmt::format("duplicate bus number {}", number));
    }
    if (type == 4) {
      return;
    }
    GridBus bus{number, row.number(7, "the area"), row.number(3, "Pd") + row.number(5, "Gs")};
    if (type == 3) {
      bus.fixed_angle = model_ == DcModel::kMatpower ? row.number(9, "Va") * kRadiansPerDegree : 0;
    }
    grid_.buses.push_back(bus);
  }

  [[nodiscard]] int bus_at(const RowReader& row, std::size_t column) const {
    const double number = row.number(column, "the bus");
    const auto found = places_.find(number);
    if (found == places_.end()) {
      row.refuse(fmt::format("bus {} is not in the bus table", number));
    }
    return found->second;
  }

  void read_generator(const RowReader& row) {
    GridGenerator generator{.row = static_cast<int>(row.place()) + 1, .bus = bus_at(row, 1)};
    if (row.number(8, "the status") <= 0 || generator.bus == kIsolated) {
      return;
    }
    generator.output = {row.limit(10, "Pmin"), row.limit(9, "Pmax")};
    if (generator.output.least > generator.output.most || generator.output.least == kUnlimited ||
        generator.output.most == -kUnlimited) {
      row.refuse(fmt::format("no output lies between Pmin {} and Pmax {}", generator.output.least,
                             generator.output.most));
    }
    read_cost({file_.at("gencost").rows[row.place()], "gencost", row.place(), path_}, generator);
    grid_.generators.push_back(std::move(generator));
  }

  void read_line(const RowReader& row) {
    GridLine line{.row = static_cast<int>(row.place()) + 1, .from = bus_at(row, 1), .to = bus_at(row, 2)};
    if (row.number(11, "the status") <= 0 || line.from == kIsolated || line.to == kIsolated) {
      return;
    }
    if (line.from == line.to) {
      row.refuse("it joins a bus to itself");
    }
    const double reactance = row.number(4, "x");
    constexpr double kNominalReactance = 0.01;
    if (model_ == DcModel::kMatpower) {
      const double tap = row.number(9, "the ratio");
      line.is_switch = reactance == 0;
      line.susceptance = base_mva_ / (line.is_switch ? kNominalReactance : reactance * (tap == 0 ? 1 : tap));
      line.shift = line.susceptance * row.number(10, "the shift") * kRadiansPerDegree;
    } else {
      const double resistance = row.number(3, "r");
      line.susceptance = base_mva_ * reactance / (resistance * resistance + reactance * reactance);
    }
    if (!std::isfinite(line.susceptance) || !std::isfinite(line.shift)) {
      row.refuse(
          "cannot model a branch with next to no impedance; merge its two buses, or give it a small x");
    }
    if (line.susceptance == 0) {
      grid_.warnings.push_back(
          fmt::format("branch row {} has zero reactance, so it carries no power under this DC "
                      "model; it is left out, with its angle limits",
                      row.place() + 1));
      return;
    }
    const double given = row.limit(6, "rateA");
    const double rating = given == 0 ? kUnlimited : given;
    const PowerRange angles = is_version_1() ? PowerRange{-kUnlimited, kUnlimited} : angle_limits(row);
    const auto [least, most] = std::minmax(
        {line.susceptance * angles.least - line.shift, line.susceptance * angles.most - line.shift});
    line.flow = line.is_switch ? PowerRange{-rating, rating}
                               : PowerRange{std::max(least, -rating), std::min(most, rating)};
    if ((line.is_switch && (least > 0 || most < 0)) || angles.least > angles.most ||
        line.flow.least > line.flow.most || line.flow.least == kUnlimited || line.flow.most == -kUnlimited) {
      row.refuse("no flow satisfies both its rating and its angle limits");
    }
    grid_.lines.push_back(line);
  }

  /// Angles count from each island's first reference bus, or else from its first bus.
  void settle_islands() {
    std::vector<GridBus>& buses = grid_.buses;
    Components islands(static_cast<int>(buses.size()));
    for (const GridLine& line : grid_.lines) {
      islands.join(line.from, line.to);
    }
    std::vector<std::optional<double>> origins(buses.size());
    std::vector<double> unserved(buses.size());
    for (int i = 0; i < std::ssize(buses); ++i) {
      unserved[islands.leader(i)] += buses[i].load;
      if (std::optional<double>& angle = buses[i].fixed_angle) {
        std::optional<double>& origin = origins[islands.leader(i)];
        origin = origin.value_or(*angle);
        *angle -= *origin;
      }
    }
    for (const GridGenerator& generator : grid_.generators) {
      unserved[islands.leader(generator.bus)] -= generator.output.most;
    }
    for (int i = 0; i < std::ssize(buses); ++i) {
      if (islands.leader(i) == i && !origins[i]) {
        buses[i].fixed_angle = 0;
      }
      if (unserved[i] > 1e-6) {
        grid_.warnings.push_back(
            fmt::format("the island of bus {} has {:g} MW more load than its generators can "
                        "serve, so the problem is infeasible",
                        buses[i].number, unserved[i]));
      }
    }
  }

  void warn_of_extensions() {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 11> kExtensions{
        {{"dcline", "DC lines"},
         {"branchdc", "DC lines"},
         {"storage", "storage"},
         {"switch", "switches"},
         {"ne_branch", "candidate lines"},
         {"A", "user constraints"},
         {"N", "user costs"},
         {"reserves.req", "reserves"},
         {"if.lims", "interface limits"},
         {"softlims", "soft limits"},
         {"userfcn", "callbacks"}}};
    for (const auto& [name, what] : kExtensions) {
      const auto found = file_.lower_bound(name);
      if (found != file_.end() &&
          (found->first == name || found->first.starts_with(fmt::format("{}.", name)))) {
        grid_.warnings.push_back(fmt::format("{}:{}: cannot model {}: mpc.{} is left out", one_line(path_),
                                             found->second.line, what, name));
      }
    }
  }

  const CaseFile& file_;
  DcModel model_;
  const std::string& path_;
  FaultList faults_;
  Grid grid_;
  double base_mva_ = 0;
  std::map<double, int> places_;  ///< By bus number.
};

}  // namespace

Grid read_grid(const CaseFile& file, DcModel model, const std::string& path) {
  return GridReader(file, model, path).read();
}

}  // namespace saddlenet
