#include "proto/socket.hpp"

#include <fmt/core.h>

#include <asio/post.hpp>
#include <cstring>
#include <utility>

namespace saddlenet {
namespace {

/// After this many messages, a flooded socket lets timers and other sockets have their turn.
constexpr int kMessagesPerTurn = 256;
/// A ZAP request is the longest message that we expect.
constexpr std::size_t kMostFrames = 8;

}  // namespace

std::string explain(const zmq::error_t& error) {
  return error.num() == EMFILE ? "too many open files: raise the limit (ulimit -n, or LimitNOFILE in systemd)"
                               : error.what();
}

Socket::Socket(Loop& loop, zmq::socket_type type)
    : loop_(loop), socket_(loop.state().context, type), signal_(loop.state().io) {
  socket_.set(zmq::sockopt::linger, 0);
}

Socket::~Socket() {
  *self_ = nullptr;
  if (monitor_) {
    // With nobody left to read its events, a monitor would block ZeroMQ's I/O thread.
    zmq_socket_monitor(socket_.handle(), nullptr, 0);
  }
  if (signal_.is_open()) {
    signal_.release();  // The descriptor is ZeroMQ's to close.
  }
}

void Socket::configure(const LinkOptions& options) {
  socket_.set(zmq::sockopt::sndhwm, options.high_water_mark);
  socket_.set(zmq::sockopt::rcvhwm, options.high_water_mark);
  // Past its limit ZeroMQ cuts the connection without a word. The margin lets us count a near miss.
  socket_.set(zmq::sockopt::maxmsgsize, static_cast<std::int64_t>(options.largest_bytes / 4 * 5 + 4096));
  // ZeroMQ's own heartbeats can abort the process when a queue is full; TCP finds dead connections instead.
  socket_.set(zmq::sockopt::tcp_keepalive, 1);
  socket_.set(zmq::sockopt::tcp_keepalive_idle, 10);
  socket_.set(zmq::sockopt::tcp_keepalive_intvl, 5);
  socket_.set(zmq::sockopt::tcp_keepalive_cnt, 3);
  socket_.set(zmq::sockopt::tcp_maxrt, 10'000);
}

void Socket::on_frames(std::function<void(Frames&)> handler) {
  on_frames_ = std::move(handler);
  look_soon();
}

void Socket::when_writable(std::function<void()> handler) {
  on_writable_ = std::move(handler);
  look_soon();
}

void Socket::monitor(int events, std::function<void(int, int)> handler) {
  const std::string endpoint = fmt::format("inproc://monitor-{}", loop_.state().monitors++);
  auto reader = std::make_unique<Socket>(loop_, zmq::socket_type::pair);
  reader->raw().set(zmq::sockopt::rcvhwm, 0);  // A full pipe would block the I/O thread.
  despite_signals([&] {
    if (zmq_socket_monitor(socket_.handle(), endpoint.c_str(), events) != 0) {
      throw zmq::error_t();
    }
  });
  monitor_ = std::move(reader);
  despite_signals([&] { monitor_->raw().connect(endpoint); });
  monitor_->on_frames([handler = std::move(handler)](Frames& frames) {
    std::uint16_t event = 0;
    std::uint32_t value = 0;
    std::memcpy(&event, frames[0].data<char>(), sizeof event);
    std::memcpy(&value, frames[0].data<char>() + sizeof event, sizeof value);
    handler(event, static_cast<int>(value));
  });
}

bool Socket::send(std::string_view bytes, bool more) {
  if (on_frames_) {
    look_soon();  // A send can swallow the signal that something has arrived.
  }
  const zmq::send_flags flags =
      more ? zmq::send_flags::dontwait | zmq::send_flags::sndmore : zmq::send_flags::dontwait;
  return despite_signals([&] { return socket_.send(zmq::buffer(bytes), flags); }).has_value();
}

void Socket::look_soon() {
  if (!std::exchange(posted_, true)) {
    asio::post(loop_.state().io, [self = self_] {
      if (*self != nullptr) {
        (*self)->posted_ = false;
        (*self)->look();
      }
    });
  }
}

bool Socket::receive() {
  frames_.clear();
  do {
    if (frames_.size() < kMostFrames) {
      frames_.emplace_back();
    }
    if (!despite_signals([&] { return socket_.recv(frames_.back(), zmq::recv_flags::dontwait); })) {
      return false;
    }
  } while (frames_.back().more());
  return true;
}

// ZMQ_FD only says that the socket's state may have changed, and says it once. So we wait on it only
// right after the socket itself has told us that there is nothing to do.
void Socket::look() {
  for (int count = 0; on_frames_ && receive(); ++count) {
    on_frames_(frames_);
    if (count == kMessagesPerTurn) {
      look_soon();
      return;
    }
  }
  if (on_writable_) {
    const int events = despite_signals([&] { return socket_.get(zmq::sockopt::events); });
    if (on_frames_ && (events & ZMQ_POLLIN) != 0) {
      look_soon();
    }
    if ((events & ZMQ_POLLOUT) != 0) {
      std::exchange(on_writable_, nullptr)();
    }
  }
  if (waiting_) {
    return;
  }
  if (!on_frames_ && !on_writable_) {
    if (signal_.is_open()) {
      signal_.release();
    }
    return;
  }
  if (!signal_.is_open()) {
    signal_.assign(socket_.get(zmq::sockopt::fd));
  }
  waiting_ = true;
  signal_.async_wait(asio::posix::stream_descriptor::wait_read, [self = self_](const std::error_code&) {
    if (*self != nullptr) {
      (*self)->waiting_ = false;
      (*self)->look();
    }
  });
}

}  // namespace saddlenet
