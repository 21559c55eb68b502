#include "coordinator/problem/agent_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "agent/model/limits.hpp"
#include "agent/model/summary.hpp"
#include "agent/shared/input/cell.hpp"
#include "agent/shared/input/text_file.hpp"

namespace saddlenet {
namespace {

/// Where a name's numbers are: in one column, or for a vector in those headed name[0], name[1], ...
struct Binding {
  std::string name;
  int rank = 0;
  std::vector<std::size_t> columns;
};

Binding bind_columns(const Table& table, const std::string& name) {
  if (const auto column = table.find_column(name)) {
    return {name, 0, {*column}};
  }
  Binding binding{name, 1, {}};
  while (const auto column = table.find_column(fmt::format("{}[{}]", name, binding.columns.size()))) {
    binding.columns.push_back(*column);
  }
  const std::string lead = fold_heading(name) + "[";
  const auto indexed = [&](const std::string& heading) { return fold_heading(heading).starts_with(lead); };
  if (std::count_if(table.header().cells.begin(), table.header().cells.end(), indexed) !=
      std::ssize(binding.columns)) {
    refuse_line(table.path(), table.header().line,
                fmt::format("the column {}[{}] is missing; a vector's columns count from 0, without gaps",
                            one_line(name), binding.columns.size()));
  }
  return binding;
}

bool is_missing(const std::string& name, const std::vector<Binding>& bindings, const ModelSource& body,
                const PublicData& public_data) {
  return std::ranges::count(bindings, name, &Binding::name) == 0 && !body.data.contains(name) &&
         !public_data.data.contains(name);
}

/// A heading in other letter case must not stand for two names, such as `p` and `P`.
std::vector<Binding> bind_names(const Table& table, const std::vector<std::string>& names,
                                const ModelSource& body, const PublicData& public_data) {
  std::vector<Binding> bindings;
  const std::vector<std::string>& headings = table.header().cells;
  for (const std::string& name : names) {
    Binding binding = bind_columns(table, name);
    if (binding.columns.empty()) {
      continue;
    }
    const std::string& heading = headings[binding.columns.front()];
    if (heading != name && std::binary_search(names.begin(), names.end(), heading)) {
      continue;
    }
    for (const Binding& other : bindings) {
      if (other.columns.front() == binding.columns.front()) {
        refuse_line(table.path(), table.header().line,
                    fmt::format("the heading {} is ambiguous: the model uses both {} and {}",
                                in_quotes(heading), in_quotes(other.name), in_quotes(name)));
      }
    }
    bindings.push_back(std::move(binding));
  }
  FaultList faults;
  for (const std::string& name : names) {
    const std::string hint = did_you_mean(name, {headings.begin(), headings.end()});
    if (!hint.empty() && is_missing(name, bindings, body, public_data)) {
      faults.add(fmt::format("{}:{}: the model uses {}, but no column is headed so{}", one_line(table.path()),
                             table.header().line, in_quotes(name), hint));
    }
  }
  faults.raise();
  return bindings;
}

std::string row_name(const Table& table, const Record& row, std::size_t column) {
  const std::string& name = row.cells[column];
  if (name.empty()) {
    table.refuse(row, column, "the cell is empty; it needs a name");
  }
  if (name.size() > limits::kNameBytes || name.find('\n') != std::string::npos) {
    table.refuse(row, column,
                 fmt::format("a name is one line, up to the limit of {} bytes", limits::kNameBytes));
  }
  return name;
}

}  // namespace

std::vector<TableAgent> read_agent_table(const JsonField& field, const ModelSource& body,
                                         const PublicData& public_data, const std::string& prefix,
                                         DataReader& reader, std::vector<std::string>& notes,
                                         FaultList& faults) {
  const std::vector<std::string> names = data_names_used(public_data, body);
  const std::optional<JsonField> name_heading = field.find("name");
  std::vector<std::string> expected = names;
  expected.insert(expected.begin(), name_heading ? name_heading->text() : "name");
  const JsonField file = field.at("table");
  const Table& table = reader.table(field, file, expected);
  if (std::ssize(table.rows()) > limits::kAgents) {
    file.refuse(fmt::format("the table has {} rows, above the limit of {} agents", table.rows().size(),
                            limits::kAgents));
  }
  std::set<std::size_t> used;
  const std::optional<std::size_t> name_column =
      name_heading ? table.column(expected.front()) : table.find_column("name");
  if (name_column) {
    used.insert(*name_column);
  }
  const std::vector<Binding> bindings = bind_names(table, names, body, public_data);

  std::vector<TableAgent> agents;
  for (const Record& row : table.rows()) {
    TableAgent agent{fmt::format("{}{}", prefix, agents.size() + 1),
                     fmt::format("{}:{}", one_line(table.path()), row.line)};
    const std::size_t before = faults.count();
    if (name_column) {
      faults.attempt([&] { agent.name = row_name(table, row, *name_column); });
    }
    for (const Binding& binding : bindings) {
      Array& array = agent.data[binding.name] = {binding.rank, static_cast<int>(binding.columns.size())};
      for (const std::size_t column : binding.columns) {
        used.insert(column);
        faults.attempt([&] { array.values.push_back(table.number(row, column)); });
      }
    }
    agent.sound = faults.count() == before;
    agents.push_back(std::move(agent));
  }

  std::vector<std::string_view> unused;
  for (std::size_t column = 0; column < table.width(); ++column) {
    if (!used.contains(column) && !table.header().cells[column].empty()) {
      unused.emplace_back(table.header().cells[column]);
    }
  }
  if (!unused.empty() && !field.find("private")) {
    notes.push_back(
        fmt::format("{}: the model does not use {}", one_line(table.path()), quoted_list(unused)));
    // An unused column, whose heading may be misspelt, often explains a name that is missing.
    if (std::ranges::any_of(
            names, [&](const std::string& name) { return is_missing(name, bindings, body, public_data); })) {
      faults.add_note(notes.back());
    }
  }
  return agents;
}

}  // namespace saddlenet
