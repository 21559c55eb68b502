// A table whose rows are readings in time. All of these take the rows below the header.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "agent/shared/input/records.hpp"

namespace saddlenet {

/// Removes rows that only give the day of the times below them, and puts that day into their labels.
void fold_date_rows(std::vector<Record>& rows);

/// Removes the empty readings of an hour that the clocks skip, and says so in `notices`.
void remove_skipped_hours(std::vector<Record>& rows, const std::string& path,
                          std::vector<std::string>& notices);

/// A warning, if times that mostly rise in even steps miss one, repeat one or run backwards.
std::optional<std::string> uneven_steps(const std::vector<Record>& rows, const std::string& path);

}  // namespace saddlenet
