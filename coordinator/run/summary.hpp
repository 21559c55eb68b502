#pragma once

#include <string>

#include "agent/shared/result/result.hpp"

namespace saddlenet {

/// The closing lines of a run, safe to print on a terminal.
std::string summary_text(const Result& exact, bool coloured);
/// One more line in the same form.
std::string summary_line(std::string_view label, std::string_view text);
/// The first few names, with their reasons.
std::string absences_in_brief(const std::vector<Absence>& absent);

/// A few numbers in full, or the count and range of many.
std::string values_in_brief(const std::vector<double>& values);

}  // namespace saddlenet
