#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <utility>

#include "coordinator/cycle/events.hpp"
#include "coordinator/cycle/settings.hpp"

namespace saddlenet {

/// Gathers the effects of one step, for all parts of the lifecycle.
class Outbox {
 public:
  explicit Outbox(const LifecycleSettings& settings) : standing_(settings.standing), ids_(settings.seed) {}

  void send(const std::string& connection, wire::Order& order);
  /// Sends a bare order, which is Undelivered if the connection has closed.
  void probe(const std::string& connection);
  void refuse(const wire::Report& report, const Caller& caller, const std::string& why, bool quietly = false);
  void notice(std::string text) { effects.notices.push_back(std::move(text)); }
  /// Never 0.
  std::uint64_t new_id();

  Effects effects;
  std::uint64_t dropped = 0;  ///< Reports that broke a rule.

 private:
  bool standing_;
  std::mt19937_64 ids_;
};

std::string refusal_notice(const wire::Report& report, const Caller& caller, const std::string& why);
/// Why a second process is refused.
std::string duplicate_name(const Caller& first);
/// Why its neighbours could not call it, or nothing.
std::string address_fault(const wire::Report& report, const Caller& caller);
/// For the processes whose part is in that result.
wire::Closing closing_of(const Result& result);

}  // namespace saddlenet
