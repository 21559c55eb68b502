// The one HTML page: live as the dashboard, or frozen as a report. It loads nothing from anywhere.
#pragma once

#include <string>

#include "agent/result/result.hpp"
#include "coordinator/telemetry/history.hpp"

namespace saddlenet {

/// `nonce` marks the page's own scripts for the Content-Security-Policy header.
std::string dashboard_page(const std::string& nonce);

std::string report_page(const std::string& title, const Result& result, const History& history);

/// What the page shows of a result. Agents and values are lists, whose order JavaScript keeps.
std::string solution_json(const Result& exact);

}  // namespace saddlenet
