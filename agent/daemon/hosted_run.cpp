#include "agent/daemon/hosted_run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "agent/daemon/revisions.hpp"
#include "agent/method/method.hpp"
#include "agent/result/output_file.hpp"
#include "agent/result/result.hpp"
#include "agent/result/text.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {
namespace {

/// The longest that a process with work to do leaves its sockets and timers alone.
constexpr double kSliceSeconds = 0.02;

double unix_seconds() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace

HostedRun::HostedRun(Surroundings surroundings, wire::Checkpoint record)
    : around_(std::move(surroundings)),
      record_(std::move(record)),
      id_(run_under_this_revision(record_.seed())),
      fingerprint_(record_.seed().fingerprint()),
      telemetry_(record_.seed().telemetry()),
      resumed_(!record_.snapshots().empty()),
      peer_timeout_seconds_(around_.options.peer_timeout_seconds > 0 ? around_.options.peer_timeout_seconds
                                                                     : record_.seed().peer_timeout_seconds()),
      sampler_(record_.seed().samples()),
      stand_in_(around_.loop) {
  if (record_.seed().solver().has_time_limit_seconds()) {
    time_limit_seconds_ = record_.seed().solver().time_limit_seconds();
  }
  record_.mutable_seed()->set_run(id_);
  guarded([&] { peers_.emplace(around_.loop, record_.seed(), around_.peers); });
  if (record_.has_ending()) {
    cut_short(record_.ending());
    record_.mutable_seed()->set_revision(kMethodRevision);
    results_ = record_.results();
    stage_ = wire::STAGE_ENDED;
  }
}

bool HostedRun::keeps_secrets() const {
  return is_private(around_.options) && !around_.options.share_variables;
}

template <typename Call>
void HostedRun::guarded(Call call) {
  try {
    call();
  } catch (const AgentFault& fault) {
    fail(fault.agent, fault.what(), true);
  } catch (const MalformedMessage& fault) {
    fail(around_.options.id, fmt::format("its seed is malformed ({})", fault.what()), false);
  } catch (const std::exception& fault) {
    fail(around_.options.id, fault.what(), false);
  }
}

void HostedRun::fail(const std::string& agent, const std::string& cause, bool may_hold_data) {
  std::string message = cause.starts_with("agent ") ? cause : fmt::format("agent {}: {}", agent, cause);
  if (may_hold_data && is_private(around_.options)) {
    around_.log.error(cause);
    message = fmt::format("agent {}: its private model {}; its own log has the cause", agent,
                          stage_ == wire::STAGE_PREPARING ? "was refused" : "could not go on");
  }
  cut_short(make_ending(Status::kFailed, message));
}

void HostedRun::cut_short(const wire::Ending& ending) {
  if (ending_ || stage_ == wire::STAGE_ENDED) {
    return;
  }
  ending_ = ending;
  failed_ = ending.status() == wire::STATUS_FAILED;
  news_ = true;
  around_.log.info("the run was cut short: " + ending.message());
  if (peers_) {
    peers_->announce(ending);
  }
}

void HostedRun::linger() {
  if (peers_) {
    peers_->linger();
  }
}

bool HostedRun::receive(const wire::Batch& batch, const Incoming& message) {
  const int peer = peers_ && batch.run() == id_ ? peers_->recognise(batch, message) : -1;
  if (peer < 0 || (batch.has_ending() && !is_valid(batch.ending()))) {
    return false;
  }
  go_ = true;  // A neighbour has begun, whether or not the coordinator lived to tell us.
  if (batch.has_ending()) {
    cut_short(batch.ending());
  }
  if (ending_ || (batch.letters().empty() && batch.numbers().empty())) {
    return true;
  }
  if (stage_ != wire::STAGE_PREPARING && !away() && inbound_.empty()) {
    guarded([&] {
      group_->receive(peer, batch);
      flush();
    });
    return true;
  }
  // Decoded, a byte of the message takes up to eight.
  const std::size_t bytes = sizeof batch + 8 * message.bytes().size();
  if (inbound_bytes_ > 4 * kLargestBatchBytes) {
    return false;
  }
  inbound_bytes_ += bytes;
  inbound_.emplace_back(peer, batch);
  return true;
}

void HostedRun::obey(const wire::Order& order) {
  if (order.has_go()) {
    go_ = true;
  } else if (order.has_stop()) {
    request_stop(order.stop() == wire::STATUS_TIME_LIMIT ? Status::kTimeLimit : Status::kInterrupted);
  } else if (order.has_end() && is_valid(order.end())) {
    cut_short(order.end());
  } else if (order.has_collect()) {
    results_wanted_ = news_ = true;
  } else if (order.has_directory() && peers_) {
    for (const wire::Peer& entry : order.directory().peers()) {
      peers_->update(entry);
    }
  }
}

void HostedRun::request_stop(Status reason) { stop_reason_ = stop_reason_.value_or(reason); }

std::uint64_t HostedRun::dropped() {
  if (!away() && group_) {
    group_dropped_ = group_->dropped();
    for (std::size_t place = 0; place < group_->size(); ++place) {
      group_dropped_ += group_->rounds(place).counters().dropped;
    }
  }
  return group_dropped_;
}

bool HostedRun::has_work() {
  if (misfit_) {
    return false;
  }
  if (stage_ == wire::STAGE_PREPARING || !inbound_.empty() || (peers_ && peers_->any_reconnected())) {
    return true;
  }
  if (stage_ == wire::STAGE_ENDED) {
    return false;
  }
  if (ending_ || stage_ == wire::STAGE_READY) {
    return ending_ || go_;
  }
  return group_->can_advance() || group_->wants_checkpoint() || group_->finished();
}

void HostedRun::work() {
  guarded([&] {
    if (stage_ == wire::STAGE_PREPARING && !ending_) {
      prepare();
    }
    if (misfit_) {
      return;
    }
    if (stage_ == wire::STAGE_READY && (go_ || resumed_) && !ending_) {
      start();
    }
    deliver();
    make_up_for_losses();
    if (is_running()) {
      advance();
    }
  });
  stand_in_.rethrow();
  if (stage_ != wire::STAGE_ENDED && !misfit_ && (ending_ || (is_running() && group_->finished()))) {
    conclude();
  }
  news_ = std::exchange(sample_owed_, false) || news_;
}

void HostedRun::prepare() {
  const auto make = [&](const AgentSetup& setup) {
    if (around_.options.make_oracle) {
      return make_method(setup, around_.options.make_oracle(setup));
    }
    require_well_formed(setup.source != nullptr, "the problem calls it private, but it has no --model");
    return make_method(setup);
  };
  try {
    const StandIn::Absence absence(stand_in_);
    group_ = open_group(record_, make, around_.store != nullptr);
  } catch (const std::exception& fault) {
    if (!resumed_) {
      throw;
    }
    // Failing would end the run for everyone, and with it their checkpoints.
    misfit_ = fault.what();
    return;
  }
  if (around_.store == nullptr) {
    record_.mutable_seed()->mutable_agents()->DeleteSubrange(0, record_.seed().agents_size());
  }
  pacer_.start_from(monotonic_seconds(), group_->completed());
  round_ = group_->rounds(0).method().rounds();
  if (group_->wants_checkpoint()) {
    save_checkpoint();
  }
  stage_ = wire::STAGE_READY;
  news_ = true;
}

void HostedRun::start() {
  if (record_.started_unix_seconds() == 0) {
    record_.set_started_unix_seconds(unix_seconds());
  }
  // Time spent down counts, unless the run had finished.
  const double downtime = group_->finished() ? 0 : unix_seconds() - record_.started_unix_seconds();
  moved_at_ = monotonic_seconds();
  pacer_.resume(moved_at_);
  started_at_ = moved_at_ - std::max(record_.seconds(), downtime);
  ask_after_seconds_ = 0.25;
  stage_ = wire::STAGE_RUNNING;
  if (resumed_) {
    peers_->heartbeat(true);  // First, so that the answers come to where we are now.
    group_->ask();
    flush();
  }
}

void HostedRun::flush() {
  group_->flush([this](int peer, std::string_view bytes) { peers_->send(peer, bytes); });
}

void HostedRun::deliver() {
  if (inbound_.empty()) {
    return;
  }
  inbound_bytes_ = 0;
  for (const auto& [peer, batch] : std::exchange(inbound_, {})) {
    if (!ending_) {
      group_->receive(peer, batch);
      flush();
    }
  }
}

void HostedRun::make_up_for_losses() {
  if (!peers_ || !peers_->any_reconnected()) {
    return;
  }
  const std::set<int> reconnected = peers_->take_reconnected();
  if (stage_ < wire::STAGE_RUNNING) {
    return;
  }
  peers_->heartbeat(true);  // Our address, or the run's ending, may be among what was lost.
  if (!ending_) {
    for (const int peer : reconnected) {
      group_->repeat(peer);
    }
    group_->ask();
    flush();
  }
}

void HostedRun::advance() {
  const double began = monotonic_seconds();
  double now = began;
  while (!ending_ && now < began + kSliceSeconds) {
    keep_time_limit(now);
    if (stop_reason_ && !std::exchange(stop_passed_on_, true)) {
      group_->request_stop(*stop_reason_);
    }
    if (group_->wants_checkpoint()) {
      save_checkpoint();
    } else if (group_->can_advance()) {
      {
        const StandIn::Absence absence(stand_in_);
        group_->advance();
      }
      seconds_without_round_ = 0;
      round_ = group_->rounds(0).method().rounds();
    } else {
      break;
    }
    flush();
    deliver();
    now = monotonic_seconds();
    if (telemetry_) {
      sampler_.keep_up(*group_, now - started_at_);
    }
  }
  sample_owed_ = sample_owed_ || sampler_.is_full();
  const double waited = began - moved_at_;
  wait_seconds_ += waited;
  solve_seconds_ += now - began;
  moved_at_ = now;
  // A pause well beyond the usual suggests a lost letter. One long outage must not teach us patience.
  usual_wait_seconds_ += (std::min(waited, 4 * usual_wait_seconds_ + 0.01) - usual_wait_seconds_) / 8;
  ask_after_seconds_ = std::clamp(8 * usual_wait_seconds_, 0.125, 2.0);
}

void HostedRun::save_checkpoint() {
  const double began = monotonic_seconds();
  const std::int64_t exchange = group_->completed();
  const std::int64_t until_next = pacer_.plan(began, exchange);
  if (stage_ == wire::STAGE_RUNNING) {
    record_.set_seconds(began - started_at_);
  }
  peers_->remember(*record_.mutable_seed());
  {
    const StandIn::Absence absence(stand_in_);
    record_.clear_snapshots();
    group_->checkpoint(until_next, record_);
    around_.store->save(record_);
  }
  group_->checkpoint_stored();
  pacer_.stored(began, monotonic_seconds(), exchange);
}

void HostedRun::tick(double seconds) {
  if (stage_ < wire::STAGE_RUNNING && !(resumed_ || go_)) {
    return;
  }
  seconds_since_heartbeat_ += seconds;
  if (peers_ && seconds_since_heartbeat_ >= std::min(1.0, peer_timeout_seconds_ / 5)) {
    // Only heartbeats carry our address, and a stall may mean that a peer has the wrong one.
    peers_->heartbeat(monotonic_seconds() - moved_at_ > seconds_since_heartbeat_ / 2);
    seconds_since_heartbeat_ = 0;
  }
  if (is_running()) {
    watch_clocks(seconds);
  }
  if (stage_ >= wire::STAGE_RUNNING && !ending_ && !away()) {
    ask_if_stuck();
  }
}

void HostedRun::keep_time_limit(double now) {
  if (time_limit_seconds_ && now - started_at_ >= *time_limit_seconds_) {
    request_stop(Status::kTimeLimit);
  }
}

void HostedRun::watch_clocks(double seconds) {
  if (const std::string* lost = peers_->count_silence(seconds, peer_timeout_seconds_)) {
    cut_short(make_ending(Status::kFailed, fmt::format("agent {} has been out of reach for {:g} s", *lost,
                                                       peer_timeout_seconds_)));
  }
  keep_time_limit(monotonic_seconds());
  if (!stop_reason_) {
    return;
  }
  seconds_since_stop_ += seconds;
  seconds_without_round_ += seconds;
  if (seconds_without_round_ > kStalledGraceSeconds || seconds_since_stop_ > kLongestGraceSeconds) {
    cut_short(make_ending(*stop_reason_,
                          "the agents could not agree on a last round in time, so each gave "
                          "its own latest point"));
  }
}

void HostedRun::ask_if_stuck() {
  const double stuck_seconds = monotonic_seconds() - moved_at_;
  if (stuck_seconds >= ask_after_seconds_) {
    ask_after_seconds_ = stuck_seconds + std::min(stuck_seconds, std::max(0.5, 8 * usual_wait_seconds_));
    group_->ask();
    flush();
  }
}

void HostedRun::conclude() {
  if (stage_ == wire::STAGE_RUNNING) {
    const bool stored = around_.store != nullptr && !ending_;
    results_.set_seconds(stored ? record_.seconds() : monotonic_seconds() - started_at_);
  }
  guarded([&] {
    for (std::size_t place = 0; group_ && place < group_->size(); ++place) {
      Outcome outcome;
      {
        const StandIn::Absence absence(stand_in_);
        outcome = group_->rounds(place).method().outcome();
      }
      wire::Outcome& entry = *results_.add_outcomes();
      entry.set_agent(group_->index(place));
      encode(outcome, entry);
      if (keeps_secrets()) {
        entry.set_withheld(true);
        entry.clear_objective();
        entry.mutable_point()->clear_variables();
        entry.mutable_point()->clear_links();
      }
      if (place == 0) {
        hand_over(std::move(outcome));
      }
    }
    if (results_.ByteSizeLong() > kLargestReportBytes / 8 * 7) {
      results_.clear_outcomes();
      throw std::runtime_error("its result is too large for one message; use more processes");
    }
  });
  if (ending_ && around_.store != nullptr) {
    record_.clear_snapshots();
    *record_.mutable_ending() = *ending_;
    *record_.mutable_results() = results_;
    try {
      around_.store->save(record_);
    } catch (const std::runtime_error& error) {
      around_.log.error(error.what());
    }
  }
  stage_ = wire::STAGE_ENDED;
  results_wanted_ = news_ = true;
}

void HostedRun::hand_over(Outcome outcome) {
  if (ending_) {
    outcome.status = decode(ending_->status());
    outcome.message = ending_->message();
  } else {
    failed_ = outcome.status == Status::kFailed;
    around_.log.info(fmt::format("the run ended as {} after {}", status_name(outcome.status),
                                 counted(outcome.rounds, "round")));
  }
  const DaemonOptions& options = around_.options;
  if (!options.output_file.empty()) {
    const SolverOptions solver = decode(record_.seed().solver());
    const StandIn::Absence absence(stand_in_);
    write_output(options.output_file,
                 result_json(own_result(options.id, solver, outcome, results_.seconds())));
    around_.log.info("wrote its part of the result to " + options.output_file);
  }
  if (options.on_outcome) {
    const StandIn::Absence absence(stand_in_);
    options.on_outcome(outcome);
  }
}

void HostedRun::describe(std::uint64_t dropped, wire::Report& report) {
  report.set_stage(stage_);
  report.set_run(id_);
  report.set_fingerprint(fingerprint_);
  if (ending_) {
    *report.mutable_ending() = *ending_;
  }
  if (stage_ == wire::STAGE_ENDED && std::exchange(results_wanted_, false)) {
    *report.mutable_results() = results_;
  }
  if (telemetry_ && stage_ >= wire::STAGE_RUNNING) {
    describe_progress(dropped, *report.mutable_progress());
  }
}

void HostedRun::describe_progress(std::uint64_t dropped, wire::Progress& progress) {
  const double pause = is_running() ? monotonic_seconds() - moved_at_ : 0;
  progress.set_round(round_);
  progress.set_solve_seconds(solve_seconds_ + (away() ? pause : 0));
  progress.set_wait_seconds(wait_seconds_ + (away() ? 0 : pause));
  if (away()) {
    sample_owed_ = true;
    return;
  }
  if (!group_) {
    return;
  }
  if (is_running()) {
    const std::vector<int> lacking = group_->waiting_for(group_->size() == 1 ? 64 : 8);
    progress.mutable_waiting_for()->Add(lacking.begin(), lacking.end());
    progress.set_waiting_seconds(lacking.empty() ? 0 : pause);
  }
  guarded([&] { sampler_.fill(*group_, !keeps_secrets(), dropped, progress); });
}

}  // namespace saddlenet
