#include "agent/daemon/hosted_run.hpp"

#include <fmt/core.h>

#include <utility>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/method/method.hpp"
#include "agent/model/input_error.hpp"
#include "agent/shared/io/heap.hpp"
#include "agent/shared/io/revisions.hpp"
#include "agent/shared/result/result.hpp"
#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

/// The longest that a process with work to do leaves its sockets and timers alone.
constexpr double kSliceSeconds = 0.02;

constexpr const char* kUnagreedStop =
    "the agents could not agree on a last round in time, so each gave its own latest point";

std::optional<double> time_limit_of(const wire::SolverOptions& solver) {
  return solver.has_time_limit_seconds() ? std::optional(solver.time_limit_seconds()) : std::nullopt;
}

}  // namespace

HostedRun::HostedRun(Surroundings surroundings, wire::Checkpoint record)
    : around_(std::move(surroundings)),
      id_(run_under_this_revision(record.seed())),
      resumed_(!record.snapshots().empty()),
      stop_(time_limit_of(record.seed().solver())),
      reporter_(record.seed(), around_.options),
      agents_(around_.loop, HostedAgents(std::move(record), around_.store)) {
  const wire::Checkpoint& held = agents_.if_idle()->record();
  guarded([&] { peers_.emplace(around_.loop, held.seed(), around_.peers); });
  if (held.has_ending()) {
    cut_short(held.ending());
    reporter_.keep(held.results());
    stage_ = wire::STAGE_ENDED;
  }
}

template <typename Call>
void HostedRun::guarded(Call call) {
  try {
    call();
  } catch (const Cancelled&) {
    stop_.keep_time_limit(monotonic_seconds());
    cut_short(make_ending(stop_.reason().value_or(Status::kInterrupted), kUnagreedStop));
  } catch (const AgentFault& fault) {
    fail(fault, true);
  } catch (const MalformedMessage& fault) {
    fail({around_.options.id, fmt::format("its seed is malformed ({})", fault.what())}, false);
  } catch (const std::exception& fault) {
    fail({around_.options.id, fault.what()}, false);
  }
}

void HostedRun::fail(const AgentFault& fault, bool may_hold_data) {
  const std::string& agent = fault.agent;
  const std::string cause = fault.what();
  const std::string title = agent == around_.options.id ? title_of(around_.options) : "agent " + agent;
  // The compiler's messages name the agent themselves.
  std::string message = cause.starts_with("agent ") ? cause : fmt::format("{}: {}", title, cause);
  if (may_hold_data && is_private(around_.options)) {
    around_.log.error(cause);
    message = fmt::format("agent {}: its private model {}; its own log has the cause", agent,
                          stage_ == wire::STAGE_PREPARING ? "was refused" : "could not go on");
  }
  wire::Ending ending = make_ending(Status::kFailed, message);
  ending.set_culprit(valid_utf8(agent));
  cut_short(ending);
}

void HostedRun::cut_short(const wire::Ending& ending) {
  if (ending_ || stage_ == wire::STAGE_ENDED) {
    return;
  }
  ending_ = ending;
  stop_.cancel_after(0);
  failed_ = ending.status() == wire::STATUS_FAILED;
  reporter_.note_news();
  around_.log.info("the run was cut short: " + ending.message());
  if (peers_) {
    unheard_ = peers_->unheard();
    peers_->announce(ending);
  }
}

void HostedRun::linger() {
  if (peers_) {
    peers_->linger();
  }
}

AgentGroup* HostedRun::idle_group() {
  const HostedAgents* agents = agents_.if_idle();
  return agents == nullptr ? nullptr : agents->group();
}

void HostedRun::flush(AgentGroup& group) {
  group.flush([this](int peer, std::string_view bytes) { peers_->send(peer, bytes); });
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
  if (ending_ || (batch.headers().empty() && batch.numbers().empty())) {
    return true;
  }
  AgentGroup* group = idle_group();
  if (stage_ == wire::STAGE_PREPARING || group == nullptr || !backlog_.empty()) {
    return backlog_.add(peer, batch, message.bytes().size());
  }
  guarded([&] {
    group->receive(peer, batch);
    flush(*group);
  });
  return true;
}

void HostedRun::obey(const wire::Order& order) {
  if (order.has_go()) {
    go_ = true;
  } else if (order.has_stop()) {
    stop_.make(order.stop() == wire::STATUS_TIME_LIMIT ? Status::kTimeLimit : Status::kInterrupted,
               monotonic_seconds());
  } else if (order.has_end() && is_valid(order.end())) {
    cut_short(order.end());
  } else if (order.has_collect()) {
    reporter_.offer_results();
  } else if (order.has_directory() && peers_) {
    for (const wire::Peer& entry : order.directory().peers()) {
      peers_->update(entry);
    }
  }
}

void HostedRun::tick(double seconds) {
  if (stage_ < wire::STAGE_RUNNING && !(resumed_ || go_)) {
    return;
  }
  const double now = monotonic_seconds();
  if (peers_) {
    peers_->keep_beating(seconds, clock_.pause(now));
  }
  if (is_running()) {
    if (const std::optional<std::string> silence = peers_->count_silence(seconds)) {
      wire::Ending ending = make_ending(Status::kFailed, *silence);
      ending.set_silence(true);
      cut_short(ending);
    }
    stop_.keep_time_limit(now);
    if (const std::optional<Status> reason = stop_.overdue_after(seconds)) {
      cut_short(make_ending(*reason, kUnagreedStop));
    }
  }
  if (AgentGroup* group = idle_group();
      group != nullptr && stage_ >= wire::STAGE_RUNNING && !ending_ && clock_.is_time_to_probe(now)) {
    group->probe();
    flush(*group);
  }
}

std::uint64_t HostedRun::dropped() {
  if (const AgentGroup* group = idle_group()) {
    dropped_ = group->dropped();
    for (std::size_t place = 0; place < group->size(); ++place) {
      dropped_ += group->rounds(place).counters().dropped;
    }
  }
  return dropped_;
}

void HostedRun::describe(std::uint64_t dropped, wire::Report& report) {
  report.set_stage(stage_);
  report.set_run(id_);
  reporter_.add_origin(report);
  if (ending_) {
    *report.mutable_ending() = *ending_;
  }
  if (stage_ == wire::STAGE_ENDED) {
    reporter_.add_results(report);
  }
  if (stage_ >= wire::STAGE_RUNNING) {
    guarded([&] { reporter_.add_progress({idle_group(), busy(), is_running(), dropped}, clock_, report); });
  }
}

bool HostedRun::has_work() {
  if (misfit_) {
    return false;
  }
  if (stage_ == wire::STAGE_PREPARING || !backlog_.empty() || (peers_ && peers_->any_reconnected())) {
    return true;
  }
  if (stage_ == wire::STAGE_ENDED) {
    return false;
  }
  if (ending_ || stage_ == wire::STAGE_READY) {
    return ending_ || go_;
  }
  AgentGroup& group = *idle_group();
  return group.can_advance() || group.wants_checkpoint() || group.finished();
}

void HostedRun::work() {
  HostedAgents& agents = *agents_.if_idle();
  guarded([&] {
    // Short computations go on, since a request may have to wait for a checkpoint before the agents can
    // agree.
    const std::function<bool()> is_due = [this, began = monotonic_seconds()] {
      const double now = monotonic_seconds();
      return stop_.cancels(now) && now > began + kSolveGraceSeconds / 2;
    };
    const CancellationScope cancellation(is_due);
    if (stage_ == wire::STAGE_PREPARING && !ending_) {
      prepare(agents);
    }
    if (misfit_) {
      return;
    }
    if (stage_ == wire::STAGE_READY && (go_ || resumed_) && !ending_) {
      start(agents);
    }
    deliver(agents);
    make_up_for_losses(agents);
    if (is_running()) {
      advance(agents);
    }
  });
  agents_.rethrow();
  if (stage_ != wire::STAGE_ENDED && !misfit_ && (ending_ || (is_running() && agents.group()->finished()))) {
    conclude(agents);
  }
  reporter_.settle_debts();
}

void HostedRun::consult_supervisor() {
  agents_.compute([&](HostedAgents& own) {
    if (resumed_) {
      around_.supervisor->tell_of_resuming(own.seed());
      return;
    }
    try {
      encode(around_.supervisor->ask_for_model(own.seed()), *own.seed().mutable_agents(0)->mutable_source());
    } catch (const InputError& error) {
      throw AgentFault(around_.options.id, error.what());
    }
  });
}

void HostedRun::prepare(HostedAgents& agents) {
  if (around_.supervisor != nullptr) {
    consult_supervisor();
  }
  const auto make = [&](const AgentSetup& setup) {
    if (around_.options.make_oracle) {
      return make_method(setup, around_.options.make_oracle(setup));
    }
    require_well_formed(setup.source != nullptr, "the problem calls it private, but it has no --model");
    return make_method(setup);
  };
  try {
    agents_.compute([&](HostedAgents& own) { own.open(make, around_.options.threads); });
  } catch (const Cancelled&) {
    throw;
  } catch (const std::exception& fault) {
    if (!resumed_) {
      throw;
    }
    // Failing would end the run for everyone, and with it their checkpoints.
    misfit_ = fault.what();
    return;
  }
  agents.group()->sign_batches(around_.peers.incarnation);
  reporter_.note_prepared(*agents.group());
  if (agents.group()->wants_checkpoint()) {
    save_checkpoint(agents);
  }
  stage_ = wire::STAGE_READY;
  reporter_.note_news();
}

void HostedRun::start(HostedAgents& agents) {
  const double seconds_so_far = agents.start();
  const double now = monotonic_seconds();
  clock_.start(now, seconds_so_far);
  stop_.start_clock(now - seconds_so_far);
  stage_ = wire::STAGE_RUNNING;
  if (reporter_.attempt()) {
    // Most runs have ended by then, and are spared its wake-ups.
    suspensions_.start(std::min(agents.seed().peer_timeout_seconds(), kLongestGraceSeconds) / 8);
  }
  if (resumed_) {
    peers_->heartbeat(true);  // First, so that the answers come to where we are now.
    agents.group()->ask();
    flush(*agents.group());
  }
}

void HostedRun::deliver(HostedAgents& agents) {
  if (backlog_.empty()) {
    return;
  }
  for (const auto& [peer, batch] : backlog_.take()) {
    if (!ending_) {
      agents.group()->receive(peer, batch);
      flush(*agents.group());
    }
  }
}

void HostedRun::make_up_for_losses(HostedAgents& agents) {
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
      agents.group()->repeat(peer);
    }
    agents.group()->ask();
    flush(*agents.group());
  }
}

void HostedRun::advance(HostedAgents& agents) {
  AgentGroup& group = *agents.group();
  const double began = monotonic_seconds();
  double now = began;
  clock_.begin_work(began);
  while (!ending_ && now < began + kSliceSeconds) {
    stop_.keep_time_limit(now);
    if (const std::optional<Status> reason = stop_.take_new()) {
      group.request_stop(*reason);
    }
    if (group.wants_checkpoint()) {
      save_checkpoint(agents);
    } else if (group.can_advance()) {
      agents_.compute([](HostedAgents& own) { own.group()->advance(); });
      stop_.note_progress();
    } else {
      break;
    }
    flush(group);
    deliver(agents);
    now = monotonic_seconds();
    reporter_.keep_up(group, clock_.elapsed(now));
  }
  clock_.end_work(now);
}

void HostedRun::save_checkpoint(HostedAgents& agents) {
  const std::optional<double> seconds =
      stage_ == wire::STAGE_RUNNING ? std::optional(clock_.elapsed(monotonic_seconds())) : std::nullopt;
  peers_->remember(agents.seed());
  const std::string fault = agents_.compute([&](HostedAgents& own) { return own.save_checkpoint(seconds); });
  if (!fault.empty()) {
    around_.log.trouble(fault + "; going on without checkpoints");
  }
}

void HostedRun::conclude(HostedAgents& agents) {
  suspensions_.stop();
  clock_.stop(monotonic_seconds());
  wire::Results results;
  results.mutable_unheard()->Add(unheard_.begin(), unheard_.end());
  if (stage_ == wire::STAGE_RUNNING) {
    const bool stored = around_.store != nullptr && !ending_;
    results.set_seconds(stored ? agents.record().seconds() : clock_.elapsed(monotonic_seconds()));
  }
  guarded([&] {
    if (agents.group() == nullptr) {
      return;
    }
    Outcome first =
        agents_.compute([&](HostedAgents& own) { return reporter_.collect(*own.group(), results); });
    hand_over(std::move(first), decode(agents.seed().solver()), results);
    const std::size_t bytes = results.ByteSizeLong();
    if (bytes > kLargestReportBytes / 16) {
      trim_heap();  // Sending them takes two more copies, which would come on top of the run's peak.
    }
    if (bytes > kLargestReportBytes / 8 * 7) {
      results.clear_outcomes();
      throw std::runtime_error("its result is too large for one message; use more processes or workers");
    }
  });
  try {
    if (ending_) {
      agents.save_ending(*ending_, results);
    }
  } catch (const std::runtime_error& error) {
    around_.log.error(error.what());
  }
  stage_ = wire::STAGE_ENDED;
  reporter_.keep(std::move(results));
  reporter_.offer_results();
}

void HostedRun::hand_over(Outcome outcome, const SolverOptions& solver, wire::Results& results) {
  if (ending_) {
    outcome.status = decode(ending_->status());
    outcome.message = ending_->message();
    // Its plan has passed its check. Nobody acts on it unless the coordinator finds that all hold the same.
    const bool is_stop = outcome.status == Status::kTimeLimit || outcome.status == Status::kInterrupted;
    if (is_stop && outcome.search && outcome.measured && reporter_.attempt()) {
      outcome.status = Status::kFeasible;
    }
  } else {
    failed_ = outcome.status == Status::kFailed;
    around_.log.info(fmt::format("the run ended as {} after {}", status_name(outcome.status),
                                 counted(outcome.rounds, "round")));
  }
  if (around_.follower == nullptr) {
    return;
  }
  const std::optional<wire::Attempt>& attempt = reporter_.attempt();
  Result own = own_result(around_.options.id, solver, outcome, results.seconds());
  stamp(own, id_, unix_seconds());
  agents_.compute([&](HostedAgents& agents) {
    PublicData public_data = decode_public_data(agents.seed().public_data());
    put_in_terms_of(public_data, own);
    around_.own_start.keep(outcome, agents.seed());
    results.set_store_fault(valid_utf8(around_.follower->take(
        {id_, attempt, std::move(own), std::move(outcome), std::move(public_data.couplings)})));
  });
}

}  // namespace saddlenet
