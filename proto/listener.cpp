#include <fmt/core.h>

#include <array>
#include <filesystem>
#include <stdexcept>
#include <utility>

#include "proto/socket.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kKeyBytes = 32;
constexpr const char* kZapEndpoint = "inproc://zeromq.zap.01";

/// Answers a ZAP request: version, request id, domain, address, routing id, mechanism, key.
void answer_zap(Socket& gate, const Frames& request, const Listener::Handlers& handlers) {
  std::array<char, 41> key{};
  if (request.size() == 7 && request[6].size() == kKeyBytes) {
    zmq_z85_encode(key.data(), request[6].data<std::uint8_t>(), kKeyBytes);
  }
  const bool admitted = key[0] != '\0' && handlers.admits(key.data(), request[3].to_string());
  gate.send("1.0", true);
  gate.send(request[1].to_string_view(), true);
  gate.send(admitted ? "200" : "400", true);
  gate.send("", true);
  gate.send(admitted ? key.data() : "", true);  // It comes back as each message's User-Id.
  gate.send("");
}

std::string caller_fault(int event, int value, bool secure) {
  if (event == ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL && value == ZMQ_PROTOCOL_ERROR_ZMTP_CRYPTOGRAPHIC) {
    return "refused a caller that has the wrong public key for this process";
  }
  return fmt::format(
      "a caller failed the handshake: either it {}, or it is not Saddlenet, or it gave up waiting",
      secure ? "has no keys while this process has" : "has keys while this process has none");
}

/// ZeroMQ would replace that socket's file, and so take its callers.
bool is_served(const std::string& path) {
  asio::io_context io(1);
  asio::local::stream_protocol::socket probe(io);
  const asio::local::stream_protocol::endpoint server(path);
  probe.open();
  probe.native_non_blocking(true);
  return ::connect(probe.native_handle(), server.data(), server.size()) == 0 || errno == EAGAIN;
}

Address bindable(Address address) {
  std::error_code ignored;
  if (address.is_ipc() && std::filesystem::exists(address.path, ignored) &&
      !std::filesystem::is_socket(address.path, ignored)) {
    throw std::runtime_error("that file exists, and is not a socket");  // ZeroMQ would delete it.
  }
  if (address.is_ipc() && std::filesystem::exists(address.path, ignored) && is_served(address.path)) {
    throw std::runtime_error("another process is listening there");
  }
  if (address.is_named()) {
    const std::vector<std::string> literals = resolve_host(address.host);
    if (literals.empty()) {
      throw std::runtime_error("that host name is unknown");
    }
    address.host = literals.front();
  }
  return address;
}

}  // namespace

struct Listener::State {
  Handlers handlers;
  Address address;
  std::optional<Socket> gate;
  std::optional<Socket> socket;
  std::uint64_t dropped = 0;

  void open(Loop& loop, const LinkOptions& options) {
    const Address local = bindable(address);
    const bool secure = !options.keys.secret_key.empty();
    socket.emplace(loop, options.two_way ? zmq::socket_type::router : zmq::socket_type::pull);
    socket->configure(options);
    zmq::socket_t& raw = socket->raw();
    raw.set(zmq::sockopt::ipv6, local.is_ipv6() || local.host == "*");
    raw.set(zmq::sockopt::backlog, 4096);
    if (options.two_way) {
      raw.set(zmq::sockopt::router_mandatory, true);
      raw.set(zmq::sockopt::linger, kLingerMilliseconds);
    }
    if (secure) {
      // Without a ZAP handler CURVE admits any key, so the handler is bound first.
      gate.emplace(loop, zmq::socket_type::rep);
      despite_signals([&] { gate->raw().bind(kZapEndpoint); });
      gate->on_frames([this](Frames& request) { answer_zap(*gate, request, handlers); });
      raw.set(zmq::sockopt::curve_server, true);
      raw.set(zmq::sockopt::curve_secretkey, options.keys.secret_key);
      raw.set(zmq::sockopt::zap_domain, "saddlenet");
    }
    if (handlers.on_trouble) {
      socket->monitor(
          ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL | ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL,
          [this, secure](int event, int value) { handlers.on_trouble(caller_fault(event, value, secure)); });
    }
    despite_signals([&] { raw.bind(local.text()); });
    if (!address.is_ipc()) {
      address.port = parse_address(raw.get(zmq::sockopt::last_endpoint)).port;
    }
    socket->on_frames([this, options](Frames& frames) {
      if (frames.size() != (options.two_way ? 2U : 1U) || frames.back().size() > options.largest_bytes) {
        ++dropped;
      } else {
        handlers.on_message(ReceivedFrames(frames));
      }
    });
  }
};

Listener::Listener(Loop& loop, const Address& address, const LinkOptions& options, Handlers handlers)
    : state_(std::make_unique<State>()) {
  state_->handlers = std::move(handlers);
  state_->address = address;
  try {
    state_->open(loop, options);
  } catch (const zmq::error_t& error) {
    throw std::runtime_error(fmt::format("cannot listen on {}: {}", address.text(), explain(error)));
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("cannot listen on {}: {}", address.text(), error.what()));
  }
}

Listener::~Listener() {
  if (state_->gate) {
    // Closing frees the name only later, and the next listener may want it at once.
    zmq_unbind(state_->gate->raw().handle(), kZapEndpoint);
  }
  if (state_->address.is_ipc()) {
    std::error_code ignored;
    std::filesystem::remove(state_->address.path, ignored);
  }
}

const Address& Listener::address() const { return state_->address; }

std::uint64_t Listener::dropped() const { return state_->dropped; }

Listener::Reply Listener::reply(std::string_view connection, std::string_view bytes) {
  try {
    return state_->socket->send(connection, true) && state_->socket->send(bytes) ? Reply::kQueued
                                                                                 : Reply::kFull;
  } catch (const zmq::error_t& error) {
    if (error.num() != EHOSTUNREACH) {
      throw;
    }
    return Reply::kGone;
  }
}

}  // namespace saddlenet
