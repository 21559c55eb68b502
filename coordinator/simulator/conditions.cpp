#include "coordinator/simulator/conditions.hpp"

#include <fmt/core.h>

#include <cmath>

#include "agent/shared/result/json_writer.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/run/summary.hpp"

namespace saddlenet {

Faults draw_faults(std::uint64_t seed) {
  Dice dice(~seed);
  const auto up_to = [&dice](double most) {
    return dice.chance(0.75) ? most * (0.05 + 0.95 * dice.fraction()) : 0;
  };
  Faults faults;
  while (!faults.lose_messages()) {
    faults = {.loss = up_to(0.3),
              .duplication = up_to(0.2),
              .reordering = up_to(0.3),
              .delay_seconds = up_to(0.01),
              .partitions = up_to(0.05),
              .crashes = up_to(0.1)};
  }
  return faults;
}

std::string figures_json(const Conditions& conditions, const NetworkFigures& figures) {
  JsonWriter json;
  json.begin_object().field("seed", conditions.seed).field("latency_seconds", conditions.latency_seconds);
  json.field("seconds", figures.seconds).field("messages_per_agent", figures.messages_per_agent);
  json.field("bytes_per_agent", figures.bytes_per_agent);
  json.field("largest_bytes_per_agent", figures.largest_bytes_per_agent).field("lost", figures.lost);
  json.field("duplicated", figures.duplicated).field("reordered", figures.reordered);
  json.field("resends", figures.resends)
      .field("partitions", figures.partitions)
      .field("crashes", figures.crashes);
  return json.end_object().take();
}

std::string figures_text(const Conditions& conditions, const NetworkFigures& figures) {
  std::string text = summary_line(
      "simulated", fmt::format("{} to the answer over {:g} ms links, solving time aside",
                               duration_text(figures.seconds), 1e3 * conditions.latency_seconds));
  text += summary_line("per agent",
                       fmt::format("{} sent in {} (the busiest sent {})", bytes_text(figures.bytes_per_agent),
                                   counted(std::llround(figures.messages_per_agent), "message"),
                                   bytes_text(static_cast<double>(figures.largest_bytes_per_agent))));
  if (conditions.faults.any()) {
    text += summary_line(
        "faults", fmt::format("seed {}: {} lost, {} duplicated, {} reordered, {}, {} crash{}",
                              conditions.seed, with_commas(figures.lost), with_commas(figures.duplicated),
                              with_commas(figures.reordered), counted(figures.partitions, "partition"),
                              with_commas(figures.crashes), figures.crashes == 1 ? "" : "es"));
  }
  return text;
}

}  // namespace saddlenet
