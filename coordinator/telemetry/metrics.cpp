#include "coordinator/telemetry/metrics.hpp"

#include <prometheus/text_serializer.h>

#include <algorithm>

#include "agent/result/text.hpp"

namespace saddlenet {
namespace {

using prometheus::MetricType;
using Labels = std::vector<prometheus::ClientMetric::Label>;

class Families {
 public:
  Families& begin(const std::string& name, std::string help, MetricType type = MetricType::Gauge) {
    families_.push_back({"saddlenet_" + name, std::move(help), type, {}});
    return *this;
  }

  Families& add(double value, Labels labels = {}) {
    prometheus::ClientMetric& metric = families_.back().metric.emplace_back();
    for (auto& label : labels) {
      label.value = printable(label.value);
    }
    metric.label = std::move(labels);
    metric.gauge.value = metric.counter.value = value;
    return *this;
  }

  void add_counts(const RunView& view, auto AgentSample::*member) {
    for (const AgentView& agent : view.agents) {
      add(static_cast<double>(agent.sample.*member), {{"agent", agent.name}});
    }
  }

  [[nodiscard]] std::string text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

void add_measurement(Families& all, const Measurement& measured) {
  all.begin("measured_round", "The round to which the objective, residuals and prices belong.")
      .add(static_cast<double>(measured.round));
  all.begin("objective", "The sum of the agents' costs.").add(measured.objective);
  all.begin("residual", "Relative errors, each compared with the tolerance.")
      .add(measured.residuals.coupling, {{"kind", "coupling"}})
      .add(measured.residuals.agreement, {{"kind", "agreement"}})
      .add(measured.residuals.gap, {{"kind", "gap"}});
  all.begin("price", "The mean of the agents' prices for one row of a coupling.");
  for (const NamedValues& price : measured.prices) {
    for (std::size_t row = 0; row < price.values.size(); ++row) {
      all.add(price.values[row], {{"coupling", price.name}, {"row", std::to_string(row)}});
    }
  }
}

void add_cycles(Families& all, const CyclesView& cycles) {
  all.begin("cycle", "The latest cycle that began.").add(static_cast<double>(cycles.cycle));
  all.begin("cycles_total", "Cycles that ended, by status.", MetricType::Counter);
  for (const auto& [status, count] : cycles.counts) {
    all.add(static_cast<double>(count), {{"status", status}});
  }
  if (cycles.last_good_age_seconds) {
    all.begin("last_good_cycle", "The cycle of the last usable result.")
        .add(static_cast<double>(cycles.last_good_cycle));
    all.begin("last_good_age_seconds", "The age of the last usable result.")
        .add(*cycles.last_good_age_seconds);
  }
  if (cycles.history.empty()) {
    return;
  }
  const CycleRecord& last = cycles.history.front();
  all.begin("cycle_seconds", "How long the last cycle took.").add(last.seconds);
  all.begin("members", "In the last cycle.")
      .add(static_cast<double>(last.members), {{"state", "present"}})
      .add(static_cast<double>(last.absent_count), {{"state", "absent"}});
  all.begin("member_absent", "Always 1; the labels say who was left out of the last cycle, and why.");
  for (const auto& [name, reason] : last.absent) {
    all.add(1, {{"agent", name}, {"reason", reason}});
  }
}

}  // namespace

std::string metrics_text(const RunView& view) {
  Families all;
  all.begin("run_info", "Always 1; the labels describe the run.")
      .add(1, {{"method", view.method}, {"problem", view.title}, {"status", view.status}});
  all.begin("round", "The furthest round reached.").add(static_cast<double>(view.round));
  all.begin("elapsed_seconds", "Time since the first exchange.").add(view.seconds);
  all.begin("tolerance", "The bound that every residual must meet.").add(view.tolerance);
  all.begin("progress_ratio", "The share of the way to the tolerance, on a log scale, or to a limit.")
      .add(view.progress);
  if (view.cycles) {
    add_cycles(all, *view.cycles);
  }
  if (view.measured) {
    add_measurement(all, *view.measured);
  }
  all.begin("agents", "Agents in each state.");
  for (int number = 0; number < kAgentStateCount; ++number) {
    const auto state = static_cast<AgentState>(number);
    all.add(static_cast<double>(std::ranges::count(view.agents, state, &AgentView::state)),
            {{"state", std::string(state_name(state))}});
  }
  all.begin("agent_state", "Always 1; the label is the agent's state.");
  for (const AgentView& agent : view.agents) {
    all.add(1, {{"agent", agent.name}, {"state", std::string(state_name(agent.state))}});
  }
  all.begin("agent_round", "The agent's round.").add_counts(view, &AgentSample::round);
  all.begin("agent_waiting_seconds", "The length of its present wait.")
      .add_counts(view, &AgentSample::waiting_seconds);

  const auto counter = [&](const char* name, const char* help, auto member) {
    all.begin(name, help, MetricType::Counter).add_counts(view, member);
  };
  counter("agent_solve_seconds_total", "Time in local solves.", &AgentSample::solve_seconds);
  counter("agent_wait_seconds_total", "Time waiting for neighbours.", &AgentSample::wait_seconds);
  counter("agent_sent_messages_total", "Messages sent to neighbours.", &AgentSample::messages_sent);
  counter("agent_sent_bytes_total", "Bytes sent to neighbours.", &AgentSample::bytes_sent);
  counter("agent_resends_total", "Messages sent again.", &AgentSample::resends);
  counter("agent_dropped_messages_total", "Malformed, oversized, stale or far-future messages.",
          &AgentSample::dropped);
  return all.text();
}

}  // namespace saddlenet
