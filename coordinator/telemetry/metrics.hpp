#pragma once

#include <string>

#include "coordinator/telemetry/view.hpp"

namespace saddlenet {

/// The body of /metrics, in Prometheus's text format.
std::string metrics_text(const RunView& view);

}  // namespace saddlenet
