// The one HTML page: live as the dashboard, or frozen as a report. It loads nothing from anywhere.
#pragma once

#include <string>

#include "agent/shared/result/result.hpp"
#include "coordinator/telemetry/history.hpp"

namespace saddlenet {

/// `nonce` marks the page's own scripts for the Content-Security-Policy header.
std::string dashboard_page(const std::string& nonce);

std::string report_page(const std::string& title, const Result& result, const History& history);

/// What the page shows of a result. Agents and values are lists, whose order JavaScript keeps.
/// Of a large network it holds a selection (see selection.hpp), with totals over all agents.
std::string solution_json(const Result& exact, std::string_view sought = {});

}  // namespace saddlenet
