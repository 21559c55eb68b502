#include "coordinator/cli/solving.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <new>
#include <utility>

#include "agent/model/input_error.hpp"
#include "agent/shared/io/signals.hpp"
#include "agent/shared/result/output_file.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/run/result_reader.hpp"
#include "coordinator/run/summary.hpp"
#include "coordinator/run/tables.hpp"
#include "coordinator/run/warm_start.hpp"
#include "coordinator/seeding/seeding.hpp"

namespace saddlenet {
namespace {

/// Breaks the summary's labelled lines between words, keeping their text in its column.
std::string fitted(std::string_view text, int columns) {
  const std::size_t indent = summary_line("", "").size() - 1;
  std::string lines;
  for (std::size_t end = 0; (end = text.find('\n')) != std::string_view::npos; text.remove_prefix(end + 1)) {
    if (!text.starts_with("  ")) {
      lines += text.substr(0, end + 1);
      continue;
    }
    std::string label(text.substr(0, indent));
    for (const std::string& part :
         wrap_to(text.substr(indent, end - indent), columns - static_cast<int>(indent))) {
      lines += std::exchange(label, std::string(indent, ' ')) + part + "\n";
    }
  }
  return lines;
}

}  // namespace

Solving::Solving(SolveSettings settings, bool simulated) : settings_(std::move(settings)) {
  DashboardOptions& dashboard = settings_.telemetry.dashboard;
  if (settings_.hold && dashboard.address.empty()) {
    throw InputError("--hold keeps the dashboard up, so it needs --dashboard HOST:PORT");
  }
  if (const char* token = std::getenv("SADDLENET_DASHBOARD_TOKEN");
      token != nullptr && dashboard.token.empty()) {
    dashboard.token = token;
  }
  problem_ = read_problem();
  check_outputs();
  const std::string& earlier = settings_.warm_start_path;
  const std::string warm_start_note = earlier.empty() ? "" : apply_warm_start(problem_, earlier);
  plan_ = plan_run(problem_);
  if (!settings_.table_folder.empty()) {
    prepare_table_folder(settings_.table_folder);
  }
  const std::string title = std::filesystem::path(settings_.problem_path).stem();
  telemetry_ = std::make_unique<Telemetry>(settings_.telemetry, title, problem_, plan_.options, simulated);
  announce(warm_start_note);
}

// The program is about to end, and freeing many agents' models and answers one by one would only delay that.
Solving::~Solving() {
  telemetry_.reset();
  [[maybe_unused]] static const auto* const kept =
      new (std::nothrow) std::pair(std::move(problem_), std::move(result_));
}

Problem Solving::read_problem() {
  Problem problem = load_problem(settings_.problem_path, Strictness::kSpareOptional);
  if (std::exchange(warnings_, problem.warnings) != problem.warnings) {
    print_warnings(problem.warnings);
  }
  for (const auto& change : settings_.overrides) {
    change(problem.solver);
  }
  problem.solver.multipliers = problem.solver.multipliers || settings_.multipliers;
  return problem;
}

Outset Solving::outset(Ledger ledger) {
  Outset outset{.problem = problem_, .plan = std::move(plan_), .ledger = std::move(ledger)};
  // Where nobody can be left out, the problem has its warm start already.
  if (!settings_.warm_start_path.empty() &&
      (settings_.telemetry.standing || problem_.has_optional_agents())) {
    Result earlier = read_result(settings_.warm_start_path);
    earlier.cycle = 0;  // Its horizon is taken to be ours.
    outset.memory.note_point(earlier);
    if (is_usable(earlier)) {
      outset.ledger.note_earlier(earlier);
    }
  }
  return outset;
}

void Solving::check_outputs() const {
  const std::string& output = settings_.output_path;
  const std::string& trace = settings_.telemetry.trace_path;
  std::vector<std::pair<std::string, std::string_view>> written = {{output, "-o"}, {trace, "--trace"}};
  if (!settings_.table_folder.empty()) {
    for (const std::string& table : table_paths(settings_.table_folder)) {
      written.emplace_back(table, "--csv");
    }
  }
  for (const auto& [path, flag] : written) {
    check_distinct(path, flag, settings_.problem_path, "the problem");
    for (const std::string& file : problem_.files) {
      check_distinct(path, flag, file, "a file that the problem reads");
    }
    // A result may replace the one that it started from.
    if (flag != "-o") {
      check_distinct(path, flag, settings_.warm_start_path, "the warm start");
      check_distinct(path, flag, output, "the result");
    }
    if (flag == "--csv") {
      check_distinct(path, flag, trace, "the trace");
    }
  }
  for (const std::string& file : problem_.files) {
    if (!settings_.table_folder.empty() && may_be_named_table(settings_.table_folder, file)) {
      throw InputError(
          fmt::format("--csv might overwrite {}, which the problem reads; choose another place", file));
    }
  }
  if (!output.empty()) {
    check_output(output);
  }
}

void Solving::announce(const std::string& warm_start_note) const {
  std::string text;
  if (!settings_.telemetry.quiet) {
    const double tolerance = plan_.options.tolerance.value_or(0);
    text = problem_.members.open
               ? fmt::format("Solving {}, with open membership\n", printable(settings_.problem_path))
               : fmt::format("Solving {}: {}, {}, {}\n", printable(settings_.problem_path),
                             counted(std::ssize(problem_.agents), "agent"), method_name(plan_.options),
                             tolerance > 0
                                 ? fmt::format("tolerance {:g}", tolerance)
                                 : "exactly " + counted(plan_.options.max_rounds.value_or(0), "round"));
    if (problem_.solver.method == nullptr && plan_.options.method != nullptr &&
        !plan_.options.method->traits.high_accuracy) {
      text += fmt::format("auto picked {}; its error falls slowly, and the tolerance is {:g}\n",
                          printable(plan_.options.choice), tolerance);
    }
    text += warm_start_note;
  }
  if (const std::string url = telemetry_->dashboard_url(); !url.empty()) {
    text += "Dashboard: " + printable(url) + "\n";
  }
  write_error_stream(text);
}

bool Solving::store(std::shared_ptr<Result> result) {
  if (settings_.hold) {
    // From here on, a signal waits for finish(); whoever sees the result file may send one at once.
    const sigset_t signals = stop_signals();
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  }
  result_ = std::move(result);

  if (const std::string& path = settings_.output_path; !path.empty()) {
    const std::string json = result_json(*result_);
    try {
      write_output(path, json);
    } catch (const std::runtime_error& error) {
      if (path == "-") {
        throw;
      }
      output_faults_.push_back(fmt::format("{}; the result is on standard output instead", error.what()));
      write_output("-", json);
    }
  }
  if (!settings_.table_folder.empty()) {
    try {
      write_tables(settings_.table_folder, *result_);
    } catch (const std::runtime_error& error) {
      output_faults_.emplace_back(error.what());
    }
  }
  return output_faults_.empty();
}

int Solving::finish(const std::string& closing_lines) {
  const bool all_written = output_faults_.empty();
  if (std::string fault = telemetry_->end_run(*result_); !fault.empty()) {
    output_faults_.push_back(std::move(fault));
  }
  telemetry_->publish(result_);
  const int code = exit_code(result_->status, result_->tolerance);
  const Terminal terminal = terminal_at(STDERR_FILENO);
  std::string text;
  if (!settings_.telemetry.quiet || code != 0) {
    text = settings_.telemetry.quiet ? "" : "\n";
    text += summary_text(*result_, terminal.coloured) + closing_lines;
    const std::string& output = settings_.output_path;
    if (output.empty() && settings_.table_folder.empty()) {
      text += summary_line("result", "not saved; add -o FILE or --csv DIR");
    } else if (all_written && !output.empty() && output != "-") {
      text += summary_line("result", printable(output));
    }
    if (all_written && !settings_.table_folder.empty()) {
      text += summary_line("tables", printable(settings_.table_folder));
    }
  }
  for (const std::string& fault : output_faults_) {
    text += "error: " + printable(fault) + "\n";
  }
  write_error_stream(terminal.interactive ? fitted(text, terminal.columns) : text);
  if (result_->status != Status::kInterrupted) {
    hold_dashboard();
  }
  return output_faults_.empty() ? code : 1;
}

void Solving::hold_dashboard() const {
  if (settings_.hold) {
    const sigset_t signals = stop_signals();
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    write_error_stream(
        fmt::format("Holding the dashboard at {} until Ctrl-C\n", printable(telemetry_->dashboard_url())));
    int received = 0;
    sigwait(&signals, &received);
  }
}

}  // namespace saddlenet
