#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "coordinator/cycle/events.hpp"
#include "coordinator/serve/trust.hpp"
#include "proto/link.hpp"

namespace saddlenet {

/// The coordinator's socket. It passes on the reports whose key is their name's.
class Gate {
 public:
  struct Options {
    Address listen;
    KeyPair keys;
    Trust trust;
    int high_water_mark = 0;
  };
  struct Handlers {
    std::function<void(const event::Heard&)> on_report;
    std::function<void(const std::string&)> on_notice;
  };

  /// Throws std::runtime_error if it cannot listen.
  Gate(Loop& loop, Options options, Handlers handlers);

  [[nodiscard]] const Address& address() const { return listener_.address(); }
  [[nodiscard]] std::uint64_t dropped() const { return dropped_ + listener_.dropped(); }
  Listener::Reply send(const std::string& connection, std::string_view bytes) {
    return listener_.reply(connection, bytes);
  }
  /// As the folder has them now.
  TrustedKeys trusted_keys();

 private:
  void refresh_trust(bool forced);
  bool admits_key(const std::string& key, const std::string& origin);
  void on_message(const Incoming& message);
  void refuse(const wire::Report& report, const Caller& caller, const std::string& why);

  Options options_;
  Handlers handlers_;
  std::uint64_t dropped_ = 0;
  Listener listener_;
};

}  // namespace saddlenet
