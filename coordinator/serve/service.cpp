#include "coordinator/serve/service.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "agent/io/heap.hpp"
#include "agent/io/revisions.hpp"
#include "agent/result/text.hpp"
#include "coordinator/seeding/seeding.hpp"
#include "coordinator/serve/seeds.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {
namespace {

constexpr double kServiceTickSeconds = 0.25;
/// Before the run, a process that is silent this long must join again.
constexpr double kForgetSeconds = 5;
/// Once a run is cut short, we wait for latest points from the processes heard this recently,
constexpr double kAliveSeconds = 2.5;
/// for this long at most.
constexpr double kLastPointSeconds = 6;
constexpr double kReleaseSeconds = 2;

}  // namespace

Service::Service(Loop& loop, Gate& gate, Problem problem, Placement placement, Options options,
                 RunObserver& observer)
    : loop_(loop),
      gate_(gate),
      problem_(std::move(problem)),
      placement_(std::move(placement)),
      options_(std::move(options)),
      observer_(observer),
      collector_(placement_, observer),
      members_(placement_.agents.size()),
      fingerprint_(options_.resumable ? fingerprint_of(problem_, placement_) : 0),
      placement_digest_(options_.terms ? digest_of_placement(problem_, placement_, options_.workers) : 0),
      required_features_(required_features(problem_.solver)),
      ticker_(loop, [this] { tick(); }) {
  require_open_files(members_.size());
  auto known_worker = options_.workers.begin();
  for (int process = 0; process < placement_.size(); ++process) {
    Member& member = members_[process];
    member.is_worker = placement_.is_worker(process);
    if (!member.is_worker) {
      member.name = problem_.agents[placement_.agents[process].front()].name;
    } else {
      member.name = known_worker == options_.workers.end() ? "" : *known_worker++;
      for (const int agent : placement_.agents[process]) {
        hosted_names_.insert(problem_.agents[agent].name);
      }
      observer_.on_worker(fmt::format("#{}", placement_.workers - (placement_.size() - 1 - process)),
                          placement_.agents[process]);
    }
    if (!member.name.empty()) {
      process_named_.emplace(member.name, process);
    }
  }
  if (options_.held_run != 0) {
    adopt(options_.held_run);
  }
}

RunReport Service::serve() {
  ticked_at_ = monotonic_seconds();
  ticker_.start(kServiceTickSeconds);
  while (!has_ended()) {
    if (detached_) {
      throw Detached();
    }
    loop_.wait();
  }
  RunReport report = std::move(collector_.report());
  report.run = run_;
  if (ending_) {
    report.cut_short = decode(ending_->status());
    report.message = ending_->message();
    find_blame(report);
    // The others know only that an agent stayed away; it may have told us why.
    const auto unable =
        std::ranges::find_if(members_, [](const Member& member) { return !member.complaint.empty(); });
    report.message += unable == members_.end() ? "" : "; " + unable->complaint;
  }
  if (options_.serve.store) {
    // The outcomes are too large to copy.
    std::vector<Outcome> outcomes = std::exchange(report.outcomes, {});
    RunReport whole = report;
    whole.outcomes = std::move(outcomes);
    closing_ = closing_of(options_.serve.store(std::move(whole)));
  }
  if (options_.launched || !options_.terms) {
    release(report);
  }
  return report;
}

void Service::release(const RunReport& report) {
  // Our own children need releasing only if they have checkpoints to delete. Other agents that only waited
  // for a run go on waiting, unless the fault would stop the next one too.
  if (options_.launched ? options_.resumable && !abandoned_
                        : run_ != 0 || report.cut_short == Status::kFailed) {
    enter(Step::kReleasing);
    while (!all_released() && seconds_in_step_ < kReleaseSeconds) {
      loop_.wait();
    }
  }
}

bool Service::has_ended() const {
  if (!ending_) {
    return collected_ == members_.size();
  }
  const double patience = options_.terms ? options_.terms->patience_seconds : HUGE_VAL;
  const double alive_seconds = std::min(kAliveSeconds, patience);
  const bool overdue = options_.terms && monotonic_seconds() > options_.terms->deadline;
  const double grace_seconds = hurried_  ? 2 * kServiceTickSeconds
                               : overdue ? kServiceTickSeconds
                                         : std::min(kLastPointSeconds, patience);
  return run_ == 0 || abandoned_ || seconds_since_ending_ > grace_seconds ||
         std::ranges::all_of(members_, [&](const Member& member) {
           return member.collected || member.gone || member.silent_seconds > alive_seconds;
         });
}

bool Service::all_released() const {
  return std::ranges::all_of(members_, [&](const Member& member) {
    const bool out_of_reach = member.gone || !member.joined || member.silent_seconds > kAliveSeconds;
    return out_of_reach || (member.released && !options_.launched);
  });
}

void Service::absorb(int process, const wire::Report& report) {
  Member& member = members_[process];
  const bool of_this_problem = report.run() != 0 && (report.run() == options_.held_run ||
                                                     (report.fingerprint() == fingerprint_ &&
                                                      (!member.is_worker || report.process() == process) &&
                                                      !report.own_model().changed()));
  if (step_ == Step::kGathering && may_adopt_ && joined_ == 1 && !ending_ && of_this_problem) {
    adopt(report.run());
  } else if (adopting_ && !(of_this_problem && report.run() == run_) && step_ == Step::kRunning) {
    observer_.on_remark(fmt::format(
        "{} {}; starting a new one", member.title(),
        report.run() == run_ ? "has changed its model since that run began" : "does not hold that run"));
    gather_afresh();
    return;
  }
  adopting_ = adopting_ && joined_ < members_.size();
  const bool ours = run_ != 0 && report.run() == run_;
  member.stage = ours && wire::Stage_IsValid(report.stage()) ? report.stage() : wire::STAGE_IDLE;
  if (step_ == Step::kReleasing) {
    member.released = !ours && (member.sent & 1U << wire::Order::kRelease) != 0;
    return;
  }
  if (ours || step_ != Step::kRunning) {
    member.silent_seconds = 0;
  }
  try {
    if (step_ == Step::kGathering && !member.is_worker) {
      accept_own_model(report, *problem_.public_data, problem_.agents[placement_.agents[process].front()]);
    }
    if (ours && report.has_progress()) {
      collector_.take(process, report.progress());
      member.solve_seconds = report.progress().solve_seconds();
    }
  } catch (const MalformedMessage&) {
    ++dropped_;
  } catch (const std::runtime_error& error) {
    member.fault = error.what();
    cut_short(Status::kFailed, error.what());
  }
  if (const wire::Ending& ending = report.ending(); ours && is_valid(ending)) {
    const std::vector<int>& hosted = placement_.agents[process];
    // An agent's word counts only against itself.
    const auto culprit = std::ranges::find(hosted, ending.culprit(), [&](int agent) -> const std::string& {
      return problem_.agents[agent].name;
    });
    if (culprit != hosted.end() || ending.culprit() == member.name) {
      member.fault = ending.message();
      member.faulty_agent = member.is_worker && culprit != hosted.end() ? *culprit : -1;
    }
    ended_by_silence_ = ended_by_silence_ || (!ending_ && ending.silence());
    cut_short(decode(ending.status()), ending.message());
  }
  if (ours && report.has_results() && !std::exchange(member.collected, true)) {
    ++collected_;
    member.sent |= 1U << wire::Order::kCollect;
    member.unheard.assign(report.results().unheard().begin(), report.results().unheard().end());
    try {
      require_well_formed(
          ending_ || report.results().outcomes_size() == std::ssize(placement_.agents[process]),
          "too few outcomes");
      collector_.take(process, report.results());
    } catch (const MalformedMessage& error) {
      member.fault = "it sent a malformed result";
      cut_short(Status::kFailed,
                fmt::format("{} sent a malformed result ({})", member.title(), error.what()));
    }
  }
}

void Service::adopt(std::uint64_t run) {
  run_ = run;
  adopting_ = true;
  observer_.on_remark("the agents hold a run of this problem; reattaching to it");
  enter(Step::kRunning);
}

// A run can be resumed only if every process holds it. Otherwise it is a leftover, or broken beyond repair.
void Service::gather_afresh() {
  may_adopt_ = adopting_ = false;
  run_ = 0;
  collected_ = 0;
  collector_.forget();
  ending_.reset();
  seconds_since_ending_ = 0;
  for (Member& member : members_) {
    // Only a report made while gathering says which couplings a private agent has.
    member.forget();
  }
  joined_ = 0;
  enter(Step::kGathering);
  if (stop_reason_) {
    request_stop(*stop_reason_);
  }
}

void Service::move_on() {
  if (ending_) {
    return;
  }
  if (step_ == Step::kGathering && joined_ == members_.size()) {
    try {
      if (std::optional<double>& limit = problem_.solver.time_limit_seconds; limit && !options_.launched) {
        *limit = std::max(*limit - std::exchange(seconds_joining_, 0), std::min(*limit, kServiceTickSeconds));
      }
      setups_ = seed_agents(problem_);
      run_ = random_id();
      enter(Step::kSeeding);
    } catch (const std::runtime_error& error) {
      cut_short(Status::kFailed, error.what());
    }
  } else if (step_ == Step::kSeeding && std::ranges::all_of(members_, [](const Member& member) {
               return member.stage >= wire::STAGE_READY;
             })) {
    enter(Step::kRunning);
    setups_ = std::vector<AgentSetup>();
  }
}

void Service::enter(Step step) {
  step_ = step;
  seconds_in_step_ = 0;
  instruct_all();
  if (step == Step::kRunning) {
    observer_.on_started();
    trim_heap();  // Reading and seeding leave half of it free.
  }
}

void Service::interrupt() {
  if (stop_reason_ == Status::kInterrupted || ending_) {
    hurried_ = true;
    cut_short(Status::kInterrupted, "interrupted twice, so each agent gave its own latest point");
  } else {
    request_stop(Status::kInterrupted);
  }
}

void Service::request_stop(Status reason) {
  if (step_ < Step::kRunning) {
    const std::string missing = missing_names();
    cut_short(reason, "interrupted before the first round" +
                          (missing.empty() ? "" : ", while waiting for " + missing));
  }
  stop_reason_ = reason;
  instruct_all();
}

void Service::cut_short(Status status, const std::string& message) {
  if (!ending_ && step_ != Step::kReleasing) {
    ending_ = make_ending(status, message);
    instruct_all();
  }
}

void Service::on_exit(int process, const std::string& how) {
  Member& member = members_[process];
  member.gone = true;
  if (!member.collected) {
    member.fault = "its process " + how;
    const auto others = std::ssize(placement_.agents[process]) - 1;
    cut_short(Status::kFailed,
              fmt::format("agent {} died: its process{} {}", member.name,
                          others == 0 ? "" : fmt::format(", shared with {},", counted(others, "other agent")),
                          how));
  }
}

void Service::tick() {
  const double now = monotonic_seconds();
  const double seconds = std::min(now - std::exchange(ticked_at_, now), 2 * kServiceTickSeconds);
  seconds_in_step_ += seconds;
  seconds_since_reminder_ += seconds;
  seconds_since_stop_ += stop_reason_ ? seconds : 0;
  seconds_since_ending_ += ending_ ? seconds : 0;
  for (Member& member : members_) {
    member.silent_seconds += seconds;
  }
  if (std::exchange(orders_held_up_, false)) {
    instruct_all();
  }
  if (step_ == Step::kGathering) {
    seconds_joining_ += options_.terms ? 0 : seconds;
    watch_gathering();
  } else if (step_ != Step::kReleasing) {
    watch_run();
  }
  if (options_.terms && !ending_ && step_ != Step::kReleasing) {
    watch_attempt(*options_.terms);
  } else if (step_ < Step::kRunning && !options_.launched) {
    watch_joining_time();
  }
  if (seconds_since_reminder_ >= kReminderSeconds) {
    seconds_since_reminder_ = 0;
    if (joined_ < members_.size() && !ending_) {
      observer_.on_remark("still waiting for " + missing_names());
    }
  }
  // At each doubling, so that a flood of bad messages is no flood of notices.
  if (const std::uint64_t dropped = dropped_ + gate_.dropped(); dropped > 2 * dropped_noticed_) {
    dropped_noticed_ = dropped;
    observer_.on_notice(fmt::format("the coordinator has dropped {}",
                                    counted(static_cast<std::int64_t>(dropped), "malformed message")));
  }
  ticker_.start(kServiceTickSeconds);
}

void Service::watch_gathering() {
  for (Member& member : members_) {
    if (member.joined && member.silent_seconds > kForgetSeconds && !options_.terms) {
      member.forget();
      --joined_;
    }
  }
  if (options_.join_timeout_seconds > 0 && seconds_in_step_ > options_.join_timeout_seconds) {
    cut_short(Status::kFailed, fmt::format("after {:g} s, still waiting for {} to join",
                                           options_.join_timeout_seconds, missing_names()));
  }
}

void Service::watch_joining_time() {
  const std::optional<double> limit = problem_.solver.time_limit_seconds;
  // Once all have joined, the agents get a moment to reach a point of their own.
  const double grace = step_ == Step::kGathering ? 0 : kLongestGraceSeconds;
  if (limit && seconds_in_step_ > std::max(*limit, kServiceTickSeconds) + grace) {
    // With no tolerance a time limit counts as success.
    cut_short(problem_.solver.tolerance == 0 ? Status::kFailed : Status::kTimeLimit,
              "the time limit passed before the first round" +
                  (step_ == Step::kGathering ? ", while waiting for " + missing_names() : ""));
  }
}

std::string Service::missing_names() const {
  constexpr std::size_t kMostNames = 8;
  std::string names;
  std::size_t count = 0;
  int workers = 0;
  for (const Member& member : members_) {
    if (!member.joined && member.is_worker) {
      ++workers;
    } else if (!member.joined && ++count <= kMostNames) {
      names += (count == 1 ? "" : ", ") + member.name;
    }
  }
  names += count > kMostNames ? fmt::format(" and {} more", count - kMostNames) : "";
  if (workers > 0) {
    names += fmt::format("{}{} of {}", names.empty() ? "" : ", and ", workers,
                         counted(placement_.workers, "worker"));
  }
  return names;
}

wire::Closing closing_of(const Result& result) {
  constexpr int kHexadecimal = 16;
  wire::Closing closing;
  closing.set_run(std::stoull(result.run_id, nullptr, kHexadecimal));
  closing.set_cycle(result.cycle);
  closing.set_finished_at(result.finished_at);
  closing.set_status(encode(result.status));
  closing.set_message(valid_utf8(result.message));
  closing.set_agreed(is_usable(result));
  return closing;
}

}  // namespace saddlenet
