// The subcommands of `saddlenet`, each in its own NAME_command.cpp. They describe their flags as data, so
// that only main.cpp includes the argument parser, which is slow to compile.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace saddlenet {

/// Where a flag's value is stored. A bool is a switch and takes no value; a vector may be repeated. A
/// function gets the text, and throws InputError with the rule that it breaks.
using FlagTarget = std::variant<bool*, int*, std::int64_t*, double*, std::string*, std::vector<std::string>*,
                                std::optional<int>*, std::optional<std::int64_t>*, std::optional<double>*,
                                std::function<void(const std::string&)>>;

struct Flag {
  std::string names;       ///< "-o,--output", or "PROBLEM" for a positional argument.
  std::string value_name;  ///< "FILE"; empty for a switch or a positional argument.
  FlagTarget target;
  std::string help;
  bool required = false;
  std::vector<std::string> choices;  ///< If any, the only values accepted.
  std::string group;                 ///< Its heading in --help.
};

class Command {
 public:
  virtual ~Command() = default;

  /// One line for --help.
  [[nodiscard]] virtual std::string summary() const = 0;
  /// Targets point into this object, and keep their value when the flag is absent.
  virtual std::vector<Flag> flags() = 0;
  /// Returns the exit code. An InputError is shown and gives 2; any other exception gives 1.
  virtual int execute() = 0;
};

std::unique_ptr<Command> make_run_command();
std::unique_ptr<Command> make_simulate_command();
std::unique_ptr<Command> make_coordinate_command();
std::unique_ptr<Command> make_check_command();
std::unique_ptr<Command> make_example_command();
std::unique_ptr<Command> make_import_command();
std::unique_ptr<Command> make_watch_command();
std::unique_ptr<Command> make_report_command();
std::unique_ptr<Command> make_compose_command();
std::unique_ptr<Command> make_kubernetes_command();
std::unique_ptr<Command> make_keygen_command();

}  // namespace saddlenet
