#include "coordinator/cycle/outbox.hpp"

#include <fmt/core.h>

#include "agent/shared/result/text.hpp"
#include "proto/address.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {

void Outbox::send(const std::string& connection, wire::Order& order) {
  order.set_protocol(kProtocolVersion);
  order.set_standing(standing_);
  effects.orders.push_back({connection, order.kind_case(), order.SerializeAsString()});
}

void Outbox::probe(const std::string& connection) {
  wire::Order bare;
  send(connection, bare);
}

void Outbox::refuse(const wire::Report& report, const Caller& caller, const std::string& why, bool quietly) {
  if (!quietly) {
    notice(refusal_notice(report, caller, why));
  }
  wire::Order order;
  order.set_refusal(valid_utf8(why));
  send(caller.connection, order);
}

std::uint64_t Outbox::new_id() { return std::max<std::uint64_t>(ids_(), 1); }

std::string refusal_notice(const wire::Report& report, const Caller& caller, const std::string& why) {
  return fmt::format("refused \"{:.100}\" at {}: {}", report.name(), caller.origin, why);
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

wire::Closing closing_of(const Result& result) {
  wire::Closing closing;
  closing.set_run(run_of(result));
  closing.set_cycle(result.cycle);
  closing.set_finished_at(result.finished_at);
  closing.set_status(encode(result.status));
  closing.set_message(valid_utf8(result.message));
  closing.set_agreed(is_usable(result));
  return closing;
}

}  // namespace saddlenet
