#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "coordinator/network/network.hpp"
#include "coordinator/telemetry/board.hpp"
#include "coordinator/telemetry/shared_text.hpp"

namespace saddlenet {

/// All that the dashboard serves of one run, or of one attempt at a cycle. A viewer keeps a scene for as long
/// as it needs its parts to fit together.
struct Scene {
  /// `site` and `attempt` tell a page that what it has drawn is of another run, or of an earlier attempt.
  Scene(std::shared_ptr<const Board> shown, Network links, std::string site, std::int64_t attempt);

  /// Absent unless the text is the place of one of its agents.
  [[nodiscard]] std::optional<int> agent_numbered(const std::string& number) const;
  [[nodiscard]] std::string describe_agent(int agent) const;
  /// These two are in brief, with the agents of such a name among those shown.
  [[nodiscard]] std::shared_ptr<const std::string> status_with(const std::string& sought);
  [[nodiscard]] std::shared_ptr<const std::string> solution_with(const std::string& sought);

  const std::shared_ptr<const Board> board;
  const int agent_count;
  SharedText network;
  SharedText status;
  SharedText brief_status;
  SharedText metrics;
  SharedText brief_metrics;
  SharedText all_metrics;
  SharedText history;
  SharedText solution;  ///< These two only once the board has a result.
  SharedText result;
};

}  // namespace saddlenet
