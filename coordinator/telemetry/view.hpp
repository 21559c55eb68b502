// The one record that feeds every live display: the page, the terminal, the API and the metrics.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "coordinator/run/run.hpp"

namespace saddlenet {

enum class AgentState : std::uint8_t { kAbsent, kReady, kRunning, kWaiting, kSlow, kLost, kDone };
inline constexpr int kAgentStateCount = 7;

struct AgentView {
  std::string name;
  bool is_private = false;
  bool joined = false;
  AgentState state = AgentState::kAbsent;
  AgentSample sample;         ///< Its prices are left out.
  double silent_seconds = 0;  ///< Since its last sample.
  double busy_share = 0;      ///< Of the last few seconds, spent in local solves.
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
  std::vector<AgentView> agents;
  std::optional<CyclesView> cycles;  ///< In a standing network. All else is then of the latest attempt.

  [[nodiscard]] bool ended() const {
    return cycles ? !cycles->going_on : status != "starting" && status != "running";
  }
};

std::string_view state_name(AgentState state);
double worst_residual(const Residuals& residuals);

/// The body of /api/status, on one line.
std::string view_json(const RunView& view);
/// Throws std::runtime_error if the text is not such a body.
RunView parse_view(std::string_view json);

/// Whether that method's error falls as a power of the rounds, which shows best on a logarithmic axis.
bool converges_sublinearly(std::string_view method);

}  // namespace saddlenet
