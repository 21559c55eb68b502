// Who may read the dashboard.
#pragma once

#include <string>
#include <string_view>

namespace saddlenet {

/// 32 hexadecimal digits from the system's random source.
std::string random_token();

/// Throws InputError unless the token can stand in a URL and in a header as it is.
void check_token(std::string_view token);

/// Compares in a time that does not depend on where they differ.
bool same_token(std::string_view offered, std::string_view expected);

}  // namespace saddlenet
