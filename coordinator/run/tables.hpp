#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "agent/result/result.hpp"

namespace saddlenet {

/// A name as one CSV cell that a spreadsheet shows as text, never as a formula.
std::string csv_cell(std::string_view text);

/// The files that write_tables() writes.
std::vector<std::string> table_paths(const std::string& folder);

/// Makes the folder if need be. Throws InputError unless the tables can be written there.
void prepare_table_folder(const std::string& folder);

/// Writes variables.csv, prices.csv, shared.csv and agents.csv, each atomically and with one value a row.
void write_tables(const std::string& folder, const Result& result);

}  // namespace saddlenet
