// The one record that feeds every live display: the page, the terminal, the API and the metrics.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <numeric>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "coordinator/run/run.hpp"

namespace saddlenet {

enum class AgentState : std::uint8_t { kAbsent, kReady, kRunning, kWaiting, kSlow, kLost, kDone };
inline constexpr int kAgentStateCount = 7;
inline constexpr std::array kByUrgency = {AgentState::kLost,    AgentState::kSlow,    AgentState::kAbsent,
                                          AgentState::kWaiting, AgentState::kRunning, AgentState::kReady,
                                          AgentState::kDone};

struct AgentView {
  std::string name;
  bool is_private = false;
  bool joined = false;
  AgentState state = AgentState::kAbsent;
  AgentSample sample;         ///< Its prices are left out.
  double silent_seconds = 0;  ///< Since its last sample.
  double busy_share = 0;      ///< Of the last few seconds, spent in local solves.
  int worker = -1;            ///< Its host's place in RunView::workers, if it has one.
};

struct WorkerView {
  std::string name;
  std::int64_t agents = 0;
  std::uint64_t bytes_sent = 0;
  /// The rest is as its agents have it.
  AgentState state = AgentState::kAbsent;
  std::int64_t round = 0;
  double solve_seconds = 0;
  double wait_seconds = 0;
};

/// One cycle that has ended.
struct CycleRecord {
  std::int64_t cycle = 0;
  std::string status;
  bool usable = false;
  std::string message;
  std::string finished_at;
  double seconds = 0;  ///< From the roll call to the stored result.
  std::int64_t rounds = 0;
  std::optional<double> objective;
  std::int64_t members = 0;
  std::int64_t absent_count = 0;
  std::vector<std::pair<std::string, std::string>> absent;  ///< Names and reasons; of many, the first.
  std::int64_t unconfirmed_count = 0;
  std::vector<std::string> unconfirmed;
};

struct CyclesView {
  std::int64_t cycle = 0;  ///< The latest that began.
  bool going_on = true;
  std::int64_t last_good_cycle = 0;
  std::optional<double> last_good_age_seconds;
  std::map<std::string, std::int64_t> counts;  ///< By status, since this coordinator started.
  std::vector<CycleRecord> history;            ///< The latest, newest first.
};

struct RunView {
  std::string title;
  std::string status = "starting";  ///< Then "running", then the result's status.
  std::string message;              ///< The result's, once there is one.
  std::string method;
  double tolerance = 0;
  std::optional<double> target_gap;  ///< In an integer search.
  std::int64_t max_rounds = 0;
  std::optional<double> time_limit;
  std::int64_t round = 0;
  double seconds = 0;
  double rounds_per_second = 0;
  double progress =
      0;              ///< From 0 to 1: the share of the way to the tolerance, on a log scale, or to a limit.
  std::string trend;  ///< Of the largest residual, in words.
  std::optional<Measurement> measured;
  std::vector<std::string> alerts;   ///< What is wrong right now, in words.
  std::vector<std::string> notices;  ///< The last few things that an operator should read.
  std::vector<AgentView> agents;     ///< All, or in brief a selection: see selection.hpp.
  std::array<std::int64_t, kAgentStateCount> state_counts{};  ///< These two are of all.
  std::uint64_t bytes_sent = 0;
  std::vector<WorkerView> workers;
  std::optional<CyclesView> cycles;  ///< In a standing network. All else is then of the latest attempt.

  [[nodiscard]] std::int64_t count_of(AgentState state) const {
    return state_counts.at(static_cast<int>(state));
  }
  [[nodiscard]] std::int64_t agent_count() const {
    return std::accumulate(state_counts.begin(), state_counts.end(), std::int64_t{0});
  }
  [[nodiscard]] bool ended() const {
    return cycles ? !cycles->going_on : status != "starting" && status != "running";
  }
};

std::string_view state_name(AgentState state);
double worst_residual(const Residuals& residuals);
/// Of an integer plan, as in a result.
std::optional<double> proved_gap(const Measurement& measured);
/// As a percentage, or a dash.
std::string gap_text(std::optional<double> gap);

/// The body of /api/status, on one line.
std::string view_json(const RunView& view);
/// Throws std::runtime_error if the text is not such a body.
RunView parse_view(std::string_view json);

/// Whether that method's error falls as a power of the rounds, which shows best on a logarithmic axis.
bool converges_sublinearly(std::string_view method);

}  // namespace saddlenet
