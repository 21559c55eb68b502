#include "coordinator/cycle/backend.hpp"

#include "agent/model/input_error.hpp"
#include "agent/shared/result/text.hpp"
#include "proto/link.hpp"

namespace saddlenet {

Now real_now() { return {monotonic_seconds(), unix_seconds()}; }

void Backend::feed(Event event) {
  Effects effects = lifecycle_.step(std::move(event), now());
  for (Effects::Order& order : effects.orders) {
    if (const Delivery delivery = send(order); delivery != Delivery::kQueued) {
      answers_.emplace_back(event::Undelivered{order.connection, order.kind, delivery == Delivery::kGone});
    }
    order.bytes = std::string();
  }
  for (const std::string& text : effects.notices) {
    notice(text);
  }
  if (effects.dismiss) {
    dismiss();
  }
  if (effects.ledger) {
    keep_ledger(*effects.ledger, effects.awaits_record);
  }
  if (effects.store) {
    answers_.emplace_back(event::Stored{desk_.store(std::move(effects.store))});
  }
  if (effects.read_problem) {
    fetch_problem();
  }
  if (effects.solve != nullptr) {
    begin_solve(effects);
  }
  if (effects.tick) {
    answers_.emplace_back(event::Tick());
  }
}

void Backend::keep_ledger(const std::string& ledger, bool is_awaited) {
  event::Recorded recorded;
  try {
    desk_.record(ledger);
  } catch (const std::runtime_error& error) {
    recorded.fault = error.what();
    notice(recorded.fault);
  }
  if (is_awaited) {
    answers_.emplace_back(std::move(recorded));
  }
}

void Backend::fetch_problem() {
  event::ProblemRead reading{.keys = trusted_keys()};
  try {
    reading.problem = desk_.read_problem();
  } catch (const InputError& error) {
    reading.fault = error.what();
  }
  answers_.emplace_back(std::move(reading));
}

void Backend::begin_solve(Effects& effects) {
  try {
    if (std::optional<RunReport> report = solve(effects)) {
      answers_.emplace_back(event::Solved{*std::move(report)});
    }
  } catch (const std::runtime_error& error) {
    if (!lifecycle_.regroups()) {
      throw;
    }
    dismiss();
    answers_.emplace_back(event::Solved{{.cut_short = Status::kFailed, .message = error.what()}});
  }
}

bool Backend::settle() {
  while (!answers_.empty()) {
    Event answer = std::move(answers_.front());
    answers_.pop_front();
    const bool ends_cycle = std::holds_alternative<event::Stored>(answer);
    feed(std::move(answer));
    if (ends_cycle) {
      break;
    }
  }
  return answers_.empty();
}

}  // namespace saddlenet
