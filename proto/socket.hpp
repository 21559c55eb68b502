// The parts behind link.hpp. Only this module includes it.
#pragma once

#include <asio/io_context.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/signal_set.hpp>
#include <functional>
#include <memory>
#include <optional>
#include <vector>
#include <zmq.hpp>

#include "proto/link.hpp"

namespace saddlenet {

/// How long a closing socket may hold up the exit of its process.
inline constexpr int kLingerMilliseconds = 300;

struct Loop::State {
  explicit State(int most_sockets) : context(1, most_sockets) {}

  zmq::context_t context;
  asio::io_context io{1};
  std::optional<asio::signal_set> signals;
  std::function<void(int)> on_signal;
  std::optional<asio::local::stream_protocol::acceptor> status_acceptor;
  std::function<std::string()> status_line;
  std::uint64_t monitors = 0;
};

using Frames = std::vector<zmq::message_t>;

/// Even ZeroMQ's non-blocking calls fail when a signal arrives.
template <typename Call>
auto despite_signals(Call call) {
  while (true) {
    try {
      return call();
    } catch (const zmq::error_t& error) {
      if (error.num() != EINTR) {
        throw;
      }
    }
  }
}

/// A ZeroMQ socket whose readiness wakes the loop. Its callbacks must not destroy it.
class Socket {
 public:
  Socket(Loop& loop, zmq::socket_type type);
  ~Socket();

  zmq::socket_t& raw() { return socket_; }
  void configure(const LinkOptions& options);
  void on_frames(std::function<void(Frames&)> handler);
  /// Calls `handler` once, when a send would succeed.
  void when_writable(std::function<void()> handler);
  /// Reports ZMQ_EVENT_* and their values. Call it before bind or connect.
  void monitor(int events, std::function<void(int event, int value)> handler);
  /// False if the queue is full.
  bool send(std::string_view bytes, bool more = false);

 private:
  void look_soon();
  void look();
  bool receive();

  Loop& loop_;
  zmq::socket_t socket_;
  asio::posix::stream_descriptor signal_;
  std::function<void(Frames&)> on_frames_;
  std::function<void()> on_writable_;
  std::unique_ptr<Socket> monitor_;
  Frames frames_;
  bool waiting_ = false;
  bool posted_ = false;
  std::shared_ptr<Socket*> self_ = std::make_shared<Socket*>(this);  ///< Null once it is destroyed.
};

class ReceivedFrames final : public Incoming {
 public:
  explicit ReceivedFrames(Frames& frames) : frames_(frames) {}

  [[nodiscard]] std::string_view bytes() const override { return frames_.back().to_string_view(); }
  [[nodiscard]] std::string_view connection() const override { return frames_.front().to_string_view(); }
  [[nodiscard]] std::string_view key() const override { return property("User-Id"); }
  [[nodiscard]] std::string_view origin() const override { return property("Peer-Address"); }

 private:
  [[nodiscard]] std::string_view property(const char* name) const {
    const char* value = zmq_msg_gets(frames_.back().handle(), name);
    return value == nullptr ? "" : value;
  }

  Frames& frames_;
};

/// ZeroMQ's words for an error, and for a lack of descriptors the limit to raise.
std::string explain(const zmq::error_t& error);

}  // namespace saddlenet
