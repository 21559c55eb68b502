#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <array>
#include <charconv>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <exception>

#include "agent/model/input_error.hpp"
#include "agent/shared/io/heap.hpp"
#include "agent/shared/io/parent.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cli/command.hpp"

namespace saddlenet {
namespace {

constexpr int kFailureExit = 1;
constexpr int kUsageExit = 2;

// Stricter than the parser's own conversion, which reads 010 as octal and accepts nan.
void store(const std::string& text, double* target) { *target = parse_number(text); }

template <std::integral Integer>
void store(const std::string& text, Integer* target) {
  const char* end = text.data() + text.size();
  if (const auto read = std::from_chars(text.data(), end, *target);
      read.ec == std::errc{} && read.ptr == end) {
    return;
  }
  const double value = parse_number(text);  // Such as 1e6.
  if (value != std::floor(value)) {
    throw InputError("it must be a whole number");
  }
  if (std::abs(value) >= static_cast<double>(std::numeric_limits<Integer>::max())) {
    throw InputError("it is too large");
  }
  *target = static_cast<Integer>(value);
}

template <typename Value>
void store(const std::string& text, std::optional<Value>* target) {
  store(text, &target->emplace());
}

void store(const std::string& text, std::string* target) { *target = text; }

void store(const std::string& text, const std::function<void(const std::string&)>& target) { target(text); }

CLI::Option* add_flag(CLI::App& app, const Flag& flag, bool* target) {
  return app.add_flag(flag.names, *target, flag.help);
}

CLI::Option* add_flag(CLI::App& app, const Flag& flag, std::vector<std::string>* target) {
  const bool positional = !flag.names.starts_with('-');
  return app.add_option(flag.names, *target, flag.help)->allow_extra_args(positional);
}

template <typename Target>
CLI::Option* add_flag(CLI::App& app, const Flag& flag, const Target& target) {
  const std::string name = flag.names.substr(flag.names.find(',') + 1);
  const std::function<void(const std::string&)> accept = [name, target](const std::string& text) {
    try {
      store(text, target);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{} {}: {}", name, text, error.what()));
    }
  };
  return app.add_option_function(flag.names, accept, flag.help);
}

void declare(CLI::App& app, const Flag& flag) {
  CLI::Option* option =
      std::visit([&](const auto& target) { return add_flag(app, flag, target); }, flag.target);
  option->type_name(flag.value_name)->required(flag.required);
  if (!flag.choices.empty()) {
    option->check(CLI::IsMember(flag.choices).description(""));
  }
  if (!flag.group.empty()) {
    option->group(flag.group);
  }
}

int dispatch(int argc, char** argv) {
  CLI::App app("Saddlenet solves convex problems among agents that talk only to their neighbours.",
               "saddlenet");
  app.set_version_flag("--version", "saddlenet " SADDLENET_VERSION);
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(32);
  app.footer(
      "Exit codes: 0 solved, 1 failed or interrupted, 2 bad input or usage, 3 infeasible or unbounded,\n"
      "4 inaccurate, or stopped at a round or time limit.");

  const auto commands = std::to_array<std::pair<std::string, std::unique_ptr<Command>>>({
      {"run", make_run_command()},
      {"simulate", make_simulate_command()},
      {"coordinate", make_coordinate_command()},
      {"check", make_check_command()},
      {"example", make_example_command()},
      {"import", make_import_command()},
      {"watch", make_watch_command()},
      {"report", make_report_command()},
      {"compose", make_compose_command()},
      {"kubernetes", make_kubernetes_command()},
      {"keygen", make_keygen_command()},
  });
  for (const auto& [name, command] : commands) {
    CLI::App* subcommand = app.add_subcommand(name, command->summary());
    subcommand->footer("");
    for (const Flag& flag : command->flags()) {
      declare(*subcommand, flag);
    }
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    const auto chosen = app.get_subcommands();
    throw InputError(fmt::format("{}\nSee `saddlenet {}--help`.", error.what(),
                                 chosen.empty() ? "" : chosen.front()->get_name() + " "));
  }
  for (const auto& [name, command] : commands) {
    if (app.got_subcommand(name)) {
      return command->execute();
    }
  }
  write_error_stream(app.help());
  return kUsageExit;
}

int complain(const std::exception& error, int exit_code) {
  write_error_stream("error: " + printable_lines(error.what()) + "\n");
  return exit_code;
}

}  // namespace
}  // namespace saddlenet

int main(int argc, char** argv) {
  // A closed pipe or a departed viewer must not end the program before it has written its result.
  (void)std::signal(SIGPIPE, SIG_IGN);
  saddlenet::tune_heap();
  saddlenet::follow_parent();
  try {
    return saddlenet::dispatch(argc, argv);
  } catch (const saddlenet::InputError& error) {
    return saddlenet::complain(error, saddlenet::kUsageExit);
  } catch (const std::exception& error) {
    return saddlenet::complain(error, saddlenet::kFailureExit);
  }
}
