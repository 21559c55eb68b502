#include "proto/link.hpp"

#include <doctest/doctest.h>
#include <unistd.h>
#include <zmq.h>

#include <array>
#include <filesystem>
#include <fstream>
#include <optional>

namespace saddlenet {
namespace {

KeyPair fresh_keys() {
  std::array<char, 41> open{};
  std::array<char, 41> secret{};
  zmq_curve_keypair(open.data(), secret.data());
  return {open.data(), secret.data()};
}

struct Link {
  void listen(const Address& address, const LinkOptions& options) {
    listener.emplace(
        loop, address, options,
        Listener::Handlers{[this](const Incoming& message) {
                             heard.emplace_back(message.bytes());
                             last_key = message.key();
                             last_origin = message.origin();
                             last_connection = message.connection();
                           },
                           [this](const std::string& key, const std::string&) { return key == trusted; },
                           [this](const std::string& why) { server_trouble = why; }});
  }
  void dial(const Address& address, const std::string& server_key, const LinkOptions& options) {
    dialer.emplace(
        loop, address, server_key, options,
        Dialer::Handlers{[this](const Incoming& message) { answers.emplace_back(message.bytes()); }, nullptr,
                         [this](const std::string& why) { client_trouble = why; }});
  }
  void wait_until(const std::function<bool()>& done) {
    bool late = false;
    Timer deadline(loop, [&] { late = true; });
    deadline.start(30);
    while (!done() && !late) {
      loop.wait();
    }
    REQUIRE_FALSE(late);
  }

  const Address any_port = parse_address("tcp://127.0.0.1:*");
  const LinkOptions plain{.largest_bytes = 1000};
  const KeyPair server_keys = fresh_keys();
  const KeyPair client_keys = fresh_keys();
  Loop loop;
  std::optional<Listener> listener;
  std::optional<Dialer> dialer;
  std::vector<std::string> heard;
  std::vector<std::string> answers;
  std::string trusted, last_key, last_origin, last_connection, server_trouble, client_trouble;
};

TEST_CASE("addresses are read as people write them") {
  CHECK(parse_address("tcp://example.org:7400") == Address{"", "example.org", 7400});
  CHECK(parse_address("tcp://[::1]:7400") == Address{"", "::1", 7400});
  CHECK(parse_address("127.0.0.1:80").text() == "tcp://127.0.0.1:80");
  CHECK(parse_address("[::]").text() == "tcp://[::]:*");
  CHECK(parse_address("ipc:///run/a").path == "/run/a");
  for (const char* bad : {"", "udp://a:1", "tcp://a:b", "tcp://a:70000", "tcp://a:-1", "tcp://::1:80",
                          "tcp://[a]:1", "tcp://[::1]80", "tcp://a;b:1", "tcp://a:", "ipc://"}) {
    CAPTURE(bad);
    CHECK_THROWS_AS(parse_address(bad), std::invalid_argument);
  }
}

TEST_CASE("only what is surely loopback counts as loopback") {
  for (const char* address : {"127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "localhost:1", "ipc://a"}) {
    CHECK(parse_address(address).is_loopback());
  }
  for (const char* address :
       {"*:1", "0.0.0.0:1", "[::]:1", "128.0.0.1:1", "127.0.0.1.example:1", "localhost.a:1"}) {
    CHECK_FALSE(parse_address(address).is_loopback());
  }
}

TEST_CASE("a wildcard host stands for where the connection came from") {
  CHECK(announced_address("tcp://*:5", "::ffff:127.0.0.9").text() == "tcp://127.0.0.9:5");
  CHECK(announced_address("tcp://[::]:5", "::1").text() == "tcp://[::1]:5");
  CHECK(announced_address("tcp://van:5", "127.0.0.9").text() == "tcp://van:5");
  CHECK_THROWS_AS(announced_address("tcp://van:*", "127.0.0.9"), std::invalid_argument);
}

TEST_CASE_FIXTURE(Link, "a burst crosses a high-water mark of 1 whole and in order") {
  const LinkOptions narrow{.high_water_mark = 1, .largest_bytes = 1000};
  listen(any_port, narrow);
  dial({"", "localhost", listener->address().port}, "", narrow);
  std::vector<std::string> burst;
  for (int count = 0; count < 100; ++count) {
    dialer->send(burst.emplace_back(std::to_string(count)));
  }
  wait_until([&] { return heard.size() == burst.size(); });
  CHECK(heard == burst);
  CHECK(last_origin == "127.0.0.1");
}

TEST_CASE_FIXTURE(Link, "no wake-up is lost in a long two-way exchange, and a closed connection is seen") {
  const LinkOptions two_way{.two_way = true, .high_water_mark = 4, .largest_bytes = 1000};
  listen(any_port, two_way);
  dial(listener->address(), "", two_way);
  for (std::size_t count = 1; count <= 500; ++count) {
    dialer->send("ping");
    wait_until([&] { return heard.size() == count; });
    REQUIRE(listener->reply(last_connection, "pong") == Listener::Reply::kQueued);
    wait_until([&] { return answers.size() == count; });
  }
  dialer.reset();
  wait_until([&] { return listener->reply(last_connection, "") == Listener::Reply::kGone; });
}

TEST_CASE_FIXTURE(Link, "an oversized message is dropped and counted") {
  listen(any_port, plain);
  dial(listener->address(), "", plain);
  dialer->send(std::string(1001, 'x'));
  dialer->send("fits");
  wait_until([&] { return !heard.empty(); });
  CHECK(heard == std::vector<std::string>{"fits"});
  CHECK(listener->dropped() == 1);
}

TEST_CASE_FIXTURE(Link, "a refused key is diagnosed, and gets in once it is trusted") {
  listen(any_port, {.keys = server_keys, .largest_bytes = 1000});
  dial(listener->address(), server_keys.public_key, {.keys = client_keys});
  dialer->send("too early");
  wait_until([&] { return client_trouble.find("does not trust") != std::string::npos; });
  CHECK(heard.empty());
  trusted = client_keys.public_key;
  wait_until([&] { return dialer->connected(); });
  dialer->send("now");
  wait_until([&] { return !heard.empty() && heard.back() == "now"; });
  CHECK(last_key == client_keys.public_key);
}

TEST_CASE_FIXTURE(Link, "a wrong server key, or none, is diagnosed on both sides") {
  trusted = client_keys.public_key;
  listen(any_port, {.keys = server_keys, .largest_bytes = 1000});
  std::string expected_at_server = "wrong public key";
  std::string expected_at_client = "public key given for it is wrong";
  SUBCASE("wrong") { dial(listener->address(), fresh_keys().public_key, {.keys = client_keys}); }
  SUBCASE("none") {
    dial(listener->address(), "", plain);
    expected_at_server = "has no keys";
    expected_at_client = "requires keys";
  }
  dialer->send("hello");
  wait_until([&] {
    return server_trouble.find(expected_at_server) != std::string::npos &&
           client_trouble.find(expected_at_client) != std::string::npos;
  });
  CHECK(heard.empty());
}

TEST_CASE_FIXTURE(Link,
                  "listening names a port in use, spares a file in the way, and leaves no socket file") {
  listen(any_port, plain);
  CHECK_THROWS_WITH(Listener(loop, listener->address(), plain, {}), doctest::Contains("already in use"));
  const std::string path = "/tmp/saddlenet-link-test-" + std::to_string(getpid());
  std::ofstream(path) << "precious";
  CHECK_THROWS_WITH(listen({path}, plain), doctest::Contains("not a socket"));
  CHECK(std::filesystem::remove(path));
  listen({path}, plain);
  CHECK(std::filesystem::is_socket(path));
  listener.reset();
  CHECK_FALSE(std::filesystem::exists(path));
}

}  // namespace
}  // namespace saddlenet
