#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "agent/shared/result/result.hpp"

namespace saddlenet {

/// A name as one CSV cell that a spreadsheet shows as text, never as a formula.
std::string csv_cell(std::string_view text);

/// The files that write_tables() always writes.
std::vector<std::string> table_paths(const std::string& folder);
/// Whether it might write that one too, for a variable of some name.
bool may_be_named_table(const std::string& folder, const std::string& path);

/// Makes the folder if need be. Throws InputError unless the tables can be written there.
void prepare_table_folder(const std::string& folder);

/// Writes the tables of docs/results.md, each atomically.
void write_tables(const std::string& folder, const Result& exact);

}  // namespace saddlenet
