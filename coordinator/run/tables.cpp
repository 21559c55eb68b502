#include "coordinator/run/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "agent/model/input_error.hpp"
#include "agent/shared/common/labels.hpp"
#include "agent/shared/result/output_file.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/run/answers.hpp"
#include "coordinator/run/sheets.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kMostNamedTables = 100;
constexpr std::array kNamedTablePrefixes = {"wide-", "labelled-"};

/// One value a row. It has a last column of labels if any of its values has one.
class LongTable {
 public:
  explicit LongTable(std::string_view heading) : heading_(heading) {}

  void add(const std::string& prefix, const std::vector<NamedValues>& lists) {
    for (const NamedValues& list : lists) {
      lists_.emplace_back(prefix + csv_cell(list.name), &list);
      labelled_ = labelled_ || list.labels;
    }
  }

  [[nodiscard]] std::string text() const {
    std::string table = heading_ + (labelled_ ? ",label\n" : "\n");
    for (const auto& [lead, list] : lists_) {
      for (std::size_t index = 0; index < list->values.size(); ++index) {
        fmt::format_to(std::back_inserter(table), "{},{},{}{}{}\n", lead, index, list->values[index],
                       labelled_ ? "," : "", csv_cell(label_at(*list, index)));
      }
    }
    return table;
  }

 private:
  std::string heading_;
  std::vector<std::pair<std::string, const NamedValues*>> lists_;
  bool labelled_ = false;
};

std::string number_cell(std::optional<double> value) { return value ? fmt::format("{}", *value) : ""; }

std::string totals_table(const Result& result) {
  std::string table = "coupling,index,label,total,sense,limit,binds,price,shortfall\n";
  for (const std::vector<CouplingRow>& rows : coupling_rows(result)) {
    for (const CouplingRow& row : rows) {
      // A spreadsheet would take "==" for a formula.
      constexpr std::array kSenseWords = {"at most", "at least", "equal to"};
      fmt::format_to(std::back_inserter(table), "{},{},{},{},{},{},{},{},{}\n", csv_cell(row.limit->rhs.name),
                     row.index, csv_cell(label_at(row.limit->rhs, row.index)), number_cell(row.total),
                     kSenseWords.at(static_cast<int>(row.limit->sense)), row.rhs, row.binds ? "yes" : "",
                     number_cell(row.price), result.shortfall.empty() ? "" : number_cell(row.shortfall));
    }
  }
  return table;
}

std::string labelled_table(Sheet sheet, const Result& result) {
  std::ranges::stable_sort(sheet.cells, {}, &SheetCell::row);
  std::string table = fmt::format("label,agent,{}\n", csv_cell(sheet.name));
  for (const SheetCell& cell : sheet.cells) {
    fmt::format_to(std::back_inserter(table), "{},{},{}\n", csv_cell(sheet.labels[cell.row]),
                   csv_cell(result.agents[cell.agent].name), cell.value);
  }
  return table;
}

/// Empty if it would be large, and mostly gaps.
std::string wide_table(const Sheet& sheet, const Result& result) {
  std::vector<std::string> lines{sheet.is_labelled ? "label" : "index"};
  std::ranges::transform(sheet.labels, std::back_inserter(lines), csv_cell);
  std::size_t columns = 0;
  for (auto cell = sheet.cells.begin(); cell != sheet.cells.end();) {
    if (++columns * sheet.labels.size() > 4 * sheet.cells.size() + 100'000) {
      return "";
    }
    for (std::string& line : lines) {
      line += ',';
    }
    const std::size_t agent = cell->agent;
    lines.front() += csv_cell(result.agents[agent].name);
    for (; cell != sheet.cells.end() && cell->agent == agent; ++cell) {
      fmt::format_to(std::back_inserter(lines[1 + cell->row]), "{}", cell->value);
    }
  }
  std::string table;
  for (const std::string& line : lines) {
    table += line + "\n";
  }
  return table;
}

void write_table(const std::string& path, std::string table) {
  // Excel reads accents as UTF-8 only after a byte-order mark, which plain ASCII is better without.
  for (const char letter : table) {
    if (static_cast<unsigned char>(letter) >= 0x80) {
      table.insert(0, "\xEF\xBB\xBF");
      break;
    }
  }
  write_output(path, table);
}

}  // namespace

std::string csv_cell(std::string_view text) {
  std::string cell = printable(text);
  const std::size_t first = cell.find_first_not_of(' ');
  if (first != std::string::npos && std::string_view("=+-@").find(cell[first]) != std::string_view::npos) {
    cell.insert(0, "'");
  }
  if (cell.find_first_of(",;\"") == std::string::npos && !cell.starts_with(' ') && !cell.ends_with(' ')) {
    return cell;
  }
  std::string quoted = "\"";
  for (const char letter : cell) {
    quoted.append(letter == '"' ? 2 : 1, letter);
  }
  return quoted + '"';
}

std::vector<std::string> table_paths(const std::string& folder) {
  const std::filesystem::path base(folder);
  return {base / "variables.csv", base / "prices.csv",      base / "shared.csv",
          base / "agents.csv",    base / "expressions.csv", base / "totals.csv"};
}

void prepare_table_folder(const std::string& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) {
    throw InputError(fmt::format("cannot make the folder {}: {}", folder, error.message()));
  }
  for (const std::string& path : table_paths(folder)) {
    check_output(path);
  }
}

bool may_be_named_table(const std::string& folder, const std::string& path) {
  const std::filesystem::path file = std::filesystem::absolute(path);
  std::error_code ignored;
  return std::filesystem::equivalent(file.parent_path(), folder, ignored) &&
         std::ranges::any_of(kNamedTablePrefixes, [&](const char* prefix) {
           return file.filename().string().starts_with(prefix);
         });
}

void write_tables(const std::string& folder, const Result& exact) {
  const Result result = without_noise(exact);
  LongTable variables("agent,variable,index,value");
  LongTable expressions("agent,expression,index,value");
  std::string agents = "agent,objective\n";
  for (const AgentResult& agent : result.agents) {
    const std::string prefix = csv_cell(agent.name) + ",";
    variables.add(prefix, agent.point.variables);
    expressions.add(prefix, agent.point.expressions);
    agents += prefix + number_cell(agent.objective) + "\n";
  }
  LongTable prices("coupling,index,price");
  prices.add("", result.prices);
  LongTable shared("variable,index,value");
  shared.add("", result.shared);

  const std::vector<std::string> paths = table_paths(folder);
  auto path = paths.begin();
  for (const std::string& table :
       {variables.text(), prices.text(), shared.text(), agents, expressions.text(), totals_table(result)}) {
    write_table(*path++, table);
  }
  std::vector<Sheet> sheets = sheets_of(result);
  sheets.resize(std::min(sheets.size(), kMostNamedTables));
  for (const Sheet& sheet : sheets) {
    std::string name = sheet.name;
    std::ranges::replace(name, '/', '_');
    const auto write_named = [&](const char* prefix, std::string table) {
      if (!table.empty()) {
        write_table(std::filesystem::path(folder) / (prefix + name + ".csv"), std::move(table));
      }
    };
    write_named(kNamedTablePrefixes[0], wide_table(sheet, result));
    write_named(kNamedTablePrefixes[1], sheet.is_spread ? labelled_table(sheet, result) : "");
  }
}

}  // namespace saddlenet
