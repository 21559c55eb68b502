#pragma once

#include <cstdint>
#include <functional>
#include <set>
#include <string>

#include "agent/io/codec.hpp"
#include "agent/io/log.hpp"
#include "coordinator/serve/trust.hpp"
#include "proto/link.hpp"

namespace saddlenet {

/// A process that has been silent this long gives up its name to a newcomer.
inline constexpr double kTakeoverSeconds = 4;
/// Between two remarks on who has yet to join.
inline constexpr double kReminderSeconds = 10;

/// Where a report came from.
struct Caller {
  std::string connection;
  std::string origin;
  std::string key;
};

/// The coordinator's socket, which may outlive a run. It passes on the reports whose key is their name's.
class Gate {
 public:
  struct Options {
    Address listen;
    KeyPair keys;
    Trust trust;
    int high_water_mark = 0;
    bool standing = false;
  };
  using Handler = std::function<void(const wire::Report&, const Caller&)>;

  /// Throws std::runtime_error if it cannot listen.
  Gate(Loop& loop, Options options, std::function<void(const std::string&)> on_notice);

  void pass_to(Handler handler) { handler_ = std::move(handler); }
  [[nodiscard]] const Address& address() const { return listener_.address(); }
  [[nodiscard]] std::uint64_t dropped() const { return dropped_ + listener_.dropped(); }

  Listener::Reply send(const std::string& connection, wire::Order& order);
  /// Sends a bare order.
  bool is_connected(const std::string& connection);
  void refuse(const wire::Report& report, const Caller& caller, const std::string& why, bool quietly = false);
  /// Drops repeats.
  void notice(const std::string& text);

  [[nodiscard]] bool has_keys() const { return !options_.keys.secret_key.empty(); }
  /// As the folder has them now.
  std::set<std::string> trusted_names();
  [[nodiscard]] bool trusts(const std::string& name, const std::string& key) const;

 private:
  void refresh_trust(bool forced);
  bool admits_key(const std::string& key, const std::string& origin);
  void on_message(const Incoming& message);

  Options options_;
  std::function<void(const std::string&)> on_notice_;
  Handler handler_;
  RepeatFilter notices_;
  std::uint64_t dropped_ = 0;
  Listener listener_;
};

/// Why a second process is refused.
std::string duplicate_name(const Caller& first);
/// Why its neighbours could not call it, or nothing.
std::string address_fault(const wire::Report& report, const Caller& caller);

}  // namespace saddlenet
