// What the link layer assumes of libzmq. If one of these fails, a workaround may no longer be needed.
#include <doctest/doctest.h>
#include <poll.h>

#include <array>
#include <string>
#include <zmq.hpp>

namespace {

constexpr int kTimeoutMilliseconds = 20'000;
/// Long enough for many reconnections at 1 ms; a longer wait could only find more.
constexpr int kGlanceMilliseconds = 200;

struct Sockets {
  zmq::socket_t make(zmq::socket_type type) {
    zmq::socket_t socket(context, type);
    socket.set(zmq::sockopt::linger, 0);
    socket.set(zmq::sockopt::rcvtimeo, kTimeoutMilliseconds);
    socket.set(zmq::sockopt::reconnect_ivl, 1);
    return socket;
  }
  static std::string bind(zmq::socket_t& socket) {
    socket.bind("tcp://127.0.0.1:*");
    return socket.get(zmq::sockopt::last_endpoint);
  }
  static std::string next(zmq::socket_t& socket, int milliseconds = kTimeoutMilliseconds) {
    socket.set(zmq::sockopt::rcvtimeo, milliseconds);
    zmq::message_t message;
    return socket.recv(message) ? message.to_string() : "(nothing)";
  }
  static void secure(zmq::socket_t& server, zmq::socket_t& client) {
    std::array<char, 41> open{};
    std::array<char, 41> secret{};
    zmq_curve_keypair(open.data(), secret.data());
    server.set(zmq::sockopt::curve_server, true);
    server.set(zmq::sockopt::curve_secretkey, std::string(secret.data()));
    client.set(zmq::sockopt::curve_serverkey, std::string(open.data()));
    zmq_curve_keypair(open.data(), secret.data());
    client.set(zmq::sockopt::curve_publickey, std::string(open.data()));
    client.set(zmq::sockopt::curve_secretkey, std::string(secret.data()));
  }

  zmq::context_t context;
};

TEST_CASE_FIXTURE(Sockets, "libzmq: linger and message size are unlimited by default, and sockets are not") {
  const zmq::socket_t socket(context, zmq::socket_type::push);
  CHECK(socket.get(zmq::sockopt::linger) == -1);
  CHECK(socket.get(zmq::sockopt::maxmsgsize) == -1);
  CHECK(context.get(zmq::ctxopt::max_sockets) == 1023);
}

TEST_CASE_FIXTURE(Sockets, "libzmq: ZMQ_FD falls silent while a message is still waiting") {
  zmq::socket_t server = make(zmq::socket_type::pair);
  zmq::socket_t client = make(zmq::socket_type::pair);
  server.bind("inproc://edge");
  client.connect("inproc://edge");
  REQUIRE((server.get(zmq::sockopt::events) & ZMQ_POLLIN) == 0);
  client.send(zmq::str_buffer("waiting"));
  pollfd signal{server.get(zmq::sockopt::fd), POLLIN, 0};
  CHECK(poll(&signal, 1, kTimeoutMilliseconds) == 1);
  poll(nullptr, 0, 20);  // A send looks at the signal only if it has not done so very recently.
  server.send(zmq::str_buffer("this swallows the signal"));
  CHECK(poll(&signal, 1, 0) == 0);
  CHECK(next(server) == "waiting");
}

TEST_CASE_FIXTURE(Sockets, "libzmq: a ROUTER drops silently at its high-water mark") {
  zmq::socket_t router = make(zmq::socket_type::router);
  zmq::socket_t dealer = make(zmq::socket_type::dealer);
  router.set(zmq::sockopt::sndhwm, 1);
  dealer.set(zmq::sockopt::rcvhwm, 1);
  router.bind("inproc://full");
  dealer.connect("inproc://full");
  dealer.send(zmq::str_buffer("hello"));
  const std::string id = next(router);
  next(router);
  for (int count = 0; count < 10; ++count) {
    CHECK(router.send(zmq::buffer(id), zmq::send_flags::sndmore));
    CHECK(router.send(zmq::str_buffer("x")));
  }
  int arrived = 0;
  while (next(dealer, 0) == "x") {
    ++arrived;
  }
  CHECK(arrived == 2);
}

TEST_CASE_FIXTURE(Sockets, "libzmq: CURVE with no ZAP handler admits any key") {
  zmq::socket_t server = make(zmq::socket_type::pull);
  zmq::socket_t client = make(zmq::socket_type::push);
  secure(server, client);
  client.connect(bind(server));
  client.send(zmq::str_buffer("a stranger"));
  CHECK(next(server) == "a stranger");
}

TEST_CASE_FIXTURE(Sockets, "libzmq: a refused client never calls again") {
  zmq::socket_t gate = make(zmq::socket_type::rep);
  gate.bind("inproc://zeromq.zap.01");
  zmq::socket_t server = make(zmq::socket_type::pull);
  zmq::socket_t client = make(zmq::socket_type::push);
  secure(server, client);
  client.connect(bind(server));
  REQUIRE(next(gate) == "1.0");
  const std::string request = next(gate);
  while (gate.get(zmq::sockopt::rcvmore) != 0) {
    next(gate);
  }
  for (const std::string& frame : std::array<std::string, 5>{"1.0", request, "400", "", ""}) {
    gate.send(zmq::buffer(frame), zmq::send_flags::sndmore);
  }
  gate.send(zmq::message_t(), zmq::send_flags::none);
  CHECK(next(gate, kGlanceMilliseconds) == "(nothing)");
}

TEST_CASE_FIXTURE(Sockets, "libzmq: a second caller with the same routing id is ignored without a word") {
  zmq::socket_t router = make(zmq::socket_type::router);
  const std::string address = bind(router);
  std::array callers{make(zmq::socket_type::dealer), make(zmq::socket_type::dealer)};
  const auto call = [&](zmq::socket_t& caller) {
    caller.set(zmq::sockopt::routing_id, "van");
    caller.connect(address);
    return caller.send(zmq::str_buffer("hello")).has_value();
  };
  CHECK(call(callers[0]));
  CHECK(next(router) == "van");
  CHECK(next(router) == "hello");
  CHECK(call(callers[1]));
  CHECK(next(router, kGlanceMilliseconds) == "(nothing)");
}

TEST_CASE_FIXTURE(Sockets, "libzmq: the size limit applies to each frame, not to the message") {
  zmq::socket_t server = make(zmq::socket_type::pull);
  zmq::socket_t client = make(zmq::socket_type::push);
  server.set(zmq::sockopt::maxmsgsize, std::int64_t{100});
  client.connect(bind(server));
  const std::string frame(80, 'x');
  client.send(zmq::buffer(frame), zmq::send_flags::sndmore);
  client.send(zmq::buffer(frame));
  CHECK(next(server) == frame);
  CHECK(next(server) == frame);
}

}  // namespace
