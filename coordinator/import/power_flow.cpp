#include "coordinator/import/power_flow.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "agent/model/matrix.hpp"
#include "agent/shared/result/json_writer.hpp"
#include "coordinator/network/components.hpp"

namespace saddlenet {
namespace {

using Texts = std::vector<std::string>;
using RegionPair = std::pair<int, int>;

struct RegionParts {
  std::vector<const GridBus*> buses;
  std::vector<const GridGenerator*> generators;
  std::vector<const GridLine*> lines;
  std::vector<const GridLine*> switches;
  std::map<RegionPair, std::vector<const GridLine*>> ties;
};

std::string joined(const Texts& parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    text += text.empty() ? "" : separator;
    text += part;
  }
  return text;
}

/// One item a line, inside `brackets` that stand at `depth`.
std::string block(const Texts& items, std::string_view brackets, std::size_t depth) {
  const std::string margin = "\n" + std::string(2 * depth, ' ');
  return items.empty() ? std::string(brackets)
                       : fmt::format("{}{}  {}{}{}", brackets[0], margin, joined(items, "," + margin + "  "),
                                     margin, brackets[1]);
}

template <typename Items, typename Get>
std::string list_of(const Items& items, const Get& get) {
  Texts numbers;
  for (const auto& item : items) {
    numbers.push_back(fmt::format("{}", std::invoke(get, item) + 0));  // Adding 0 turns -0 into 0.
  }
  return "[" + joined(numbers, ", ") + "]";
}

template <typename Items, typename Get>
bool any_nonzero(const Items& items, const Get& get) {
  return std::any_of(items.begin(), items.end(),
                     [&](const auto& item) { return static_cast<double>(std::invoke(get, item)) != 0; });
}

template <typename Items, typename Get>
std::string labels_of(const Items& items, const Get& get) {
  Texts texts;
  for (const auto* item : items) {
    texts.push_back('"' + get(*item) + '"');
  }
  return R"("labels": [)" + joined(texts, ", ") + "]";
}

std::string line_labels(const Grid& grid, const std::vector<const GridLine*>& lines) {
  return labels_of(lines, [&](const GridLine& line) {
    return fmt::format("branch {} ({} to {})", line.row, grid.buses[line.from].number,
                       grid.buses[line.to].number);
  });
}

std::string coupling_name(std::string_view kind, const RegionPair& pair) {
  return fmt::format("{}_{}_{}", kind, pair.first + 1, pair.second + 1);
}

class RegionWriter {
 public:
  RegionWriter(const Grid& grid, const RegionParts& parts, int region, const GridRegions& regions,
               const std::vector<int>& places)
      : grid_(grid), parts_(parts), region_(region), regions_(regions), places_(places) {}

  std::string write() {
    add_data("bus", list_of(parts_.buses, &GridBus::number));
    add_data("load", list_of(parts_.buses, &GridBus::load));
    const std::string buses =
        labels_of(parts_.buses, [](const GridBus& bus) { return fmt::format("bus {}", bus.number); });
    variables_.push_back(fmt::format(R"("angle": {{"size": {}, {}}})", parts_.buses.size(), buses));
    if (!parts_.generators.empty()) {
      add_generators();
    }
    if (!parts_.lines.empty()) {
      add_lines();
    }
    if (!parts_.switches.empty()) {
      add_switches();
    }
    if (!parts_.ties.empty()) {
      add_ties();
    }
    constraints_.insert(constraints_.begin(),
                        fmt::format(R"({{"constraint": "load{} == {}", "price": "bus_price", {}}})", outflow_,
                                    supply_, buses));
    if (!flows_.empty()) {
      definitions_.push_back(fmt::format(R"x("line_flow": {{"expression": "hstack([{}])", {}}})x",
                                         joined(flows_, ", "), line_labels(grid_, flowing_)));
    }
    for (std::size_t i = 0; i < parts_.buses.size(); ++i) {
      if (const auto angle = parts_.buses[i]->fixed_angle) {
        constraints_.push_back(fmt::format(R"("angle[{}] == {}")", i, *angle));
      }
    }
    return block(
        {R"("data": )" + block(data_, "{}", 3), R"("variables": )" + block(variables_, "{}", 3),
         fmt::format(R"("objective": "{}")", objective_), R"("subject_to": )" + block(constraints_, "[]", 3),
         R"("define": )" + block(definitions_, "{}", 3),
         R"("contributes": )" + block(contributions_, "{}", 3)},
        "{}", 2);
  }

 private:
  void add_data(std::string_view name, std::string_view json) {
    data_.push_back(fmt::format(R"("{}": {})", name, json));
  }

  void add_matrix(std::string_view name, std::size_t rows, const std::vector<MatrixEntry>& entries) {
    add_data(name,
             fmt::format(R"({{"shape": [{}, {}], "rows": {}, "columns": {}, "values": {}}})", rows,
                         parts_.buses.size(), list_of(entries, &MatrixEntry::row),
                         list_of(entries, &MatrixEntry::column), list_of(entries, &MatrixEntry::value)));
  }

  /// Limits `expression` entry by entry, where the limit is finite. For a variable, limits on all its
  /// entries are returned as the text of its bounds instead.
  template <typename Item>
  std::string add_limits(const std::string& name, const std::string& expression,
                         const std::vector<const Item*>& items, PowerRange Item::*range) {
    std::string bounds;
    for (const bool upper : {false, true}) {
      const auto limit = [&](std::size_t i) {
        return upper ? (items[i]->*range).most : (items[i]->*range).least;
      };
      std::vector<std::size_t> limited;
      for (std::size_t i = 0; i < items.size(); ++i) {
        if (std::isfinite(limit(i))) {
          limited.push_back(i);
        }
      }
      if (limited.empty()) {
        continue;
      }
      const std::string values = name + (upper ? "_max" : "_min");
      add_data(values, list_of(limited, limit));
      std::string side = expression;
      if (limited.size() < items.size()) {
        add_data("has_" + values, list_of(limited, std::identity{}));
        side = fmt::format("({})[has_{}]", expression, values);
      }
      if (side == name) {
        bounds += fmt::format(R"(, "{}": "{}")", upper ? "upper" : "lower", values);
      } else {
        constraints_.push_back(fmt::format(R"("{} {} {}")", side, upper ? "<=" : ">=", values));
      }
    }
    return bounds;
  }

  void add_generators() {
    const auto& generators = parts_.generators;
    add_data("generator", list_of(generators, &GridGenerator::row));
    std::vector<MatrixEntry> at_bus;
    double fixed_cost = 0;
    std::string piecewise;
    for (int k = 0; k < std::ssize(generators); ++k) {
      const GridGenerator& generator = *generators[k];
      at_bus.push_back({k, places_[generator.bus], 1});
      fixed_cost += generator.polynomial[0];
      if (!generator.segments.empty()) {
        add_data(fmt::format("slopes_{}", generator.row), list_of(generator.segments, &CostSegment::slope));
        add_data(fmt::format("offsets_{}", generator.row), list_of(generator.segments, &CostSegment::offset));
        piecewise += fmt::format(" + max(slopes_{0} * p[{1}] + offsets_{0})", generator.row, k);
      }
    }
    add_matrix("at_bus", generators.size(), at_bus);
    add_data("c2", list_of(generators, [](const GridGenerator* g) { return g->polynomial[2]; }));
    add_data("c1", list_of(generators, [](const GridGenerator* g) { return g->polynomial[1]; }));
    add_data("c0", fmt::format("{}", fixed_cost));
    objective_ = "c2 @ square(p) + c1 @ p + c0" + piecewise;
    const std::string labels = labels_of(generators, [this](const GridGenerator& generator) {
      return fmt::format("gen {} (bus {})", generator.row, grid_.buses[generator.bus].number);
    });
    variables_.push_back(fmt::format(R"("p": {{"size": {}{}, {}}})", generators.size(),
                                     add_limits("p", "p", generators, &GridGenerator::output), labels));
    definitions_.push_back(fmt::format(R"("dispatch": {{"expression": "p", {}}})", labels));
    supply_ = "at_bus.T @ p";
  }

  /// One row per line: 1 at its start and -1 at its end, where those are in this region.
  void add_incidence(std::string_view name, const std::vector<const GridLine*>& lines) {
    std::vector<MatrixEntry> entries;
    for (int k = 0; k < std::ssize(lines); ++k) {
      for (const auto& [bus, sign] : {std::pair(lines[k]->from, 1.0), std::pair(lines[k]->to, -1.0)}) {
        if (regions_.of_bus[bus] == region_) {
          entries.push_back({k, places_[bus], sign});
        }
      }
    }
    add_matrix(name, lines.size(), entries);
  }

  void report_flow(const std::string& expression, const std::vector<const GridLine*>& lines) {
    flows_.push_back(expression);
    flowing_.insert(flowing_.end(), lines.begin(), lines.end());
  }

  void add_lines() {
    add_incidence("lines", parts_.lines);
    add_data("susceptance", list_of(parts_.lines, &GridLine::susceptance));
    std::string flow = "multiply(susceptance, lines @ angle)";
    if (any_nonzero(parts_.lines, &GridLine::shift)) {
      add_data("shift", list_of(parts_.lines, &GridLine::shift));
      flow += " - shift";
    }
    outflow_ += fmt::format(" + lines.T @ ({})", flow);
    add_limits("line", flow, parts_.lines, &GridLine::flow);
    report_flow(flow, parts_.lines);
  }

  void add_switches() {
    add_incidence("switches", parts_.switches);
    add_data("switch_shift",
             list_of(parts_.switches, [](const GridLine* line) { return line->shift / line->susceptance; }));
    variables_.push_back(fmt::format(R"("through": {{{}, "size": {}{}}})",
                                     line_labels(grid_, parts_.switches), parts_.switches.size(),
                                     add_limits("through", "through", parts_.switches, &GridLine::flow)));
    constraints_.emplace_back(R"("switches @ angle == switch_shift")");
    outflow_ += " + switches.T @ through";
    report_flow("through", parts_.switches);
  }

  void add_ties() {
    std::vector<const GridLine*> ties;
    for (const auto& [pair, lines] : parts_.ties) {
      ties.insert(ties.end(), lines.begin(), lines.end());
    }
    add_incidence("ties", ties);
    add_data("tie_susceptance", list_of(ties, &GridLine::susceptance));
    add_data("side", list_of(ties, [&](const GridLine* tie) {
               return regions_.of_bus[tie->from] == region_ ? 1 : -1;
             }));
    std::string half = "flow";
    if (any_nonzero(ties, &GridLine::is_switch)) {
      add_data("is_line", list_of(ties, [](const GridLine* tie) { return tie->is_switch ? 0 : 1; }));
      half = "multiply(is_line, flow)";
    }
    if (any_nonzero(ties, &GridLine::shift)) {
      add_data("tie_shift", list_of(ties, &GridLine::shift));
      half = "(" + half + " + tie_shift)";
    }
    half += " / 2";
    variables_.push_back(fmt::format(R"("flow": {{{}, "size": {}{}}})", line_labels(grid_, ties), ties.size(),
                                     add_limits("flow", "flow", ties, &GridLine::flow)));
    outflow_ += " + ties.T @ flow";
    std::size_t first = 0;
    for (const auto& [pair, lines] : parts_.ties) {
      const std::string rows = fmt::format("[{}:{}]", first, first + lines.size());
      contributions_.push_back(
          fmt::format(R"x("{}": "multiply(side, flow){}")x", coupling_name("flow", pair), rows));
      contributions_.push_back(fmt::format(R"x("{}": "(multiply(tie_susceptance, ties @ angle) - {}){}")x",
                                           coupling_name("angle", pair), half, rows));
      if (pair.first == region_) {
        report_flow("flow" + rows, lines);
      }
      first += lines.size();
    }
  }

  const Grid& grid_;
  const RegionParts& parts_;
  int region_;
  const GridRegions& regions_;
  const std::vector<int>& places_;  ///< Of each bus, within its region.
  Texts data_;
  Texts variables_;
  Texts constraints_;
  Texts contributions_;
  Texts definitions_;
  Texts flows_;                           ///< Of the lines that this region reports,
  std::vector<const GridLine*> flowing_;  ///< which are these.
  std::string objective_ = "0";
  std::string supply_ = "0";
  std::string outflow_;
};

}  // namespace

std::string power_flow_problem(const Grid& grid, const GridRegions& regions, const std::string& description) {
  const int count = static_cast<int>(regions.names.size());
  std::vector<RegionParts> parts(count);
  std::vector<int> places;
  for (const GridBus& bus : grid.buses) {
    std::vector<const GridBus*>& buses = parts[regions.of_bus[places.size()]].buses;
    places.push_back(static_cast<int>(buses.size()));
    buses.push_back(&bus);
  }
  for (const GridGenerator& generator : grid.generators) {
    parts[regions.of_bus[generator.bus]].generators.push_back(&generator);
  }
  for (const GridLine& line : grid.lines) {
    const RegionPair pair = std::minmax(regions.of_bus[line.from], regions.of_bus[line.to]);
    if (pair.first == pair.second) {
      (line.is_switch ? parts[pair.first].switches : parts[pair.first].lines).push_back(&line);
    } else {
      parts[pair.first].ties[pair].push_back(&line);
      parts[pair.second].ties[pair].push_back(&line);
    }
  }

  Texts couplings;
  Texts agents;
  Texts edges;
  Components talking(count);
  const auto add_edge = [&](int a, int b) {
    edges.push_back(fmt::format(R"(["{}", "{}"])", regions.names[a], regions.names[b]));
    talking.join(a, b);
  };
  for (int region = 0; region < count; ++region) {
    agents.push_back(fmt::format(R"("{}": {})", regions.names[region],
                                 RegionWriter(grid, parts[region], region, regions, places).write()));
    for (const auto& [pair, lines] : parts[region].ties) {
      if (pair.first == region) {
        add_edge(pair.first, pair.second);
        for (const std::string_view kind : {"flow", "angle"}) {
          couplings.push_back(fmt::format(R"("{}": {{"size": {}, "sense": "==", {}}})",
                                          coupling_name(kind, pair), lines.size(), line_labels(grid, lines)));
        }
      }
    }
  }
  // Regions on separate islands share no line, but must still agree on when to stop.
  for (int region = 1; region < count; ++region) {
    if (talking.leader(region) != talking.leader(region - 1)) {
      add_edge(region - 1, region);
    }
  }
  return block({R"("version": 1)", R"("description": )" + JsonWriter().value(description).take(),
                R"("coupling": )" + block(couplings, "{}", 1), R"("agents": )" + block(agents, "{}", 1),
                R"("network": {"edges": )" + block(edges, "[]", 1) + "}"},
               "{}", 0) +
         "\n";
}

}  // namespace saddlenet
