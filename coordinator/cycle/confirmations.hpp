#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "coordinator/cycle/roster.hpp"

namespace saddlenet {

/// Watches the members that were sent one result, until they have confirmed it.
class Confirmations {
 public:
  Confirmations() = default;
  /// For each member that `ledger` has as sent that result.
  Confirmations(const Result& result, const Ledger& ledger, const Horizon& horizon, double now);

  /// Whether any may yet confirm, and has had less than so long for it.
  [[nodiscard]] bool any_pending(const Roster& roster, double allowed_seconds, double now) const;
  /// One that has failed to within so long, and may be using room that the others were given; or null.
  [[nodiscard]] const std::string* overdrawn(const Roster& roster, double allowed_seconds, double now) const;
  void note_report(const std::string& name, const wire::Report::Following& following);
  void probe(const Roster& roster, Outbox& outbox) const;

 private:
  struct Awaited {
    bool is_held = false;         ///< The result kept room for all that it may be following.
    bool exceeds_latest = false;  ///< As far as the ledger knows.
  };

  [[nodiscard]] bool is_pending(const Roster::Presence* presence, double allowed_seconds, double now) const;

  std::map<std::string, Awaited> awaited_;
  std::uint64_t run_ = 0;
  double sent_at_ = 0;
};

}  // namespace saddlenet
