#include <fmt/core.h>

#include <algorithm>
#include <asio/post.hpp>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>

#include "proto/protocol.hpp"
#include "proto/socket.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kMostQueued = 128;
constexpr double kShortestPauseSeconds = 0.125;
constexpr double kLongestPauseSeconds = 2;
/// After this many sockets in a row find nobody, it says so, once.
constexpr std::size_t kUnansweredCalls = 2;
constexpr const char* kNoAnswer =
    "it takes the call but does not answer, so it may be paused or overloaded; still trying";

/// A plain link within a host has no handshake that can fail, and a monitor costs two sockets.
bool needs_monitor(const Address& address, const std::string& server_key) {
  return !address.is_ipc() || !server_key.empty();
}

std::string server_fault(int event, bool secure, double seconds_waited) {
  if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
    return "it does not trust this process's key";
  }
  // A refusal comes at once.
  if (event == ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL && seconds_waited > kLongestPauseSeconds) {
    return kNoAnswer;
  }
  return secure ? "the handshake failed: either the public key given for it is wrong, or it uses no keys"
                : "the handshake failed: either it requires keys, or it is not Saddlenet";
}

}  // namespace

struct Dialer::State : std::enable_shared_from_this<State> {
  /// Lets a look-up's thread find the loop, unless the dialer has gone. Asio's own asynchronous resolver
  /// joins its thread on exit, so a silent name server would hold up SIGTERM.
  struct LookUp {
    std::mutex mutex;
    asio::io_context* io = nullptr;
  };

  State(Loop& owner, Address target, std::string key, LinkOptions link_options, Handlers callbacks)
      : loop(owner),
        address(std::move(target)),
        server_key(std::move(key)),
        options(std::move(link_options)),
        handlers(std::move(callbacks)),
        retry(owner, [this] { try_again(); }) {}

  void dial() {
    if (!address.is_named()) {
      connect(address);
      return;
    }
    look_up = std::make_shared<LookUp>();
    look_up->io = &loop.state().io;
    std::thread([request = look_up, host = address.host, weak = weak_from_this()] {
      const std::vector<std::string> literals = resolve_host(host);
      const std::lock_guard lock(request->mutex);
      if (request->io != nullptr) {
        asio::post(*request->io, [weak, literals] {
          if (const auto state = weak.lock()) {
            state->resolved(literals);
          }
        });
      }
    }).detach();
  }

  void resolved(const std::vector<std::string>& literals) {
    look_up.reset();
    if (literals.empty()) {
      fail("its host name is unknown");
      return;
    }
    connect({"", literals[attempts++ % literals.size()], address.port});
  }

  void connect(const Address& literal) {
    try {
      open(literal);
    } catch (const zmq::error_t& error) {
      socket.reset();
      fail(explain(error));
    }
  }

  void open(const Address& literal) {
    socket.emplace(loop, options.two_way ? zmq::socket_type::dealer : zmq::socket_type::push);
    socket->configure(options);
    zmq::socket_t& raw = socket->raw();
    raw.set(zmq::sockopt::ipv6, literal.is_ipv6());
    raw.set(zmq::sockopt::reconnect_ivl, 20);
    raw.set(zmq::sockopt::reconnect_ivl_max, 500);
    if (!server_key.empty()) {
      raw.set(zmq::sockopt::curve_serverkey, server_key);
      raw.set(zmq::sockopt::curve_publickey, options.keys.public_key);
      raw.set(zmq::sockopt::curve_secretkey, options.keys.secret_key);
    }
    if (options.two_way || needs_monitor(address, server_key)) {
      socket->monitor(ZMQ_EVENT_CONNECTED | ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_SUCCEEDED |
                          ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                          ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL,
                      [this](int event, int) { on_event(event); });
      retry.start(kLongestPauseSeconds);
    } else {
      phase = Phase::kConnected;
    }
    despite_signals([&] { raw.connect(literal.text()); });
    if (options.two_way) {
      socket->on_frames([this](Frames& frames) {
        if (frames.size() == 1 && handlers.on_message) {
          handlers.on_message(ReceivedFrames(frames));
        }
      });
    }
    flush();
  }

  void on_event(int event) {
    if (phase == Phase::kRefused) {
      return;
    }
    if (event == ZMQ_EVENT_CONNECTED) {
      phase = Phase::kShakingHands;
      called_at = monotonic_seconds();
    } else if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED) {
      phase = Phase::kConnected;
      pause_seconds = kShortestPauseSeconds;
      unanswered = 0;
      if (handlers.on_connected) {
        handlers.on_connected(interrupted);
      }
    } else if (event == ZMQ_EVENT_DISCONNECTED) {
      phase = Phase::kCalling;
      interrupted = true;
      retry.start(kLongestPauseSeconds);
    } else {
      fail(server_fault(event, !server_key.empty(), monotonic_seconds() - called_at));
    }
  }

  void fail(const std::string& why) {
    phase = Phase::kRefused;
    retry.start(0);
    if (handlers.on_trouble) {
      handlers.on_trouble(why);
    }
  }

  // ZeroMQ reconnects by itself, but not after a protocol or authentication error, and only ever to the
  // address that it was given. So a socket that stays unconnected is replaced.
  void try_again() {
    interrupted = interrupted || phase == Phase::kRefused || phase == Phase::kCalling;
    if (phase == Phase::kRefused) {
      socket.reset();
      phase = Phase::kCalling;
      retry.start(pause_seconds);
      pause_seconds = std::min(2 * pause_seconds, kLongestPauseSeconds);
    } else if (phase == Phase::kShakingHands && handlers.on_trouble &&
               monotonic_seconds() - called_at > kLongestPauseSeconds / 2) {
      handlers.on_trouble(kNoAnswer);
    } else if (phase == Phase::kCalling && !look_up) {
      if (socket && ++unanswered == kUnansweredCalls && handlers.on_trouble) {
        handlers.on_trouble("nobody answers there; still trying");
      }
      socket.reset();
      dial();
    }
  }

  void flush() {
    while (!queue.empty() && socket->send(queue.front())) {
      queued_bytes -= queue.front().size();
      queue.pop_front();
    }
    if (!queue.empty()) {
      socket->when_writable([this] { flush(); });
    }
  }

  enum class Phase : std::uint8_t { kCalling, kShakingHands, kConnected, kRefused };

  Loop& loop;
  Address address;
  std::string server_key;
  LinkOptions options;
  Handlers handlers;
  Timer retry;
  std::optional<Socket> socket;
  std::shared_ptr<LookUp> look_up;
  Phase phase = Phase::kCalling;
  double pause_seconds = kShortestPauseSeconds;
  double called_at = 0;
  std::size_t attempts = 0;
  std::size_t unanswered = 0;
  bool interrupted = false;  ///< A connection or a socket has been lost.
  std::deque<std::string> queue;
  std::size_t queued_bytes = 0;
};

Dialer::Dialer(Loop& loop, const Address& address, const std::string& server_key, const LinkOptions& options,
               Handlers handlers)
    : state_(std::make_shared<State>(loop, address, server_key, options, std::move(handlers))) {
  state_->dial();
}

Dialer::~Dialer() {
  if (state_->look_up) {
    const std::lock_guard lock(state_->look_up->mutex);
    state_->look_up->io = nullptr;
  }
}

std::size_t Dialer::files_per_peer(const Address& address, const std::string& server_key) {
  return needs_monitor(address, server_key) ? 5 : 3;
}

void Dialer::send(std::string_view bytes) {
  State& state = *state_;
  if (state.queue.empty() && state.socket && state.socket->send(bytes)) {
    return;
  }
  if (state.queue.size() < kMostQueued && state.queued_bytes < kLargestReportBytes) {
    state.queue.emplace_back(bytes);
    state.queued_bytes += bytes.size();
  }
  if (state.socket) {
    state.socket->when_writable([&state] { state.flush(); });
  }
}

bool Dialer::connected() const { return state_->phase == State::Phase::kConnected; }

bool Dialer::backed_up() const { return !state_->queue.empty(); }

void Dialer::linger() {
  if (state_->socket && connected()) {
    state_->flush();
    state_->socket->raw().set(zmq::sockopt::linger, kLingerMilliseconds);
  }
}

}  // namespace saddlenet
