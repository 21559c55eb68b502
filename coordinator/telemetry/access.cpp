#include "coordinator/telemetry/access.hpp"

#include <fmt/core.h>
#include <sys/random.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdint>

#include "agent/model/input_error.hpp"

namespace saddlenet {

std::string random_token() {
  std::array<std::uint64_t, 2> bits{};
  if (getrandom(bits.data(), sizeof bits, 0) != sizeof bits) {
    throw std::runtime_error("the system gave no random bytes for the dashboard's token");
  }
  return fmt::format("{:016x}{:016x}", bits[0], bits[1]);
}

void check_token(std::string_view token) {
  const auto allowed = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("-._~").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (!std::ranges::all_of(token, allowed)) {
    throw InputError("a dashboard token may hold only letters, digits and - . _ ~");
  }
}

bool same_token(std::string_view offered, std::string_view expected) {
  std::size_t difference = offered.size() ^ expected.size();
  for (std::size_t place = 0; place < offered.size() && !expected.empty(); ++place) {
    difference |= static_cast<unsigned char>(offered[place] ^ expected[place % expected.size()]);
  }
  return difference == 0;
}

}  // namespace saddlenet
