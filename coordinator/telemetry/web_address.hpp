#pragma once

#include <string>
#include <string_view>

namespace saddlenet {

struct WebAddress {
  std::string host;  ///< Without brackets.
  int port = 0;
  std::string token;  ///< From "?token=", if the address was a whole URL.

  [[nodiscard]] std::string url() const;
};

/// Accepts HOST:PORT, [IPV6]:PORT, a bare :PORT or PORT for this machine, and http:// URLs. Throws
/// InputError.
WebAddress parse_web_address(std::string_view text);

/// True for "localhost" and for literal loopback addresses. No name is looked up.
bool names_loopback(std::string_view host);

/// The host of a Host header, in lower case and without its port or brackets.
std::string host_of_header(std::string_view header);

}  // namespace saddlenet
