#pragma once

#include <string>

#include "coordinator/telemetry/view.hpp"

namespace saddlenet {

/// Which agents have series of their own. A worker has its own instead.
enum class AgentSeries : std::uint8_t { kUnlessOnWorker, kAll, kNone };

/// The body of /metrics, in Prometheus's text format.
std::string metrics_text(const RunView& view, AgentSeries detail = AgentSeries::kUnlessOnWorker);

}  // namespace saddlenet
