#include "proto/address.hpp"

#include <fmt/core.h>
#include <sys/un.h>

#include <algorithm>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <cctype>
#include <charconv>
#include <stdexcept>

namespace saddlenet {
namespace {

constexpr std::size_t kLongestSocketPath = sizeof(sockaddr_un::sun_path) - 1;

int parse_port(std::string_view text) {
  int port = 0;
  if (text != "*") {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), port);
    if (error != std::errc{} || end != text.data() + text.size() || port < 0 || port > 65535) {
      throw std::invalid_argument("the port must be a number from 1 to 65535");
    }
  }
  return port;
}

bool is_host_name(std::string_view host) {
  return !host.empty() && host.size() <= 253 && std::ranges::all_of(host, [](unsigned char message) {
    return std::isalnum(message) != 0 || message == '-' || message == '.' || message == '_';
  });
}

}  // namespace

bool Address::is_named() const {
  std::error_code error;
  asio::ip::make_address(host, error);
  return !is_ipc() && host != "*" && error;
}

bool Address::is_loopback() const {
  std::error_code error;
  const asio::ip::address literal = asio::ip::make_address(host, error);
  return is_ipc() || host == "localhost" || (!error && literal.is_loopback());
}

std::string Address::text() const {
  if (is_ipc()) {
    return "ipc://" + path;
  }
  return fmt::format("tcp://{}:{}", is_ipv6() ? "[" + host + "]" : host,
                     port == 0 ? "*" : std::to_string(port));
}

Address parse_address(std::string_view text) {
  Address address;
  if (text.starts_with("ipc://")) {
    address.path = text.substr(6);
    if (address.path.empty() || address.path.size() > kLongestSocketPath) {
      throw std::invalid_argument(fmt::format("an ipc path takes 1 to {} bytes", kLongestSocketPath));
    }
    return address;
  }
  if (text.starts_with("tcp://")) {
    text.remove_prefix(6);
  } else if (text.find("://") != std::string_view::npos) {
    throw std::invalid_argument("an address is tcp://HOST:PORT or ipc://PATH");
  }
  std::size_t host_end = text.find(':');
  if (text.starts_with('[') && text.find(']') != std::string_view::npos) {
    host_end = text.find(']') + 1;
    address.host = text.substr(1, host_end - 2);
    if (!address.is_ipv6() || address.is_named()) {
      throw std::invalid_argument("the brackets must hold an IPv6 address");
    }
  } else if (std::ranges::count(text, ':') > 1) {
    throw std::invalid_argument("an IPv6 address needs brackets, as in tcp://[::1]:7400");
  } else {
    address.host = text.substr(0, host_end);
    if (address.host != "*" && !is_host_name(address.host)) {
      throw std::invalid_argument("the host must be a name, an IP address or *");
    }
  }
  if (host_end < text.size()) {
    address.port = parse_port(text[host_end] == ':' ? text.substr(host_end + 1) : "");
  }
  return address;
}

Address announced_address(std::string_view text, std::string_view origin) {
  Address address = parse_address(text);
  if (address.is_wildcard()) {
    // A dual-stack socket shows IPv4 callers in this form.
    constexpr std::string_view kMapped = "::ffff:";
    address.host = origin.starts_with(kMapped) ? origin.substr(kMapped.size()) : origin;
    if (address.is_named()) {
      address.host = "127.0.0.1";  // The connection came over ipc.
    }
  }
  if (!address.can_be_dialed()) {
    throw std::invalid_argument("it needs a host and a port");
  }
  return address;
}

std::vector<std::string> resolve_host(const std::string& host) {
  std::vector<std::string> literals;
  try {
    asio::io_context io(1);
    asio::ip::tcp::resolver resolver(io);
    for (const auto& entry : resolver.resolve(host, "0", asio::ip::resolver_base::numeric_service)) {
      literals.push_back(entry.endpoint().address().to_string());
    }
  } catch (const std::system_error&) {
    return {};
  }
  std::stable_partition(literals.begin(), literals.end(),
                        [](const std::string& text) { return text.find(':') == std::string::npos; });
  return literals;
}

}  // namespace saddlenet
