// The flags about links that both programs have.
#pragma once

#include <string>

#include "proto/address.hpp"

namespace saddlenet {

/// Parses the value of a flag. With `loopback_only`, any other address is refused. Throws InputError.
Address address_flag(const std::string& flag, const std::string& text, bool loopback_only);
/// Throws InputError.
void check_link_flags(double peer_timeout_seconds, int high_water_mark);

}  // namespace saddlenet
