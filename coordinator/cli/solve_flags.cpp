#include <algorithm>
#include <array>
#include <cmath>

#include "agent/model/input_error.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cli/method_flag.hpp"
#include "coordinator/cli/solving.hpp"

namespace saddlenet {
namespace {

using Override = std::function<void(SolverOptions&)>;

double positive_number(std::string_view text) {
  const double value = parse_number(text);
  if (value <= 0) {
    throw InputError("it must be above 0");
  }
  return value;
}

std::int64_t count_up_to(std::string_view text, double most) {
  const double value = parse_number(text);
  if (value < 1 || value > most || value != std::floor(value)) {
    throw InputError("it must be a whole number from 1 to " + with_commas(static_cast<std::int64_t>(most)));
  }
  return static_cast<std::int64_t>(value);
}

Override method_override(const std::string& text) {
  return [method = method_flag(text)](SolverOptions& options) { options.method = method; };
}

template <std::optional<double> SolverOptions::*Member>
Override nonnegative_override(const std::string& text) {
  const double value = parse_number(text);
  if (value < 0) {
    throw InputError("it cannot be negative");
  }
  return [value](SolverOptions& options) { options.*Member = value; };
}

Override consensus_step_override(const std::string& text) {
  return [step = positive_number(text)](SolverOptions& options) {
    options.consensus_step = step;
    options.averaging_options_given = true;
  };
}

Override learning_rate_override(const std::string& text) {
  using Named = std::pair<std::string_view, RateSchedule>;
  constexpr std::array<Named, 6> kSchedules = {{{"doubling", RateSchedule::kDoubling},
                                                {"constant", RateSchedule::kConstant},
                                                {"inverse_sqrt", RateSchedule::kInverseSqrt},
                                                {"1/sqrt(t)", RateSchedule::kInverseSqrt},
                                                {"harmonic", RateSchedule::kHarmonic},
                                                {"1/t", RateSchedule::kHarmonic}}};
  const std::size_t colon = text.find(':');
  const auto* named = std::ranges::find(kSchedules, text.substr(0, colon), &Named::first);
  RateSchedule schedule = RateSchedule::kConstant;
  double scale = 1;
  if (named != kSchedules.end()) {
    schedule = named->second;
    scale = colon == std::string::npos ? 1 : positive_number(text.substr(colon + 1));
  } else if (text.find_first_of("+-.0123456789") == 0) {
    scale = positive_number(text);
  } else {
    throw InputError(
        "write a number, or doubling, constant, inverse_sqrt or harmonic with an optional :SCALE");
  }
  return [schedule, scale](SolverOptions& options) {
    options.rate_schedule = schedule;
    options.rate_scale = scale;
    options.averaging_options_given = true;
  };
}

Override dual_radius_override(const std::string& text) {
  RadiusRule rule = text == "auto" ? RadiusRule::kAuto : RadiusRule::kNone;
  double radius = 0;
  if (text != "auto" && text != "none") {
    rule = RadiusRule::kGiven;
    radius = positive_number(text);
  }
  return [rule, radius](SolverOptions& options) {
    options.radius_rule = rule;
    options.dual_radius = radius;
    options.averaging_options_given = true;
  };
}

template <typename Member, typename Value>
Override assignment(Member SolverOptions::*member, Value value) {
  return [member, value](SolverOptions& options) { options.*member = value; };
}

}  // namespace

std::vector<Flag> solve_flags(SolveSettings& settings) {
  const auto solver = [&settings](const char* name, const char* value, Override (*parse)(const std::string&),
                                  const std::string& help) {
    const std::function<void(const std::string&)> accept = [&settings, parse](const std::string& text) {
      settings.overrides.push_back(parse(text));
    };
    return Flag{name, value, accept, help, false, {}, "Solver (these override the problem file)"};
  };
  const auto watching = [](const char* name, const char* value, FlagTarget target, const char* help) {
    return Flag{name, value, std::move(target), help, false, {}, "Watching"};
  };
  DashboardOptions& dashboard = settings.telemetry.dashboard;
  return {
      {"PROBLEM", "", &settings.problem_path, "The problem file", true},
      {"-o,--output", "FILE", &settings.output_path, "Write the result here; - is standard output"},
      {"--csv", "DIR", &settings.table_folder, "Write the variables and prices as tables in this folder"},
      {"--multipliers", "", &settings.multipliers,
       "Add those of each agent's own bounds and constraints to the result"},
      {"--warm-start", "RESULT", &settings.warm_start_path, "Start from an earlier result"},
      solver("--method", "NAME", method_override, method_list("or")),
      solver("--tolerance", "X", nonnegative_override<&SolverOptions::tolerance>,
             "Bound on every residual; 0 runs exactly --max-rounds"),
      solver("--gap", "X", nonnegative_override<&SolverOptions::gap>,
             "With integer variables, stop once the plan is proved this near to the best"),
      solver(
          "--max-rounds", "N",
          [](const std::string& text) {
            return assignment(&SolverOptions::max_rounds, count_up_to(text, 1e15));
          },
          "Stop after this many rounds"),
      solver(
          "--time-limit", "SECONDS",
          [](const std::string& text) {
            return assignment(&SolverOptions::time_limit_seconds, positive_number(text));
          },
          "Stop after this long"),
      solver("--consensus-step", "X", consensus_step_override,
             "The averaging methods' step toward the neighbours"),
      solver("--learning-rate", "RULE", learning_rate_override,
             "A number, or doubling, constant, inverse_sqrt or harmonic[:SCALE]"),
      solver("--dual-radius", "R", dual_radius_override, "Bound on the prices: a number, auto or none"),
      solver(
          "--mixing-exchanges", "N",
          [](const std::string& text) {
            return assignment(&SolverOptions::mixing_exchanges, static_cast<int>(count_up_to(text, 1e4)));
          },
          "Averaging exchanges per iteration of dual_decomposition"),
      watching("-q,--quiet", "", &settings.telemetry.quiet, "Print only what went wrong"),
      watching("--trace", "FILE.csv", &settings.telemetry.trace_path, "Write one row per measured round"),
      watching("--dashboard", "HOST:PORT", &dashboard.address,
               "Serve the live page, the API and the metrics"),
      watching("--dashboard-token", "TOKEN", &dashboard.token,
               "Demand this token (or set SADDLENET_DASHBOARD_TOKEN)"),
      watching("--hold", "", &settings.hold, "Keep the dashboard up after the run, until Ctrl-C"),
      watching("--insecure", "", &dashboard.insecure,
               "Allow addresses other than loopback with no token or keys"),
  };
}

}  // namespace saddlenet
