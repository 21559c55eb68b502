#include "coordinator/serve/gate.hpp"

#include <fmt/core.h>

#include "agent/io/revisions.hpp"
#include "agent/model/input_error.hpp"
#include "agent/result/text.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {

Gate::Gate(Loop& loop, Options options, std::function<void(const std::string&)> on_notice)
    : options_(std::move(options)),
      on_notice_(std::move(on_notice)),
      listener_(
          loop, options_.listen, {true, options_.keys, options_.high_water_mark, kLargestReportBytes},
          {[this](const Incoming& message) { on_message(message); },
           [this](const std::string& key, const std::string& origin) { return admits_key(key, origin); },
           [this](const std::string& why) { notice(why); }}) {}

void Gate::notice(const std::string& text) {
  if (notices_.admits(text)) {
    on_notice_(text);
  }
}

void Gate::refresh_trust(bool forced) {
  try {
    options_.trust.refresh(forced);
  } catch (const InputError& error) {
    notice(error.what());
  }
}

std::set<std::string> Gate::trusted_names() {
  refresh_trust(true);
  return options_.trust.names_except(options_.keys.public_key);
}

bool Gate::trusts(const std::string& name, const std::string& key) const {
  const std::string* owner = options_.trust.owner(key);
  return !has_keys() || (owner != nullptr && *owner == name);
}

bool Gate::admits_key(const std::string& key, const std::string& origin) {
  refresh_trust(false);
  if (options_.trust.owner(key) == nullptr) {
    notice(fmt::format("refused a caller at {}: its key {} is not among the trusted keys", origin, key));
    return false;
  }
  return true;
}

void Gate::on_message(const Incoming& message) {
  google::protobuf::Arena arena;
  wire::Report& report = *google::protobuf::Arena::CreateMessage<wire::Report>(&arena);
  if (!parse_message(message.bytes(), report) || report.protocol() == 0) {
    ++dropped_;
    return;
  }
  const Caller caller{std::string(message.connection()), std::string(message.origin()),
                      std::string(message.key())};
  if (report.name().empty() && report.protocol() != kProtocolVersion) {
    refuse(report, caller, release_mismatch(report, {}));
  } else if (report.name().empty()) {
    ++dropped_;
  } else if (!trusts(report.name(), caller.key)) {
    const std::string* owner = options_.trust.owner(caller.key);
    refuse(report, caller, fmt::format("its key belongs to {}", owner == nullptr ? "nobody" : *owner));
    refresh_trust(false);  // For its next report.
  } else if (handler_) {
    handler_(report, caller);
  }
}

Listener::Reply Gate::send(const std::string& connection, wire::Order& order) {
  order.set_protocol(kProtocolVersion);
  order.set_standing(options_.standing);
  return listener_.reply(connection, order.SerializeAsString());
}

bool Gate::is_connected(const std::string& connection) {
  wire::Order bare;
  return send(connection, bare) != Listener::Reply::kGone;
}

void Gate::refuse(const wire::Report& report, const Caller& caller, const std::string& why, bool quietly) {
  if (!quietly) {
    notice(fmt::format("refused \"{:.100}\" at {}: {}", report.name(), caller.origin, why));
  }
  wire::Order order;
  order.set_refusal(valid_utf8(why));
  send(caller.connection, order);
}

std::string duplicate_name(const Caller& first) {
  return fmt::format("duplicate name: another agent of that name is already connected, from {}",
                     first.origin);
}

std::string address_fault(const wire::Report& report, const Caller& caller) {
  try {
    announced_address(report.address(), caller.origin);
    return "";
  } catch (const std::invalid_argument& error) {
    return fmt::format("its neighbours could not call it at {:.300}: {}", report.address(), error.what());
  }
}

}  // namespace saddlenet
