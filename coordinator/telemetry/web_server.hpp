#pragma once

#include <httplib.h>

#include <condition_variable>
#include <mutex>
#include <set>
#include <thread>

#include "coordinator/telemetry/web_address.hpp"

namespace saddlenet {

/// cpp-httplib's server, with a bound on all that a client can make it spend: connections, request size
/// and time. Each connection has a thread of its own, so a stalled one delays no other, and none delays
/// closing.
class WebServer : private httplib::Server {
 public:
  static constexpr std::size_t kMostConnections = 256;

  /// Starts listening; port 0 picks a free one. Throws InputError if the address cannot be had.
  WebServer(const WebAddress& address, httplib::Server::Handler handler);
  ~WebServer() override;
  WebServer(const WebServer&) = delete;
  WebServer& operator=(const WebServer&) = delete;

  [[nodiscard]] int port() const { return port_; }

 private:
  bool process_and_close_socket(socket_t socket) override;
  void serve_connection(socket_t socket);

  int port_ = 0;
  std::mutex mutex_;
  std::condition_variable connection_closed_;
  std::set<socket_t> connections_;
  std::thread acceptor_;
};

}  // namespace saddlenet
