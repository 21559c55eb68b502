// What stands between a Lifecycle and the world: sockets and child processes, or a simulation.
#pragma once

#include <deque>
#include <memory>
#include <string>

#include "coordinator/cycle/lifecycle.hpp"

namespace saddlenet {

Now real_now();

/// The coordinator's files.
class Desk {
 public:
  virtual ~Desk() = default;
  /// As they have it now. Throws InputError.
  virtual Problem read_problem() = 0;
  /// Throws std::runtime_error.
  virtual void record(const std::string& ledger) = 0;
  /// Returns whether a successor would find it.
  virtual bool store(std::shared_ptr<Result> result) = 0;
};

/// Carries out each step's effects, and turns what comes of them into further events.
class Backend {
 public:
  enum class Delivery : std::uint8_t { kQueued, kFull, kGone };

  Backend(Lifecycle& lifecycle, Desk& desk) : lifecycle_(lifecycle), desk_(desk) {}
  virtual ~Backend() = default;

  /// One step. What follows from it waits for settle().
  void feed(Event event);
  /// Returns whether nothing more follows. It stops after each cycle, lest failing ones shut the world out.
  bool settle();

 protected:
  [[nodiscard]] Lifecycle& lifecycle() const { return lifecycle_; }

  /// The machine's clocks.
  [[nodiscard]] virtual Now now() const { return real_now(); }
  virtual void notice(const std::string& text) = 0;
  virtual Delivery send(const Effects::Order& /*order*/) { return Delivery::kGone; }
  virtual TrustedKeys trusted_keys() { return {}; }
  /// Solves in this process, or launches the placement and returns nothing. Throws std::runtime_error.
  virtual std::optional<RunReport> solve(Effects& /*effects*/) { return {}; }
  virtual void dismiss() {}

 private:
  void keep_ledger(const std::string& ledger, bool is_awaited);
  void fetch_problem();
  void begin_solve(Effects& effects);

  Lifecycle& lifecycle_;
  Desk& desk_;
  std::deque<Event> answers_;
};

}  // namespace saddlenet
