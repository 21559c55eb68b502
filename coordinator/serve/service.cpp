#include "coordinator/serve/service.hpp"

#include <fmt/core.h>

#include <algorithm>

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
constexpr double kReminderSeconds = 10;

}  // namespace

Service::Service(Loop& loop, Problem problem, Placement placement, Options options, RunObserver& observer)
    : loop_(loop),
      problem_(std::move(problem)),
      placement_(std::move(placement)),
      options_(std::move(options)),
      observer_(observer),
      collector_(placement_, observer),
      members_(placement_.agents.size()),
      fingerprint_(options_.resumable ? fingerprint_of(problem_, placement_) : 0),
      required_features_(required_features(problem_.solver)),
      ticker_(loop, [this] { tick(); }),
      listener_(
          loop, options_.listen, {true, options_.keys, options_.serve.high_water_mark, kLargestReportBytes},
          {[this](const Incoming& message) { on_message(message); },
           [this](const std::string& key, const std::string& origin) { return admits_key(key, origin); },
           [this](const std::string& why) { notice(why); }}) {
  require_open_files(members_.size());
  for (std::size_t process = 0; process < members_.size(); ++process) {
    members_[process].name = problem_.agents[placement_.agents[process].front()].name;
    process_named_.emplace(members_[process].name, process);
  }
}

RunReport Service::serve() {
  ticked_at_ = monotonic_seconds();
  ticker_.start(kServiceTickSeconds);
  while (!has_ended()) {
    loop_.wait();
  }
  RunReport report = std::move(collector_.report());
  if (ending_) {
    report.cut_short = decode(ending_->status());
    report.message = ending_->message();
    // The others know only that an agent stayed away; it may have told us why.
    const auto unable =
        std::ranges::find_if(members_, [](const Member& member) { return !member.complaint.empty(); });
    report.message += unable == members_.end() ? "" : "; " + unable->complaint;
  }
  if (options_.serve.store) {
    options_.serve.store(report);
  }
  // Our own children need releasing only if they have checkpoints to delete. Other agents that only waited
  // for a run go on waiting, unless the fault would stop the next one too.
  if (options_.launched ? options_.resumable && !abandoned_
                        : run_ != 0 || report.cut_short == Status::kFailed) {
    enter(Step::kReleasing);
    while (!all_released() && seconds_in_step_ < kReleaseSeconds) {
      loop_.wait();
    }
  }
  return report;
}

bool Service::has_ended() const {
  if (!ending_) {
    return collected_ == members_.size();
  }
  return run_ == 0 || abandoned_ ||
         seconds_since_ending_ > (hurried_ ? 2 * kServiceTickSeconds : kLastPointSeconds) ||
         std::ranges::all_of(members_, [](const Member& member) {
           return member.collected || member.gone || member.silent_seconds > kAliveSeconds;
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
  const bool of_this_problem =
      report.run() != 0 && report.fingerprint() == fingerprint_ && !report.own_model().changed();
  if (step_ == Step::kGathering && may_adopt_ && joined_ == 1 && !ending_ && of_this_problem) {
    adopt(report.run());
  } else if (adopting_ && !(of_this_problem && report.run() == run_) && step_ == Step::kRunning) {
    observer_.on_notice(fmt::format(
        "agent {} {}; starting a new one", member.name,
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
    if (step_ == Step::kGathering) {
      accept_own_model(report, *problem_.public_data, problem_.agents[placement_.agents[process].front()]);
    }
    if (ours && report.has_progress()) {
      collector_.take(process, report.progress());
    }
  } catch (const MalformedMessage&) {
    ++dropped_;
  } catch (const std::runtime_error& error) {
    cut_short(Status::kFailed, error.what());
  }
  if (ours && report.has_ending() && is_valid(report.ending())) {
    cut_short(decode(report.ending().status()), report.ending().message());
  }
  if (ours && report.has_results() && !std::exchange(member.collected, true)) {
    ++collected_;
    member.sent |= 1U << wire::Order::kCollect;
    try {
      require_well_formed(
          ending_ || report.results().outcomes_size() == std::ssize(placement_.agents[process]),
          "too few outcomes");
      collector_.take(process, report.results());
    } catch (const MalformedMessage& error) {
      cut_short(Status::kFailed,
                fmt::format("agent {} sent a malformed result ({})", member.name, error.what()));
    }
  }
}

void Service::adopt(std::uint64_t run) {
  run_ = run;
  adopting_ = true;
  observer_.on_notice("the agents hold a run of this problem; reattaching to it");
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
    member = {.name = member.name};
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
  }
}

void Service::instruct_all() {
  for (std::size_t process = 0; process < members_.size(); ++process) {
    instruct(static_cast<int>(process));
  }
}

void Service::instruct(int process) {
  Member& member = members_[process];
  const auto owed = [&](wire::Order::KindCase kind) { return (member.sent & 1U << kind) == 0; };
  if (!member.joined || member.gone || abandoned_) {
    return;
  }
  wire::Order order;
  send_once(process, order);  // A bare order welcomes it.
  if (step_ == Step::kReleasing) {
    *order.mutable_release() = ending_.value_or(wire::Ending());
    send_once(process, order);
    return;
  }
  if (step_ == Step::kSeeding && member.stage == wire::STAGE_IDLE && owed(wire::Order::kSeed) && !ending_) {
    wire::Seed& seed = *order.mutable_seed();
    fill_seed(setups_, placement_, process, seed);
    seed.set_run(run_);
    seed.set_fingerprint(fingerprint_);
    seed.set_peer_timeout_seconds(options_.serve.peer_timeout_seconds);
    seed.set_telemetry(options_.serve.telemetry);
    seed.set_samples(observer_.wants_samples());
    list_peers(process, *seed.mutable_peers());
    member.sent |= 1U << wire::Order::kDirectory;
    if (seed.ByteSizeLong() > kLargestOrderBytes) {
      cut_short(Status::kFailed,
                fmt::format("agent {}: its share of the problem is over 1 GiB", member.name));
    } else {
      send_once(process, order);
    }
  }
  if (member.stage == wire::STAGE_IDLE) {
    return;
  }
  if (owed(wire::Order::kDirectory)) {
    list_peers(process, *order.mutable_directory()->mutable_peers());
    send_once(process, order);
  }
  if (member.stage == wire::STAGE_ENDED) {
    order.set_collect(true);
  } else if (ending_) {
    *order.mutable_end() = *ending_;
  } else if (step_ == Step::kRunning && member.stage == wire::STAGE_READY && owed(wire::Order::kGo)) {
    order.set_go(true);
  } else if (stop_reason_) {
    order.set_stop(encode(*stop_reason_));
  } else {
    return;
  }
  send_once(process, order);
}

// A connection delivers everything or dies, and its successor starts with no bits set.
void Service::send_once(int process, wire::Order& order) {
  Member& member = members_[process];
  const std::uint32_t bit = 1U << order.kind_case();
  if ((member.sent & bit) == 0) {
    order.set_protocol(kProtocolVersion);
    order.set_run(run_);
    const Listener::Reply reply = listener_.reply(member.connection, order.SerializeAsString());
    member.sent |= reply == Listener::Reply::kQueued ? bit : 0;
    orders_held_up_ = orders_held_up_ || reply == Listener::Reply::kFull;
  }
}

void Service::list_peers(int process, google::protobuf::RepeatedPtrField<wire::Peer>& peers) const {
  for (const int other : placement_.peers[process]) {
    if (const Member& member = members_[other]; member.joined) {
      wire::Peer& peer = *peers.Add();
      peer.set_process(other);
      peer.set_name(member.name);
      peer.set_address(member.address);
      peer.set_key(member.key);
    }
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
    watch_gathering();
  } else if (step_ != Step::kReleasing) {
    watch_run();
  }
  if (seconds_since_reminder_ >= kReminderSeconds) {
    seconds_since_reminder_ = 0;
    if (joined_ < members_.size() && !ending_) {
      observer_.on_notice("still waiting for " + missing_names());
    }
  }
  // At each doubling, so that a flood of bad messages is no flood of notices.
  if (const std::uint64_t dropped = dropped_ + listener_.dropped(); dropped > 2 * dropped_noticed_) {
    dropped_noticed_ = dropped;
    observer_.on_notice(fmt::format("the coordinator has dropped {}",
                                    counted(static_cast<std::int64_t>(dropped), "malformed message")));
  }
  ticker_.start(kServiceTickSeconds);
}

void Service::watch_gathering() {
  for (Member& member : members_) {
    if (member.joined && member.silent_seconds > kForgetSeconds) {
      member = {.name = member.name};
      --joined_;
    }
  }
  if (options_.join_timeout_seconds > 0 && seconds_in_step_ > options_.join_timeout_seconds) {
    cut_short(Status::kFailed, fmt::format("after {:g} s, still waiting for {} to join",
                                           options_.join_timeout_seconds, missing_names()));
  }
}

void Service::watch_run() {
  // While rounds go on, only neighbours can say that an agent is lost: it may be cut off from us alone.
  const double timeout = options_.serve.peer_timeout_seconds;
  const auto lost = [&](const Member& member) {
    return !member.collected && member.silent_seconds > timeout;
  };
  const auto first_lost = std::ranges::find_if(members_, lost);
  if (first_lost != members_.end() &&
      (step_ == Step::kSeeding || collected_ > 0 || std::ranges::all_of(members_, lost))) {
    cut_short(Status::kFailed,
              fmt::format("agent {} has been out of reach for {:g} s", first_lost->name, timeout));
  }
  // The agents keep the time limit themselves. This is for when none of them is able to.
  const std::optional<double> limit = problem_.solver.time_limit_seconds;
  if (step_ == Step::kRunning && !stop_reason_ && limit && seconds_in_step_ > *limit + 1) {
    request_stop(Status::kTimeLimit);
  }
  if (seconds_since_stop_ > kLongestGraceSeconds + 1) {
    cut_short(*stop_reason_, "the agents did not stop in time");
  }
}

std::string Service::missing_names() const {
  constexpr std::size_t kMostNames = 8;
  std::string names;
  std::size_t count = 0;
  for (const Member& member : members_) {
    if (!member.joined && ++count <= kMostNames) {
      names += (count == 1 ? "" : ", ") + member.name;
    }
  }
  return count > kMostNames ? fmt::format("{} and {} more", names, count - kMostNames) : names;
}

}  // namespace saddlenet
