#include "coordinator/telemetry/board.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "coordinator/telemetry/diagnosis.hpp"

namespace saddlenet {
namespace {

constexpr double kLostAfterSeconds = 1.5;
constexpr double kRateWindowSeconds = 3;
constexpr double kRateStepSeconds = 0.1;
constexpr std::size_t kNoticesKept = 8;
constexpr std::size_t kLongestNotice = 500;

/// What a run drives down: an integer search's gap, or else the largest residual.
double distance_left(const Measurement& measured, bool searching) {
  return searching ? std::min(proved_gap(measured).value_or(1), 1.0) : worst_residual(measured.residuals);
}

double progress_of(const RunView& view, double largest_distance) {
  if (view.tolerance == 0) {
    return view.max_rounds > 0 ? std::min(1.0, static_cast<double>(view.round) / view.max_rounds) : 0;
  }
  if (!view.measured) {
    return 0;
  }
  const double goal = view.target_gap ? std::max(*view.target_gap, view.tolerance) : view.tolerance;
  const double left = distance_left(*view.measured, view.target_gap.has_value());
  if (left <= goal || view.status == status_name(Status::kOptimal)) {
    return 1;
  }
  const double start = std::max(left, largest_distance);
  return std::log(start / left) / std::log(start / goal);
}

}  // namespace

Board::Board(std::string title, const Problem& problem, const SolverOptions& options, bool simulated,
             const CycleLog* cycles)
    : simulated_(simulated),
      cycles_(cycles),
      blank_{.title = std::move(title),
             .method = method_name(options),
             .tolerance = options.tolerance.value_or(0),
             .max_rounds = options.max_rounds.value_or(0),
             .time_limit = options.time_limit_seconds},
      records_(problem.agents.size()),
      target_gap_(options.gap) {
  for (const AgentEntry& agent : problem.agents) {
    blank_.agents.push_back({.name = agent.name, .is_private = !agent.source});
  }
}

double Board::now() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - opened_).count();
}

void Board::note_joined(int agent) {
  const std::scoped_lock lock(mutex_);
  records_.at(agent).joined = true;
}

void Board::note_search(double target_gap) {
  const std::scoped_lock lock(mutex_);
  target_gap_ = target_gap;
}

bool Board::is_search() const {
  const std::scoped_lock lock(mutex_);
  return target_gap_.has_value();
}

void Board::note_started() {
  const std::scoped_lock lock(mutex_);
  if (started_at_) {
    return;
  }
  const double time = now();
  started_at_ = time;
  for (Record& record : records_) {
    record.heard_at = time;
  }
}

void Board::note_sample(const AgentSample& sample) {
  note_figures(sample);
  note_pace({&sample.agent, 1}, sample);
}

void Board::note_figures(const AgentSample& sample) {
  const std::scoped_lock lock(mutex_);
  AgentSample& held = records_.at(sample.agent).sample;
  held.messages_sent = sample.messages_sent;
  held.bytes_sent = sample.bytes_sent;
  held.resends = sample.resends;
  held.dropped = sample.dropped;
  held.objective = sample.objective;
  held.prices = sample.prices;
}

void Board::note_pace(std::span<const int> agents, const AgentSample& common) {
  std::vector<int> awaited = common.waiting_for;
  const std::scoped_lock lock(mutex_);
  std::erase_if(awaited, [this](int other) { return other < 0 || other >= std::ssize(records_); });
  const double time = now();
  const double weight = 1 / (4 * static_cast<double>(records_.size()));
  for (const int agent : agents) {
    Record& record = records_.at(agent);
    const double silence = time - record.heard_at;
    // Samples come less often from a large or crowded run; one agent's long absence must not count as that.
    usual_silence_seconds_ +=
        (std::min(silence, 2 * usual_silence_seconds_ + 0.25) - usual_silence_seconds_) * weight;
    if (silence > 0) {
      const double share =
          std::clamp((common.solve_seconds - record.sample.solve_seconds) / silence, 0.0, 1.0);
      record.busy_share += (share - record.busy_share) * std::min(0.3, silence / 2);
    }
    record.joined = true;
    record.collected = record.collected && common.round == record.sample.round;
    record.heard_at = time;
    record.sample.round = common.round;
    record.sample.solve_seconds = common.solve_seconds;
    record.sample.wait_seconds = common.wait_seconds;
    record.sample.waiting_for = awaited;
    record.sample.waiting_seconds = common.waiting_seconds;
  }
  // A process that is busy cannot say, and one that was restarted counts afresh.
  std::uint64_t& bytes = records_.at(agents.front()).process_bytes;
  bytes = common.bytes_sent > 0 ? common.bytes_sent : bytes;
  note_round(common.round, time);
}

void Board::note_collected(std::span<const int> agents) {
  const std::scoped_lock lock(mutex_);
  for (const int agent : agents) {
    records_.at(agent).collected = true;
  }
}

void Board::note_worker(const std::string& name, std::span<const int> agents) {
  const std::scoped_lock lock(mutex_);
  // Before the run, another may take over the share of one that left.
  const int earlier = records_.at(agents.front()).worker;
  const int place = earlier >= 0 ? earlier : static_cast<int>(workers_.size());
  (earlier >= 0 ? workers_[place] : workers_.emplace_back()) = {name, std::ssize(agents)};
  for (const int agent : agents) {
    records_.at(agent).worker = place;
  }
}

void Board::note_measurement(const Measurement& measurement) {
  const std::scoped_lock lock(mutex_);
  if (measured_ && measurement.round <= measured_->round) {
    return;  // A restarted agent repeats itself.
  }
  measured_ = measurement;
  history_.add(measurement);
  largest_distance_ = std::max(largest_distance_, distance_left(measurement, target_gap_.has_value()));
  note_round(measurement.round, now());
}

void Board::note_round(std::int64_t round, double time) {
  if (!recent_rounds_.empty() && round <= recent_rounds_.back().second) {
    return;
  }
  const std::size_t count = recent_rounds_.size();
  if (count >= 2 && recent_rounds_.back().first - recent_rounds_[count - 2].first < kRateStepSeconds) {
    recent_rounds_.pop_back();
  }
  recent_rounds_.emplace_back(time, round);
  while (recent_rounds_.size() > 2 && recent_rounds_[1].first < time - kRateWindowSeconds) {
    recent_rounds_.pop_front();
  }
}

void Board::note_notice(const std::string& text) {
  const std::scoped_lock lock(mutex_);
  std::string notice = text.substr(0, kLongestNotice);
  std::erase(notices_, notice);
  notices_.push_back(std::move(notice));
  if (notices_.size() > kNoticesKept) {
    notices_.erase(notices_.begin());
  }
}

void Board::note_result(std::shared_ptr<const Result> result) {
  const std::scoped_lock lock(mutex_);
  result_ = std::move(result);
}

RunView Board::view() const {
  RunView view = blank_;
  std::unique_lock lock(mutex_);
  if (measured_ && measured_->method != nullptr) {
    view.method = measured_->method->name;
  }
  view.workers = workers_;
  const double time = now();
  for (std::size_t index = 0; index < records_.size(); ++index) {
    const Record& record = records_[index];
    const AgentSample& from = record.sample;
    AgentView& agent = view.agents[index];
    agent.joined = record.joined;
    agent.worker = record.worker;
    view.bytes_sent += record.process_bytes;
    if (record.worker >= 0) {
      view.workers[record.worker].bytes_sent += record.process_bytes;
    }
    agent.is_private = agent.is_private && from.objective == 0;  // Unless it shares its cost.
    agent.busy_share = record.busy_share;
    agent.silent_seconds = started_at_ && !record.collected ? time - record.heard_at : 0;
    agent.sample = {.agent = static_cast<int>(index),
                    .round = from.round,
                    .solve_seconds = from.solve_seconds,
                    .wait_seconds = from.wait_seconds,
                    .waiting_for = from.waiting_for,
                    .waiting_seconds = from.waiting_seconds,
                    .messages_sent = from.messages_sent,
                    .bytes_sent = from.bytes_sent,
                    .resends = from.resends,
                    .dropped = from.dropped,
                    .objective = from.objective};
  }
  view.measured = measured_;
  view.target_gap = target_gap_;
  view.trend = target_gap_ ? "" : history_.trend();
  view.notices = notices_;
  if (!recent_rounds_.empty()) {
    const auto [since, from_round] = recent_rounds_.front();
    const auto [until, to_round] = recent_rounds_.back();
    view.round = to_round;
    if (until > since && time - until < std::max(kRateWindowSeconds, until - since)) {
      view.rounds_per_second =
          static_cast<double>(to_round - from_round) / (std::max(until, time - 0.5) - since);
    }
  }
  const std::optional<double> started_at = started_at_;
  const double largest_distance = largest_distance_;
  const double lost_after = std::max(kLostAfterSeconds, 4 * usual_silence_seconds_);
  const std::shared_ptr<const Result> result = result_;
  lock.unlock();

  if (started_at) {
    view.status = "running";
    view.seconds = time - *started_at;
    view.alerts = diagnose_run(view.agents, simulated_ ? std::numeric_limits<double>::infinity() : lost_after,
                               view.workers);
  } else {
    view.alerts = diagnose_start(view.agents, simulated_ ? 0 : time, view.workers);
  }
  if (result) {
    describe_end(view, *result);
  }
  add_up(view);
  view.progress = progress_of(view, largest_distance);
  // A run that ends short of its tolerance shows how far it got.
  if (view.time_limit && (!result || view.tolerance == 0)) {
    view.progress = std::clamp(view.seconds / *view.time_limit, view.progress, 1.0);
  }
  if (cycles_ != nullptr) {
    view.cycles = cycles_->view();
  }
  return view;
}

void Board::add_up(RunView& view) {
  const auto urgency = [](AgentState state) { return std::ranges::find(kByUrgency, state); };
  for (WorkerView& worker : view.workers) {
    worker.state = kByUrgency.back();
  }
  for (const AgentView& agent : view.agents) {
    ++view.state_counts.at(static_cast<int>(agent.state));
    if (agent.worker >= 0) {
      WorkerView& worker = view.workers[agent.worker];
      worker.state = std::ranges::min(worker.state, agent.state, {}, urgency);
      worker.round = agent.sample.round;
      worker.solve_seconds += agent.sample.solve_seconds;
      worker.wait_seconds = agent.sample.wait_seconds;
    }
  }
}

void Board::describe_end(RunView& view, const Result& result) {
  view.status = status_name(result.status);
  view.message = result.message;
  view.method = result.method;
  view.tolerance = result.tolerance;
  view.round = result.rounds;
  view.seconds = result.seconds;
  view.rounds_per_second = result.seconds > 0 ? static_cast<double>(result.rounds) / result.seconds : 0;
  view.alerts.clear();
  if (auto returned = returned_measurement(result)) {
    view.measured = std::move(returned);
  } else if (result.status == Status::kInfeasible || result.status == Status::kUnbounded) {
    view.measured.reset();  // Its objective and prices would only mislead.
  }
  for (std::size_t index = 0; index < view.agents.size(); ++index) {
    AgentView& agent = view.agents[index];
    const AgentResult& part = result.agents.at(index);
    const bool reported = part.objective || (part.is_private && agent.joined);
    agent.state = agent.joined ? AgentState::kLost : AgentState::kAbsent;
    if (reported) {
      agent.is_private = part.is_private;
      agent.state = AgentState::kDone;
      agent.sample.objective = part.objective.value_or(0);
    }
    if (reported && result.status != Status::kFailed) {
      agent.sample.round = result.rounds;
    }
    agent.silent_seconds = 0;
    agent.sample.waiting_for.clear();
    agent.sample.waiting_seconds = 0;
  }
}

History Board::history() const {
  const std::scoped_lock lock(mutex_);
  return history_;
}

std::vector<std::string> Board::notices() const {
  const std::scoped_lock lock(mutex_);
  return notices_;
}

std::vector<NamedValues> Board::prices_of(int agent) const {
  const std::scoped_lock lock(mutex_);
  return result_ ? result_->agents.at(agent).point.prices : records_.at(agent).sample.prices;
}

std::shared_ptr<const Result> Board::result() const {
  const std::scoped_lock lock(mutex_);
  return result_;
}

}  // namespace saddlenet
