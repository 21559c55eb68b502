#include "coordinator/telemetry/screen.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/shared/result/text.hpp"
#include "coordinator/run/summary.hpp"
#include "coordinator/telemetry/cycle_log.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kPricesOnScreen = 2;
constexpr std::size_t kNoticesOnScreen = 2;
constexpr std::size_t kCyclesOnScreen = 4;

std::string_view state_style(AgentState state) {
  switch (state) {
    case AgentState::kLost:
      return "1;31";
    case AgentState::kSlow:
      return "1;33";
    case AgentState::kWaiting:
    case AgentState::kAbsent:
      return "33";
    default:
      return "0";
  }
}

std::string progress_bar(double progress, int width) {
  std::string bar;
  for (int cell = 0; cell < width; ++cell) {
    bar += cell + 1 <= progress * width ? "█" : "░";
  }
  return bar;
}

/// One error over the rounds so far, on a log scale from the tolerance to 1.
template <typename Error>
std::string sparkline(const std::vector<Measurement>& past, const Error& error_of, double tolerance,
                      int width) {
  constexpr std::array<std::string_view, 8> kLevels = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
  const double floor = tolerance > 0 ? std::min(tolerance, 0.1) : 1e-8;
  std::string line;
  for (int cell = 1; cell <= width && !past.empty(); ++cell) {
    const double round = static_cast<double>(past.back().round) * cell / width;
    const auto found =
        std::ranges::lower_bound(past, static_cast<std::int64_t>(round), {}, &Measurement::round);
    const double error = error_of(found == past.end() ? past.back() : *found);
    const double height = 1 - std::log(std::clamp(error, floor, 1.0)) / std::log(floor);
    line += kLevels.at(static_cast<std::size_t>(std::ceil(height * 7)));
  }
  return line;
}

std::string state_counts(const RunView& view) {
  std::string text;
  for (const AgentState state : kByUrgency) {
    if (const auto count = view.count_of(state); count > 0) {
      text += fmt::format("{}{} {}", text.empty() ? "" : ", ", with_commas(count), state_name(state));
    }
  }
  return text;
}

std::string awaited_names(const RunView& view, const AgentView& agent) {
  std::string names;
  if (agent.state == AgentState::kWaiting) {
    for (const int other : agent.sample.waiting_for) {
      names += (names.empty() ? "" : ", ") + printable(view.agents.at(other).name);
    }
  }
  return names;
}

class Screen {
 public:
  Screen(const RunView& view, const Terminal& terminal) : view_(view), terminal_(terminal) {}

  void add(std::string_view text, std::string_view style = "0") {
    const std::string line = cut_to(printable(text), terminal_.columns - 1);
    lines_.push_back(style == "0" ? line : styled(terminal_, style, line));
  }

  void add_paragraph(std::string_view text, std::string_view style) {
    for (const std::string& line : wrap_to(printable(text), terminal_.columns - 1)) {
      add(line, style);
    }
  }

  void add_cycles(const CyclesView& cycles) {
    add(fmt::format("cycle {}; {}", cycles.cycle, last_good_text(cycles)));
    for (std::size_t place = 0; place < std::min(kCyclesOnScreen, cycles.history.size()); ++place) {
      add(cycle_line(cycles.history[place]), cycles.history[place].usable ? "2" : "33");
    }
  }

  void add_figures(const std::vector<Measurement>& past) {
    const int width = std::clamp(terminal_.columns - 28, 8, 60);
    add(fmt::format("{:<11}{:<10}{}", "progress", fmt::format("{:.0f}%", std::floor(100 * view_.progress)),
                    progress_bar(view_.progress, width)));
    const double rate = view_.rounds_per_second;
    add(fmt::format("{:<11}{} after {}, {} per second", "round", with_commas(view_.round),
                    duration_text(view_.seconds),
                    rate < 10 ? fmt::format("{:.1f}", rate) : with_commas(std::llround(rate))));
    if (const auto& measured = view_.measured) {
      if (view_.target_gap) {
        add_plan(*measured, past, width);
      } else {
        add_residuals(*measured, past, width);
      }
      for (std::size_t place = 0; place < std::min(kPricesOnScreen, measured->prices.size()); ++place) {
        const NamedValues& price = measured->prices[place];
        add(fmt::format("{:<11}{}: {}", place == 0 ? "prices" : "", price.name,
                        values_in_brief(price.values)));
      }
    } else if (view_.target_gap) {
      add(fmt::format("{:<11}none yet", "best plan"));
    }
    add(fmt::format("{:<11}{}", "agents", state_counts(view_)) +
        (view_.workers.empty() ? "" : " on " + counted(std::ssize(view_.workers), "worker")));
  }

  void add_agents() {
    std::vector<const AgentView*> listed;
    int name_width = 5;
    for (const AgentState state : kByUrgency) {
      for (const AgentView& agent : view_.agents) {
        if (agent.state == state && std::ssize(listed) + std::ssize(lines_) + 4 < terminal_.rows) {
          listed.push_back(&agent);
          name_width = std::max(name_width, std::min(24, text_width(printable(agent.name))));
        }
      }
    }
    const auto row = [&](std::string_view name, auto... cells) {
      return fit_to(printable(name), name_width) +
             fmt::format(" {:<7} {:>9} {:>11} {:>8} {:>8} {:>8}  {}", cells...);
    };
    add("");
    add(row("agent", "state", "round", "cost", "solving", "waiting", "sent", "waiting for"), "1");
    for (const AgentView* agent : listed) {
      const AgentSample& sample = agent->sample;
      add(row(agent->name, state_name(agent->state), with_commas(sample.round),
              agent->is_private ? "private" : fmt::format("{:.5g}", sample.objective),
              duration_text(sample.solve_seconds), duration_text(sample.wait_seconds),
              bytes_text(static_cast<double>(sample.bytes_sent)), awaited_names(view_, *agent)),
          state_style(agent->state));
    }
    if (std::ssize(listed) < view_.agent_count()) {
      add(fmt::format("and {} more", with_commas(view_.agent_count() - std::ssize(listed))), "2");
    }
  }

  std::vector<std::string> take() {
    lines_.resize(std::min<std::size_t>(lines_.size(), std::max(1, terminal_.rows - 1)));
    return std::move(lines_);
  }

 private:
  void add_residuals(const Measurement& measured, const std::vector<Measurement>& past, int width) {
    add(fmt::format("{:<11}{:.9g}", "objective", measured.objective));
    for (const auto& [name, kind] : {std::pair{"coupling", &Residuals::coupling},
                                     {"agreement", &Residuals::agreement},
                                     {"gap", &Residuals::gap}}) {
      const auto residual = [member = kind](const Measurement& then) { return then.residuals.*member; };
      add(fmt::format("{:<11}{:<10.1e}{}", name, residual(measured),
                      sparkline(past, residual, view_.tolerance, width)));
    }
    if (!view_.trend.empty()) {
      add(fmt::format("{:<11}largest residual {}", "trend", view_.trend));
    }
  }

  void add_plan(const Measurement& measured, const std::vector<Measurement>& past, int width) {
    const auto gap = [](const Measurement& then) { return proved_gap(then).value_or(1); };
    add(fmt::format("{:<11}{:.9g}", "best plan", measured.objective));
    add(fmt::format("{:<11}{}", "bound",
                    measured.bound ? fmt::format("{:.9g}", *measured.bound) : "none yet"));
    add(fmt::format("{:<11}{:<10}{}", "gap", gap_text(proved_gap(measured)),
                    sparkline(past, gap, view_.target_gap.value_or(0), width)));
  }

  const RunView& view_;
  const Terminal& terminal_;
  std::vector<std::string> lines_;
};

}  // namespace

std::vector<std::string> screen_lines(const RunView& view, const std::vector<Measurement>& past,
                                      const Terminal& terminal) {
  Screen screen(view, terminal);
  screen.add(fmt::format("{}: {} ({}, tolerance {:g})", view.title, view.status, view.method, view.tolerance),
             "1");
  if (view.cycles) {
    screen.add_cycles(*view.cycles);
  }
  for (const std::string& alert : view.alerts) {
    screen.add_paragraph(alert, "1;33");
  }
  screen.add_paragraph(view.message, "1;33");
  for (std::size_t place = view.notices.size() - std::min(kNoticesOnScreen, view.notices.size());
       place < view.notices.size(); ++place) {
    screen.add(view.notices[place], "2");
  }
  screen.add("");
  screen.add_figures(past);
  screen.add_agents();
  return screen.take();
}

std::string log_line(const RunView& view) {
  std::string line = fmt::format("{}: round {}", view.status, with_commas(view.round));
  if (view.measured && view.target_gap) {
    line += fmt::format(", best plan {:.9g}, gap {}", view.measured->objective,
                        gap_text(proved_gap(*view.measured)));
  } else if (view.measured) {
    line += fmt::format(", objective {:.9g}, largest residual {:.1e}", view.measured->objective,
                        worst_residual(view.measured->residuals));
  }
  line += "; " + state_counts(view);
  if (view.cycles) {
    line = fmt::format("cycle {}, {}; {}", view.cycles->cycle, line, last_good_text(*view.cycles));
  }
  for (const std::string& alert : view.alerts) {
    line += "; " + alert;
  }
  return printable(view.message.empty() ? line : line + "; " + view.message);
}

}  // namespace saddlenet
