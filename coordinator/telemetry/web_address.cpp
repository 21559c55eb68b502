#include "coordinator/telemetry/web_address.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>

#include "agent/model/input_error.hpp"

namespace saddlenet {
namespace {

std::string_view without_brackets(std::string_view host) {
  return host.starts_with('[') && host.ends_with(']') ? host.substr(1, host.size() - 2) : host;
}

}  // namespace

std::string WebAddress::url() const {
  const bool bracketed = host.find(':') != std::string::npos;
  return fmt::format("http://{}:{}/{}", bracketed ? "[" + host + "]" : host, port,
                     token.empty() ? "" : "?token=" + token);
}

WebAddress parse_web_address(std::string_view text) {
  WebAddress address;
  std::string_view rest = text.substr(text.starts_with("http://") ? 7 : 0);
  if (const std::size_t query = rest.find("?token="); query != std::string_view::npos) {
    const std::string_view token = rest.substr(query + 7);
    address.token = token.substr(0, token.find_first_of("&#"));
  }
  const bool other_scheme = rest.find("://") != std::string_view::npos;
  rest = rest.substr(0, rest.find_first_of("/?#"));
  const std::size_t colon = rest.rfind(':');
  const std::string_view port = rest.substr(colon + 1);
  const std::string_view host = colon == std::string_view::npos ? "" : rest.substr(0, colon);
  const auto read = std::from_chars(port.data(), port.data() + port.size(), address.port);
  const bool bare_ipv6 = host.find(':') != std::string_view::npos && without_brackets(host) == host;
  if (other_scheme || bare_ipv6 || read.ec != std::errc{} || read.ptr != port.data() + port.size() ||
      address.port < 0 || address.port > 65535) {
    throw InputError(fmt::format(
        "\"{}\" is not a dashboard address; write HOST:PORT, such as 127.0.0.1:8080 or [::1]:8080", text));
  }
  address.host = host.empty() ? "127.0.0.1" : without_brackets(host);
  if (address.host == "*") {
    address.host = "0.0.0.0";
  }
  return address;
}

bool names_loopback(std::string_view host) {
  const std::string name(host);
  if (in_addr four{}; inet_pton(AF_INET, name.c_str(), &four) == 1) {
    return ntohl(four.s_addr) >> 24U == 127;
  }
  if (in6_addr six{}; inet_pton(AF_INET6, name.c_str(), &six) == 1) {
    return IN6_IS_ADDR_LOOPBACK(&six);
  }
  return name == "localhost";
}

std::string host_of_header(std::string_view header) {
  const std::size_t colon = header.find_last_not_of("0123456789");
  if (colon != std::string_view::npos && header[colon] == ':') {
    header = header.substr(0, colon);
  }
  std::string host(without_brackets(header));
  std::ranges::transform(host, host.begin(), [](unsigned char letter) { return std::tolower(letter); });
  return host;
}

}  // namespace saddlenet
