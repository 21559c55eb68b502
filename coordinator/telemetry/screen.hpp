// The dashboard's view of a run, as text.
#pragma once

#include <string>
#include <vector>

#include "coordinator/telemetry/terminal.hpp"
#include "coordinator/telemetry/view.hpp"

namespace saddlenet {

/// Lines that fit the terminal. `past` holds earlier measurements, oldest first.
std::vector<std::string> screen_lines(const RunView& view, const std::vector<Measurement>& past,
                                      const Terminal& terminal);

/// The same in one line, for a log.
std::string log_line(const RunView& view);

}  // namespace saddlenet
