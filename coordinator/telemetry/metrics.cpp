#include "coordinator/telemetry/metrics.hpp"

#include <prometheus/text_serializer.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "agent/shared/result/text.hpp"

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

  [[nodiscard]] std::string text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

void add_measurement(Families& all, const Measurement& measured) {
  all.begin("measured_round", "The round to which the objective, residuals and prices belong.")
      .add(static_cast<double>(measured.round));
  all.begin("objective", "The sum of the agents' costs.").add(measured.objective);
  if (measured.bound) {
    all.begin("bound", "In an integer search: no plan has a better objective.").add(*measured.bound);
  }
  if (const std::optional<double> gap = proved_gap(measured)) {
    all.begin("proved_gap_ratio", "From the best plan to the bound, over the plan's objective.").add(*gap);
  }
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

void add_workers(Families& all, const std::vector<WorkerView>& workers) {
  all.begin("worker_state", "Always 1; the label is the most urgent state among the worker's agents.");
  for (const WorkerView& worker : workers) {
    all.add(1, {{"worker", worker.name}, {"state", std::string(state_name(worker.state))}});
  }
  const auto family = [&](const char* name, const char* help, MetricType type, auto member) {
    all.begin(name, help, type);
    for (const WorkerView& worker : workers) {
      all.add(static_cast<double>(worker.*member), {{"worker", worker.name}});
    }
  };
  family("worker_agents", "The agents that it hosts.", MetricType::Gauge, &WorkerView::agents);
  family("worker_round", "The worker's round.", MetricType::Gauge, &WorkerView::round);
  family("worker_solve_seconds_total", "Time at work.", MetricType::Counter, &WorkerView::solve_seconds);
  family("worker_wait_seconds_total", "Time waiting for others.", MetricType::Counter,
         &WorkerView::wait_seconds);
  family("worker_sent_bytes_total", "Bytes sent to other processes.", MetricType::Counter,
         &WorkerView::bytes_sent);
}

std::string label_value(std::string_view text) {
  std::string escaped;
  for (const char letter : printable(text)) {
    escaped.append(letter == '\\' || letter == '"' ? 1 : 0, '\\').push_back(letter);
  }
  return escaped;
}

/// The library takes a kilobyte and some microseconds for each series, and these may be a million.
std::string agent_series(const RunView& view, AgentSeries detail) {
  std::vector<std::pair<const AgentView*, std::string>> listed;
  for (const AgentView& agent : view.agents) {
    if (detail == AgentSeries::kAll || (detail == AgentSeries::kUnlessOnWorker && agent.worker < 0)) {
      listed.emplace_back(&agent, label_value(agent.name));
    }
  }
  std::string text;
  const auto head = [&](std::string_view name, const char* help) {
    if (!listed.empty()) {
      text += fmt::format("# HELP saddlenet_{0} {1}\n# TYPE saddlenet_{0} {2}\n", name, help,
                          name.ends_with("_total") ? "counter" : "gauge");
    }
  };
  head("agent_state", "Always 1; the label is the agent's state.");
  for (const auto& [agent, label] : listed) {
    text.append("saddlenet_agent_state{agent=\"").append(label).append("\",state=\"");
    text.append(state_name(agent->state)).append("\"} 1\n");
  }
  const auto family = [&](std::string_view name, const char* help, auto member) {
    head(name, help);
    std::array<char, 32> digits{};
    for (const auto& [agent, label] : listed) {
      text.append("saddlenet_").append(name).append("{agent=\"").append(label).append("\"} ");
      text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), agent->sample.*member).ptr) +=
          '\n';
    }
  };
  family("agent_round", "The agent's round.", &AgentSample::round);
  family("agent_waiting_seconds", "The length of its present wait.", &AgentSample::waiting_seconds);
  family("agent_solve_seconds_total", "Time in local solves.", &AgentSample::solve_seconds);
  family("agent_wait_seconds_total", "Time waiting for neighbours.", &AgentSample::wait_seconds);
  family("agent_sent_messages_total", "Messages sent to neighbours.", &AgentSample::messages_sent);
  family("agent_sent_bytes_total", "Bytes sent to neighbours.", &AgentSample::bytes_sent);
  family("agent_resends_total", "Messages sent again.", &AgentSample::resends);
  family("agent_dropped_messages_total", "Malformed, oversized, stale or far-future messages.",
         &AgentSample::dropped);
  return text;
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
  all.begin("members_unconfirmed", "Those for which the last cycle kept room, as they had not confirmed.")
      .add(static_cast<double>(last.unconfirmed_count));
  all.begin("member_absent", "Always 1; the labels say who was left out of the last cycle, and why.");
  for (const auto& [name, reason] : last.absent) {
    all.add(1, {{"agent", name}, {"reason", reason}});
  }
}

}  // namespace

std::string metrics_text(const RunView& view, AgentSeries detail) {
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
    all.add(static_cast<double>(view.count_of(state)), {{"state", std::string(state_name(state))}});
  }
  all.begin("sent_bytes_total", "Bytes that all processes have sent to others.", MetricType::Counter)
      .add(static_cast<double>(view.bytes_sent));
  if (!view.workers.empty()) {
    add_workers(all, view.workers);
  }
  return all.text() + agent_series(view, detail);
}

}  // namespace saddlenet
