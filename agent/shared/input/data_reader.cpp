#include "agent/shared/input/data_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>

#include "agent/model/limits.hpp"
#include "agent/model/matrix.hpp"
#include "agent/shared/input/cell.hpp"
#include "agent/shared/input/npy.hpp"
#include "agent/shared/input/text_file.hpp"
#include "agent/shared/input/time_series.hpp"
#include "agent/shared/input/workbook.hpp"

namespace saddlenet {
namespace {

constexpr std::string_view kAgentMark = "{agent}";

Array dense_array(const JsonField& field) {
  if (field.is(JsonValue::Kind::kNumber)) {
    return {.values = {field.number()}};
  }
  if (!field.is(JsonValue::Kind::kList)) {
    field.refuse_kind(R"(a number, a list, a list of rows or {"file": ...})");
  }
  if (field.value().items.empty() || field.value().items.front().kind != JsonValue::Kind::kList) {
    return {1, static_cast<int>(field.numbers().size()), 1, field.numbers()};
  }
  Array matrix{.rank = 2, .rows = 0};
  for (const JsonField& row : field.items("a list of rows")) {
    const std::vector<double>& numbers = row.numbers();
    if (matrix.rows++ == 0) {
      matrix.columns = static_cast<int>(numbers.size());
    } else if (std::ssize(numbers) != matrix.columns) {
      row.refuse(fmt::format("sizes do not match: this row has {} numbers, but the first has {}",
                             numbers.size(), matrix.columns));
    }
    matrix.values.insert(matrix.values.end(), numbers.begin(), numbers.end());
  }
  return matrix;
}

Array table_numbers(const Table& table, const std::vector<std::size_t>& columns) {
  Array array{2, static_cast<int>(table.rows().size()), static_cast<int>(columns.size())};
  FaultList faults;
  for (const Record& row : table.rows()) {
    for (const std::size_t column : columns) {
      faults.attempt([&] { array.values.push_back(table.number(row, column)); });
    }
  }
  faults.raise();
  return array;
}

Array flattened(Array array) {
  return {1, static_cast<int>(array.values.size()), 1, std::move(array.values)};
}

}  // namespace

std::vector<std::string_view> with_table_keys(std::vector<std::string_view> own) {
  own.insert(own.end(), {"sheet", "delimiter", "decimal", "encoding", "totals", "where"});
  return own;
}

bool mentions_agent(const JsonValue& value) {
  return value.key != "description" && (value.text.find(kAgentMark) != std::string::npos ||
                                        std::ranges::any_of(value.items, mentions_agent));
}

bool DataReader::passes_over(const JsonField& field) const {
  return agent_ && agent_->empty() && mentions_agent(field.value());
}

std::string DataReader::filled_in(const JsonField& text) const {
  std::string filled = text.text();
  for (std::size_t place = 0; (place = filled.find(kAgentMark, place)) != std::string::npos;
       place += agent_->size()) {
    if (!agent_) {
      text.refuse("{agent} stands for an agent's name, so it belongs in an agent or a model");
    }
    filled.replace(place, kAgentMark.size(), *agent_);
  }
  return filled;
}

std::string DataReader::named_path(const JsonField& name) const {
  std::string relative = filled_in(name);
  if (relative.empty() || relative.find('\0') != std::string::npos) {
    name.refuse_kind("the name of a file");
  }
  if (agent_ && mentions_agent(name.value()) &&
      (agent_->find_first_of("/\\") != std::string::npos || agent_ == "..")) {
    name.refuse(fmt::format("the agent's name {} cannot be part of a file's", in_quotes(*agent_)));
  }
  std::replace(relative.begin(), relative.end(), '\\', '/');
  return as_on_disk(std::filesystem::path(name.path()).parent_path() / relative);
}

std::string DataReader::read_named_file(const JsonField& name) {
  const std::string path = named_path(name);
  files_read_.insert(path);
  try {
    return read_file(path);
  } catch (const InputError& error) {
    name.refuse(error.what());
  }
}

TableFormat DataReader::read_format(const JsonField& object) const {
  TableFormat format;
  if (const auto delimiter = object.find("delimiter")) {
    format.delimiter = std::string_view(",;\t|")[delimiter->choice({",", ";", "\t", "|"})];
  }
  if (const auto decimal = object.find("decimal")) {
    format.decimal = std::string_view(".,")[decimal->choice({".", ","})];
  }
  if (const auto encoding = object.find("encoding")) {
    format.encoding = encoding->text();
  }
  if (const auto sheet = object.find("sheet")) {
    format.sheet = filled_in(*sheet);
  }
  format.may_hold_totals = !object.find("totals") || object.at("totals").boolean();
  format.is_to_be_filtered = object.find("where").has_value();
  return format;
}

RowFilter DataReader::read_filter(const JsonField& where) const {
  RowFilter filter;
  for (const JsonField& member : where.members()) {
    std::vector<std::string>& cells = filter.emplace_back(member.key(), std::vector<std::string>()).second;
    if (member.is(JsonValue::Kind::kNumber) || !member.value().numbers.empty()) {
      for (const double number :
           member.is(JsonValue::Kind::kNumber) ? std::vector{member.number()} : member.numbers()) {
        // With a fourth decimal, its point is no mark of thousands.
        cells.push_back(number == std::floor(number) ? fmt::format("{:.0f}", number)
                                                     : fmt::format("{:.6f}", number));
      }
    } else {
      for (const JsonField& cell :
           member.is(JsonValue::Kind::kList) ? member.items("a list") : std::vector{member}) {
        cells.push_back(filled_in(cell));
      }
    }
  }
  if (filter.empty()) {
    where.refuse(R"(this is empty; write it as {"Register": "Import"})");
  }
  return filter;
}

Table DataReader::read_table(const JsonField& name, const std::vector<std::string>& expected,
                             const TableFormat& format) {
  const std::string path = named_path(name);
  std::string bytes = read_named_file(name);
  if (is_workbook(bytes)) {
    const std::string title = format.sheet ? fmt::format("{}[{}]", path, *format.sheet) : path;
    return {read_sheet(std::move(bytes), path, format.sheet, faults_), title, expected, format};
  }
  int guessed_at = 0;
  std::string text;
  try {
    text = format.encoding ? decode_text_as(std::move(bytes), path, *format.encoding)
                           : decode_text(std::move(bytes), path, StrayBytes::kDecode, &guessed_at);
  } catch (const InputError& error) {
    name.refuse(error.what());
  }
  if (format.sheet) {
    name.refuse(R"(only a workbook has a "sheet", and this file is text)");
  }
  if (guessed_at > 0) {
    const std::string warning = fmt::format(
        R"({}:{}: this is not UTF-8, so it is read as windows-1252; if names look wrong, state its "encoding", )"
        R"(such as "windows-1250", beside the file's name)",
        one_line(path), guessed_at);
    faults_.warn(warning);
    faults_.add_note(warning);
  }
  return {text, path, expected, format};
}

void DataReader::count_numbers(std::size_t count, const JsonField& field) {
  numbers_ += count;
  if (numbers_ > limits::kNumbers) {
    faults_.stop(field.message(fmt::format(
        R"(all data together exceeds the limit of {} numbers; what all agents share belongs in the top "data")",
        limits::kNumbers)));
  }
}

Array DataReader::array(const JsonField& field) {
  Array result;
  if (passes_over(field)) {
    return {.values = {0}};
  }
  if (!field.is(JsonValue::Kind::kObject)) {
    result = dense_array(field);
  } else {
    result = field.find("shape") ? sparse(field) : from_file(field);
  }
  if (std::max(result.rows, result.columns) > limits::kDataSide) {
    field.refuse(fmt::format("the size {} is above the limit of {}", std::max(result.rows, result.columns),
                             limits::kDataSide));
  }
  count_numbers(result.values.size() + result.row_starts.size(), field);
  return result;
}

const Table& DataReader::table(const JsonField& object, const JsonField& name,
                               const std::vector<std::string>& expected) {
  constexpr std::size_t kMostTablesHeld = 16;
  const std::optional<JsonField> where = object.find("where");
  const RowFilter filter = where ? read_filter(*where) : RowFilter();
  std::vector<std::string> sought = expected;
  for (const auto& [heading, cells] : filter) {
    sought.push_back(heading);
  }
  const TableFormat format = read_format(object);
  const std::tuple key(named_path(name), format, sought.empty());
  auto known = tables_.find(key);
  if (known == tables_.end() || (!sought.empty() && !known->second.find_column(sought.front())) ||
      (where && !known->second.find_column(sought.back()))) {
    if (tables_.size() == kMostTablesHeld) {
      // Where each agent has a file, none of those is needed again.
      std::erase_if(tables_, [&](const auto& entry) { return std::get<0>(entry.first) != std::get<0>(key); });
    }
    known = tables_.insert_or_assign(key, read_table(name, sought, format)).first;
  }
  const Table* found = &known->second;
  if (where) {
    std::ranges::for_each(found->notices(), [&](const std::string& notice) { faults_.warn(notice); });
    found = &filtered_.emplace(known->second.only(filter, sought));
  }
  std::ranges::for_each(found->notices(), [&](const std::string& notice) { faults_.warn(notice); });
  return *found;
}

Labels DataReader::labels(const JsonField& field) {
  if (passes_over(field)) {
    return nullptr;
  }
  std::vector<std::string> texts;
  if (field.is(JsonValue::Kind::kObject)) {
    field.check_keys(with_table_keys({"file", "column"}), faults_);
    const std::string heading = filled_in(field.at("column"));
    const Table& source = table(field, field.at("file"), {heading});
    const std::size_t column = source.column(heading);
    for (const Record& row : source.rows()) {
      texts.push_back(row.cells[column]);
    }
  } else if (field.is(JsonValue::Kind::kList) && field.value().items.empty()) {
    for (const double number : field.numbers()) {
      texts.push_back(fmt::format("{}", number));
    }
  } else {
    for (const JsonField& item : field.items(R"(a list of texts, or {"file": ..., "column": ...})")) {
      texts.push_back(item.text());
    }
  }
  if (std::ranges::any_of(texts, [](const std::string& text) { return text.size() > limits::kNameBytes; })) {
    field.refuse(fmt::format("a label is longer than the limit of {} bytes", limits::kNameBytes));
  }
  if (!last_labels_ || *last_labels_ != texts) {
    count_numbers(texts.size() * sizeof(std::string) / sizeof(double), field);
    last_labels_ = std::make_shared<const std::vector<std::string>>(std::move(texts));
  }
  return last_labels_;
}

Array DataReader::from_npy(const JsonField& field, const std::string& path) {
  const JsonField name = field.at("file");
  for (const std::string_view key : with_table_keys({"column"})) {
    if (const auto given = field.find(key)) {
      given->refuse(
          "only a table takes this, and the file is NumPy's; pick a column in an expression, as A[:, 0]");
    }
  }
  if (attachments_ != nullptr && attachments_->contains(name.text())) {
    return attachments_->at(name.text());
  }
  files_read_.insert(path);
  try {
    std::ifstream stream = open_binary(path);
    return read_npy(stream, path, numbers_);
  } catch (const InputError& error) {
    name.refuse(error.what());
  }
}

std::vector<double> DataReader::number_list(const JsonField& field) {
  if (!field.is(JsonValue::Kind::kObject)) {
    return field.numbers();
  }
  Array list = from_file(field);
  if (list.rank != 1) {
    field.refuse("this file must hold a list of numbers");
  }
  return std::move(list.values);
}

Array DataReader::from_file(const JsonField& field) {
  field.check_keys(with_table_keys({"file", "column", "shape"}), faults_);
  const JsonField name = field.at("file");
  const std::string path = named_path(name);
  if (fold_heading(path).ends_with(".npy") || fold_heading(path).ends_with(".npz")) {
    return from_npy(field, path);
  }
  const std::optional<JsonField> wanted = field.find("column");
  if (fold_heading(path).ends_with(".json")) {
    if (wanted) {
      wanted->refuse("only a table has named columns, and this file is JSON");
    }
    if (!json_files_.contains(path)) {
      const JsonValue root = decode_json(read_named_file(name), path, faults_);
      const JsonField content(root, path);
      const bool in_place =
          root.kind == JsonValue::Kind::kObject && content.find("shape") && !content.find("file");
      json_files_.emplace(path, in_place ? sparse(content) : dense_array(content));
    }
    return json_files_.at(path);
  }
  std::vector<std::string> headings;
  if (wanted && wanted->is(JsonValue::Kind::kList)) {
    for (const JsonField& heading : wanted->items("a heading, or a list of headings")) {
      headings.push_back(filled_in(heading));
    }
    if (headings.empty()) {
      wanted->refuse("the list of headings is empty");
    }
  } else if (wanted) {
    headings.push_back(filled_in(*wanted));
  }
  const Table& source = table(field, name, headings);
  if (!wanted) {
    source.require_alone();
  } else if (field.find("where") || timed_.emplace(source.path(), source.header().line).second) {
    if (const std::optional<std::string> warning = uneven_steps(source.rows(), source.path())) {
      faults_.warn(*warning);
    }
  }
  std::vector<std::size_t> columns(wanted ? headings.size() : source.width());
  for (std::size_t k = 0; k < columns.size(); ++k) {
    columns[k] = wanted ? source.column(headings[k]) : k;
    const auto numeric = [&](const Record& row) { return row.readings(k).is_number(); };
    if (!wanted && columns.size() > 1 && !source.header().cells.empty() &&
        std::none_of(source.rows().begin(), source.rows().end(), numeric)) {
      field.refuse(fmt::format(R"({} has a column without numbers; pick one of {} with "column")",
                               one_line(path),
                               quoted_list({source.header().cells.begin(), source.header().cells.end()})));
    }
  }
  Array numbers = table_numbers(source, columns);
  const bool vector =
      wanted ? !wanted->is(JsonValue::Kind::kList) : numbers.rows == 1 || numbers.columns == 1;
  return vector ? flattened(std::move(numbers)) : numbers;
}

Array DataReader::sparse(const JsonField& field) {
  const JsonField shape = field.at("shape");
  const auto fits = [](double index, double end) {
    return index >= 0 && index < end && index == std::floor(index);
  };
  const std::vector<double>& sides = shape.numbers();
  if (sides.size() != 2 || !fits(sides[0], limits::kVectorSize + 1) ||
      !fits(sides[1], limits::kVectorSize + 1)) {
    shape.refuse(fmt::format("a shape is [rows, columns]: two whole numbers up to the limit of {}",
                             limits::kVectorSize));
  }
  std::vector<MatrixEntry> entries;
  const auto add = [&](double row, double column, double value) {
    if (!fits(row, sides[0]) || !fits(column, sides[1])) {
      field.refuse(
          fmt::format("the entry at row {}, column {} is outside a {} x {} matrix; indices start at 0", row,
                      column, sides[0], sides[1]));
    }
    entries.push_back({static_cast<int>(row), static_cast<int>(column), value});
  };
  if (field.find("file")) {
    field.check_keys(with_table_keys({"shape", "file"}), faults_);
    const Table& source = table(field, field.at("file"), {"row", "column", "value"});
    const Array triples =
        table_numbers(source, {source.column("row"), source.column("column"), source.column("value")});
    for (std::size_t k = 0; k < triples.values.size(); k += 3) {
      add(triples.values[k], triples.values[k + 1], triples.values[k + 2]);
    }
  } else {
    field.check_keys({"shape", "rows", "columns", "values"}, faults_);
    const std::vector<double> rows = number_list(field.at("rows"));
    const std::vector<double> columns = number_list(field.at("columns"));
    const std::vector<double> values = number_list(field.at("values"));
    if (rows.size() != values.size() || columns.size() != values.size()) {
      field.refuse(fmt::format("sizes do not match: {} rows, {} columns and {} values", rows.size(),
                               columns.size(), values.size()));
    }
    for (std::size_t k = 0; k < values.size(); ++k) {
      add(rows[k], columns[k], values[k]);
    }
  }
  const auto place = [](const MatrixEntry& entry) { return std::pair(entry.row, entry.column); };
  if (!std::ranges::is_sorted(entries, {}, place)) {
    std::ranges::sort(entries, {}, place);
  }
  const auto twin = std::adjacent_find(entries.begin(), entries.end(),
                                       [&](const auto& a, const auto& b) { return place(a) == place(b); });
  if (twin != entries.end()) {
    field.refuse(fmt::format("duplicate entry at row {}, column {}", twin->row, twin->column));
  }
  return sparse_matrix(static_cast<int>(sides[0]), static_cast<int>(sides[1]), std::move(entries));
}

}  // namespace saddlenet
