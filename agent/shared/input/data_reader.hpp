// Numbers, vectors and matrices: written in place, in sparse form, or in a file of their own.
#pragma once

#include <map>
#include <set>
#include <string>
#include <tuple>

#include "agent/model/source.hpp"
#include "agent/shared/input/json.hpp"
#include "agent/shared/input/table.hpp"

namespace saddlenet {

/// `own`, and the keys that say how to read a table.
std::vector<std::string_view> with_table_keys(std::vector<std::string_view> own);
/// Whether any name of a file, sheet or column within it holds {agent}.
bool mentions_agent(const JsonValue& value);

/// Reads each file once, and holds all that it returns to the limit on numbers. It throws InputError,
/// except that unknown keys only go to `faults`.
class DataReader {
 public:
  explicit DataReader(FaultList& faults) : faults_(faults) {}

  /// Arrays that stand for the .npy files of their names. They must outlive the reading.
  void attach(const Data& arrays) { attachments_ = &arrays; }

  Array array(const JsonField& field);
  /// A list of texts, or a column of a table.
  Labels labels(const JsonField& field);
  /// The table that `name` gives, read as `object` says. It is valid until the next call.
  const Table& table(const JsonField& object, const JsonField& name,
                     const std::vector<std::string>& expected);

  /// Whom {agent} stands for from now on. With an empty name, what depends on it is passed over; with none,
  /// it is refused.
  void read_for(std::optional<std::string> agent) { agent_ = std::move(agent); }
  [[nodiscard]] const std::set<std::string>& files_read() const { return files_read_; }
  /// Counts copies that the caller makes.
  void count_numbers(std::size_t count, const JsonField& field);

 private:
  Array from_file(const JsonField& field);
  Array from_npy(const JsonField& field, const std::string& path);
  /// In place, or in a file.
  std::vector<double> number_list(const JsonField& field);
  [[nodiscard]] bool passes_over(const JsonField& field) const;
  [[nodiscard]] std::string filled_in(const JsonField& text) const;
  /// Relative to the file in which it stands.
  [[nodiscard]] std::string named_path(const JsonField& name) const;
  /// A refusal says where it was named.
  std::string read_named_file(const JsonField& name);
  [[nodiscard]] TableFormat read_format(const JsonField& object) const;
  [[nodiscard]] RowFilter read_filter(const JsonField& where) const;
  Table read_table(const JsonField& name, const std::vector<std::string>& expected,
                   const TableFormat& format);
  Array sparse(const JsonField& field);

  FaultList& faults_;
  const Data* attachments_ = nullptr;
  std::size_t numbers_ = 0;
  std::set<std::string> files_read_;
  std::map<std::tuple<std::string, TableFormat, bool>, Table> tables_;
  std::optional<Table> filtered_;
  std::set<std::pair<std::string, int>> timed_;  ///< Tables whose times have been checked, by path and line.
  std::optional<std::string> agent_;
  Labels last_labels_;  ///< Most agents have the same.
  std::map<std::string, Array> json_files_;
};

}  // namespace saddlenet
