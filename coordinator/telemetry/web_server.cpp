#include "coordinator/telemetry/web_server.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>

#include <cerrno>
#include <chrono>
#include <system_error>

#include "agent/model/input_error.hpp"
#include "coordinator/telemetry/background.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kMostRequestBytes = 32 << 10;
constexpr auto kRequestTimeout = std::chrono::seconds(5);
constexpr int kWriteTimeoutMilliseconds = 10'000;

/// One request and its answer. The library's own stream has no limit on a request's size or total time.
class BoundedStream : public httplib::Stream {
 public:
  explicit BoundedStream(socket_t socket) : socket_(socket) {}

  [[nodiscard]] bool is_readable() const override {
    const auto left =
        std::chrono::ceil<std::chrono::milliseconds>(deadline_ - std::chrono::steady_clock::now());
    return left.count() > 0 && await(POLLIN, static_cast<int>(left.count()));
  }

  [[nodiscard]] bool is_writable() const override { return await(POLLOUT, kWriteTimeoutMilliseconds); }

  ssize_t read(char* target, std::size_t size) override {
    if (consumed_ == received_) {
      const bool has_room = received_ < request_.size();
      const ssize_t count = has_room && is_readable() ? ::recv(socket_, &request_[received_],
                                                               request_.size() - received_, MSG_DONTWAIT)
                                                      : -1;
      if (count <= 0) {
        return count;
      }
      received_ += count;
    }
    size = request_.copy(target, std::min(size, received_ - consumed_), consumed_);
    consumed_ += size;
    return static_cast<ssize_t>(size);
  }

  ssize_t write(const char* source, std::size_t size) override {
    for (std::size_t sent = 0; sent < size;) {
      if (!is_writable()) {
        return -1;
      }
      const ssize_t count = ::send(socket_, source + sent, size - sent, MSG_DONTWAIT | MSG_NOSIGNAL);
      if (count < 0 && errno != EAGAIN) {
        return -1;
      }
      sent += std::max<ssize_t>(count, 0);
    }
    return static_cast<ssize_t>(size);
  }

  void get_remote_ip_and_port(std::string& /*ip*/, int& port) const override { port = 0; }
  void get_local_ip_and_port(std::string& /*ip*/, int& port) const override { port = 0; }
  // The library would refuse a descriptor too large for select(), which nothing here uses.
  [[nodiscard]] socket_t socket() const override { return 0; }

 private:
  [[nodiscard]] bool await(short events, int milliseconds) const {
    pollfd entry{.fd = socket_, .events = events, .revents = 0};
    return ::poll(&entry, 1, milliseconds) > 0;
  }

  socket_t socket_;
  std::chrono::steady_clock::time_point deadline_ = std::chrono::steady_clock::now() + kRequestTimeout;
  std::string request_ = std::string(kMostRequestBytes, '\0');
  std::size_t received_ = 0;
  std::size_t consumed_ = 0;
};

/// Hands each accepted socket straight to process_and_close_socket(), which starts a thread for it.
class NoQueue : public httplib::TaskQueue {
 public:
  void enqueue(std::function<void()> task) override { task(); }
  void shutdown() override {}
};

}  // namespace

WebServer::WebServer(const WebAddress& address, httplib::Server::Handler handler) {
  new_task_queue = [] { return new NoQueue; };
  // The default, SO_REUSEPORT, would let two runs share one port and split its viewers between them.
  set_socket_options([](socket_t socket) {
    const int yes = 1;
    ::setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  set_tcp_nodelay(true);
  set_pre_routing_handler([answer = std::move(handler)](const auto& request, auto& response) {
    answer(request, response);
    return HandlerResponse::Handled;
  });

  errno = 0;
  if (address.port == 0) {
    port_ = bind_to_any_port(address.host);
  } else {
    port_ = bind_to_port(address.host, address.port) ? address.port : -1;
  }
  if (port_ < 0) {
    const bool refused = errno == EADDRINUSE || errno == EADDRNOTAVAIL || errno == EACCES;
    throw InputError(fmt::format("the dashboard cannot listen on {} port {}: {}", address.host, address.port,
                                 refused ? std::generic_category().message(errno) : "no such host"));
  }
  ::listen(svr_sock_, kMostConnections);  // The library leaves room for only five to arrive at once.
  acceptor_ = background_thread([this] { listen_after_bind(); });
}

WebServer::~WebServer() {
  // Not stop(), which does nothing if the acceptor has yet to begin.
  const socket_t listener = svr_sock_.exchange(INVALID_SOCKET);
  ::shutdown(listener, SHUT_RDWR);
  acceptor_.join();
  ::close(listener);
  std::unique_lock lock(mutex_);
  for (const socket_t socket : connections_) {
    ::shutdown(socket, SHUT_RDWR);
  }
  connection_closed_.wait(lock, [this] { return connections_.empty(); });
}

bool WebServer::process_and_close_socket(socket_t socket) {
  ::fcntl(socket, F_SETFD, FD_CLOEXEC);
  const std::scoped_lock lock(mutex_);
  if (connections_.size() < kMostConnections) {
    try {
      std::thread([this, socket] { serve_connection(socket); }).detach();
      connections_.insert(socket);
      return true;
    } catch (const std::system_error&) {
      // Out of threads: turn this viewer away like any other beyond the limit.
    }
  }
  ::close(socket);
  return false;
}

void WebServer::serve_connection(socket_t socket) {
  try {
    BoundedStream stream(socket);
    bool closed = false;
    process_request(stream, true, closed, [](httplib::Request& request) {
      // Compressing would take processor time from the run; and no answer here comes in ranges.
      request.headers.erase("Accept-Encoding");
      request.ranges.clear();
    });
  } catch (const std::exception&) {
    // Whatever went wrong with one viewer, the run goes on.
  }
  const std::scoped_lock lock(mutex_);
  connections_.erase(socket);
  ::close(socket);
  connection_closed_.notify_all();
}

}  // namespace saddlenet
