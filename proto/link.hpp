// ZeroMQ sockets on an Asio loop. Nothing here blocks or spins, and no callback runs after its object is
// gone. One thread at a time may use a loop and what belongs to it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "proto/address.hpp"

namespace saddlenet {

/// Seconds on a clock that never goes back.
double monotonic_seconds();

/// One Asio loop and one ZeroMQ context. Make one per process, before its sockets and timers. It raises the
/// limit on open files as far as it may.
class Loop {
 public:
  Loop();
  ~Loop();

  /// Sleeps until something happens, and handles that.
  void wait();
  /// Handles what is ready now.
  void poll();
  /// Until the loop is destroyed.
  void on_signals(const std::vector<int>& numbers, std::function<void(int)> handler);
  /// Answers each caller of ask_status(name) on this host with one line. False if the name is taken.
  bool serve_status(const std::string& name, std::function<std::string()> line);

  struct State;
  State& state() { return *state_; }

 private:
  std::unique_ptr<State> state_;
};

/// Throws std::runtime_error, naming the limit to raise, unless this process may open so many files beyond
/// its own few.
void require_open_files(std::size_t count);

/// Empty if nobody answers in time.
std::string ask_status(const std::string& name, double timeout_seconds);

class Timer {
 public:
  Timer(Loop& loop, std::function<void()> handler);
  ~Timer();
  /// Replaces any earlier start.
  void start(double seconds);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// Z85 text; both are empty without security.
struct KeyPair {
  std::string public_key;
  std::string secret_key;
};

struct LinkOptions {
  bool two_way = false;  ///< ROUTER and DEALER; otherwise PULL and PUSH.
  KeyPair keys;
  int high_water_mark = 64;
  std::size_t largest_bytes = 0;  ///< Of a message that it receives.
};

/// A message, valid during the callback only.
class Incoming {
 public:
  virtual ~Incoming() = default;
  [[nodiscard]] virtual std::string_view bytes() const = 0;
  /// For Listener::reply().
  [[nodiscard]] virtual std::string_view connection() const = 0;
  /// The public key that the sender proved to hold; empty without security.
  [[nodiscard]] virtual std::string_view key() const = 0;
  /// The host that it came from.
  [[nodiscard]] virtual std::string_view origin() const = 0;
};

/// The bound end of a link. A loop may have only one that has keys.
class Listener {
 public:
  struct Handlers {
    std::function<void(const Incoming&)> on_message;
    /// Decides whether a key may connect.
    std::function<bool(const std::string& key, const std::string& origin)> admits;
    /// Optional: hears why a handshake failed.
    std::function<void(const std::string&)> on_trouble;
  };
  enum class Reply : std::uint8_t { kQueued, kFull, kGone };

  /// Throws std::runtime_error naming the address and the cause.
  Listener(Loop& loop, const Address& address, const LinkOptions& options, Handlers handlers);
  ~Listener();

  /// With the port that it got.
  [[nodiscard]] const Address& address() const;
  Reply reply(std::string_view connection, std::string_view bytes);
  /// Oversized messages, and those of several frames.
  [[nodiscard]] std::uint64_t dropped() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The connecting end. It never gives up: it resolves names again, and replaces a socket that ZeroMQ has
/// abandoned. Messages may be lost whenever the connection is.
class Dialer {
 public:
  /// All are optional.
  struct Handlers {
    std::function<void(const Incoming&)> on_message;
    /// `after_loss`: what was sent before may never arrive.
    std::function<void(bool after_loss)> on_connected;
    std::function<void(const std::string&)> on_trouble;
  };

  Dialer(Loop& loop, const Address& address, const std::string& server_key, const LinkOptions& options,
         Handlers handlers);
  ~Dialer();

  /// The open files that a one-way dialer takes, with the connection that comes back.
  static std::size_t files_per_peer(const Address& address, const std::string& server_key);

  /// Queues a bounded number of messages beyond the high-water mark, and drops the rest.
  void send(std::string_view bytes);
  [[nodiscard]] bool connected() const;
  [[nodiscard]] bool backed_up() const;
  /// Gives queued messages a moment to leave when it closes.
  void linger();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace saddlenet
