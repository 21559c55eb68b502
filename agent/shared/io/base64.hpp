#pragma once

#include <string>
#include <string_view>

namespace saddlenet {

/// RFC 4648's first alphabet, with padding.
std::string base64_of(std::string_view bytes);

}  // namespace saddlenet
