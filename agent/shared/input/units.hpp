// Currencies beside a number, and rows of units.
#pragma once

#include <string_view>

namespace saddlenet {

/// Removes a currency's sign or code from the start or the end of the text, and returns it.
std::string_view take_currency(std::string_view& text);

/// Such as "kWh", "EUR/MWh", "m3/h" or anything short in brackets.
bool is_unit(std::string_view cell);

}  // namespace saddlenet
