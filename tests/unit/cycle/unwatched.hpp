#pragma once

#include <cstdlib>
#include <string>
#include <utility>

#include "coordinator/run/run.hpp"

namespace saddlenet {

struct Unwatched : CycleObserver {
  [[nodiscard]] bool wants_samples() const override { return false; }
  void on_joined(int /*agent*/) override {}
  void on_started() override {}
  void on_sample(const AgentSample& /*sample*/) override {}
  void on_measurement(const Measurement& /*measurement*/) override {}
  void on_notice(const std::string& /*text*/) override {}
};

/// SADDLENET_SCHEDULES is a count, or FIRST:END.
inline std::pair<int, int> seeds_to_try(int usual_count) {
  const char* variable = std::getenv("SADDLENET_SCHEDULES");
  const std::string asked = variable == nullptr ? std::to_string(usual_count) : variable;
  const std::size_t colon = asked.find(':');
  return colon == std::string::npos ? std::pair(0, std::stoi(asked))
                                    : std::pair(std::stoi(asked), std::stoi(asked.substr(colon + 1)));
}

}  // namespace saddlenet
