// Numbers, vectors and matrices: written in place, in sparse form, or in a file of their own.
#pragma once

#include <map>
#include <set>
#include <string>
#include <tuple>

#include "agent/input/json.hpp"
#include "agent/input/table.hpp"
#include "agent/model/source.hpp"

namespace saddlenet {

/// The path that `name` gives, relative to the file in which it stands.
std::string named_path(const JsonField& name);
/// The optional "delimiter" and "decimal" of an object that names a table.
TableFormat read_table_format(const JsonField& object);

/// Reads each file once, and holds all that it returns to the limit on numbers. It throws InputError,
/// except that unknown keys only go to `faults`.
class DataReader {
 public:
  explicit DataReader(FaultList& faults) : faults_(faults) {}

  Array array(const JsonField& field);
  /// The text of the file that `name` gives; a refusal says where it was named.
  std::string read_named_file(const JsonField& name);
  [[nodiscard]] const std::set<std::string>& files_read() const { return files_read_; }
  /// Counts copies that the caller makes.
  void count_numbers(std::size_t count, const JsonField& field);

 private:
  Array from_file(const JsonField& field);
  const Table& table(const JsonField& field, const std::vector<std::string>& expected);
  Array sparse(const JsonField& field);

  FaultList& faults_;
  std::size_t numbers_ = 0;
  std::set<std::string> files_read_;
  std::map<std::tuple<std::string, char, char, bool>, Table> tables_;
  std::map<std::string, Array> json_files_;
};

}  // namespace saddlenet
