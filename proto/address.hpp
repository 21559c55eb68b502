#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace saddlenet {

/// tcp://HOST:PORT or ipc://PATH.
struct Address {
  std::string path;  ///< Of ipc; empty for tcp.
  std::string host;  ///< A name, a literal without brackets, or "*" for every interface.
  int port = 0;      ///< 0 for any free port.

  [[nodiscard]] bool is_ipc() const { return !path.empty(); }
  [[nodiscard]] bool is_wildcard() const { return host == "*" || host == "0.0.0.0" || host == "::"; }
  [[nodiscard]] bool is_ipv6() const { return host.find(':') != std::string::npos; }
  /// Its host needs resolving.
  [[nodiscard]] bool is_named() const;
  /// Judged by its spelling: of all names, only localhost counts.
  [[nodiscard]] bool is_loopback() const;
  /// It names one host and one port, or a path.
  [[nodiscard]] bool can_be_dialed() const { return is_ipc() || (!is_wildcard() && port != 0); }
  [[nodiscard]] std::string text() const;

  bool operator==(const Address&) const = default;
};

/// "tcp://" and the port may be left out. Throws std::invalid_argument with the rule that `text` breaks.
Address parse_address(std::string_view text);

/// The address that another process announced, with a wildcard host replaced by `origin`, the host that
/// its connection came from. Throws std::invalid_argument unless the result can be dialed.
Address announced_address(std::string_view text, std::string_view origin);

/// The literal addresses of a host name, IPv4 first; empty if it has none. It may block for seconds.
std::vector<std::string> resolve_host(const std::string& host);

}  // namespace saddlenet
