// Finding a table's delimiter and header.
#pragma once

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "agent/shared/input/records.hpp"

namespace saddlenet {

/// Both take the folded headings that are sought; there may be none. Throws InputError if it is ambiguous.
char find_delimiter(std::string_view text, const std::set<std::string>& expected, const std::string& path,
                    char decimal);
/// The place of the first record of data, which is past the end if there is none.
std::size_t find_first_row(const std::vector<Record>& records, const std::set<std::string>& expected);

}  // namespace saddlenet
