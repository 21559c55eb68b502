#include "agent/shared/io/link_flags.hpp"

#include <fmt/core.h>

#include <stdexcept>

#include "agent/model/input_error.hpp"
#include "agent/shared/result/text.hpp"

namespace saddlenet {

Address address_flag(const std::string& flag, const std::string& text, bool loopback_only) {
  if (valid_utf8(text) != text) {
    throw InputError(fmt::format("{} {}: an address must be in UTF-8", flag, text));
  }
  Address address;
  try {
    address = parse_address(text);
  } catch (const std::invalid_argument& error) {
    throw InputError(fmt::format("{} {}: {}", flag, text, error.what()));
  }
  if (loopback_only && !address.is_loopback()) {
    throw InputError(
        fmt::format("{} {} is not a loopback address, so others could read and alter the run. Give keys "
                    "(see `saddlenet keygen`), or --insecure if you trust the network",
                    flag, text));
  }
  return address;
}

void check_link_flags(double peer_timeout_seconds, int high_water_mark) {
  // Below this, the pause between two signs of life would itself be too long.
  if (!(peer_timeout_seconds >= 1)) {
    throw InputError(fmt::format("--peer-timeout is {}, but must be at least 1", peer_timeout_seconds));
  }
  if (high_water_mark < 1) {
    throw InputError(fmt::format("--high-water-mark is {}, but must be at least 1", high_water_mark));
  }
}

}  // namespace saddlenet
