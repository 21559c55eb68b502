#include "coordinator/run/tables.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "agent/model/input_error.hpp"
#include "agent/result/output_file.hpp"
#include "agent/result/text.hpp"

namespace saddlenet {
namespace {

void append_rows(std::string& table, std::string_view prefix, const std::vector<NamedValues>& entries) {
  for (const NamedValues& entry : entries) {
    const std::string name = csv_cell(entry.name);
    for (std::size_t index = 0; index < entry.values.size(); ++index) {
      fmt::format_to(std::back_inserter(table), "{}{},{},{}\n", prefix, name, index, entry.values[index]);
    }
  }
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
  return {base / "variables.csv", base / "prices.csv", base / "shared.csv", base / "agents.csv",
          base / "expressions.csv"};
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

void write_tables(const std::string& folder, const Result& result) {
  std::string variables = "agent,variable,index,value\n";
  std::string agents = "agent,objective\n";
  std::string expressions = "agent,expression,index,value\n";
  for (const AgentResult& agent : result.agents) {
    const std::string prefix = csv_cell(agent.name) + ",";
    append_rows(variables, prefix, agent.point.variables);
    append_rows(expressions, prefix, agent.point.expressions);
    agents += prefix + (agent.objective ? fmt::format("{}\n", *agent.objective) : "\n");
  }
  std::string prices = "coupling,index,price\n";
  append_rows(prices, "", result.prices);
  std::string shared = "variable,index,value\n";
  append_rows(shared, "", result.shared);

  const std::vector<std::string> paths = table_paths(folder);
  auto path = paths.begin();
  for (std::string* table : {&variables, &prices, &shared, &agents, &expressions}) {
    write_table(*path++, std::move(*table));
  }
}

}  // namespace saddlenet
