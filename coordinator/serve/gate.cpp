#include "coordinator/serve/gate.hpp"

#include <fmt/core.h>

#include "agent/model/input_error.hpp"
#include "agent/shared/io/revisions.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cycle/outbox.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {

Gate::Gate(Loop& loop, Options options, Handlers handlers)
    : options_(std::move(options)),
      handlers_(std::move(handlers)),
      listener_(
          loop, options_.listen, {true, options_.keys, options_.high_water_mark, kLargestReportBytes},
          {[this](const Incoming& message) { on_message(message); },
           [this](const std::string& key, const std::string& origin) { return admits_key(key, origin); },
           handlers_.on_notice}) {}

void Gate::refresh_trust(bool forced) {
  try {
    options_.trust.refresh(forced);
  } catch (const InputError& error) {
    handlers_.on_notice(error.what());
  }
}

TrustedKeys Gate::trusted_keys() {
  refresh_trust(true);
  return options_.trust.all_except(options_.keys.public_key);
}

bool Gate::admits_key(const std::string& key, const std::string& origin) {
  refresh_trust(false);
  if (options_.trust.owner(key) == nullptr) {
    handlers_.on_notice(
        fmt::format("refused a caller at {}: its key {} is not among the trusted keys", origin, key));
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
  const std::string* owner = options_.trust.owner(caller.key);
  if (report.name().empty() && report.protocol() != kProtocolVersion) {
    refuse(report, caller, release_mismatch(report, {}));
  } else if (report.name().empty()) {
    ++dropped_;
  } else if (!options_.keys.secret_key.empty() && (owner == nullptr || *owner != report.name())) {
    refuse(report, caller, fmt::format("its key belongs to {}", owner == nullptr ? "nobody" : *owner));
    refresh_trust(false);  // For its next report.
  } else {
    handlers_.on_report({&report, caller});
  }
}

void Gate::refuse(const wire::Report& report, const Caller& caller, const std::string& why) {
  handlers_.on_notice(refusal_notice(report, caller, why));
  wire::Order order;
  order.set_protocol(kProtocolVersion);
  order.set_refusal(valid_utf8(why));
  send(caller.connection, order.SerializeAsString());
}

}  // namespace saddlenet
