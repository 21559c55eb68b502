#pragma once

#include <string>

#include "coordinator/telemetry/history.hpp"

namespace saddlenet {

/// Reads a trace of any length, also one that has been through a spreadsheet. Throws InputError with the
/// file, the line and the cause; so also if it goes beyond `last_round`, the end of the result's run.
History read_trace(const std::string& path, std::int64_t last_round);

}  // namespace saddlenet
