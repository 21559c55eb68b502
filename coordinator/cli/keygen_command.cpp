#include <fmt/core.h>

#include <filesystem>

#include "agent/model/input_error.hpp"
#include "agent/shared/io/keys.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cli/command.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {
namespace {

class KeygenCommand final : public Command {
 public:
  [[nodiscard]] std::string summary() const override { return "Make keys for agents and the coordinator"; }

  std::vector<Flag> flags() override {
    return {
        {"NAME", "", &names_, "Agents to make keys for"},
        {"-o,--output", "DIR", &folder_,
         "The folder for coordinator.key and agents/NAME.key (default: keys)"},
        {"--coordinator", "", &coordinator_, "Make the coordinator's key"},
        {"--problem", "FILE", &problem_, "Make keys for the coordinator and every agent of this problem"},
    };
  }

  int execute() override {
    if (!problem_.empty()) {
      coordinator_ = true;
      for (const AgentEntry& agent : load_problem(problem_).agents) {
        names_.push_back(agent.name);
      }
    }
    if (names_.empty() && !coordinator_) {
      throw InputError("say whose keys to make: agents' names, --coordinator, or --problem FILE");
    }
    for (const std::string& name : names_) {
      if (name.empty() || valid_utf8(name) != name) {
        throw InputError(fmt::format("\"{}\" cannot be an agent's name", printable(name)));
      }
    }
    const std::filesystem::path folder = folder_;
    if (coordinator_) {
      provide("coordinator", folder / "coordinator");
    }
    for (const std::string& name : names_) {
      provide(name, folder / "agents" / file_stem(name));
    }
    return 0;
  }

 private:
  /// A lost secret cannot be made again, so none is ever replaced.
  static void provide(const std::string& name, const std::filesystem::path& stem) {
    const std::string path = printable(stem.string());
    if (std::filesystem::exists(stem.string() + ".key") || std::filesystem::exists(stem.string() + ".pub")) {
      write_error_stream(
          fmt::format("kept the key at {0}; delete {0}.key and {0}.pub for a new one\n", path));
    } else {
      write_key_pair(generate_key(name), stem);
      write_error_stream(fmt::format("wrote {0}.key (secret) and {0}.pub\n", path));
    }
  }

  std::vector<std::string> names_;
  std::string folder_ = "keys";
  std::string problem_;
  bool coordinator_ = false;
};

}  // namespace

std::unique_ptr<Command> make_keygen_command() { return std::make_unique<KeygenCommand>(); }

}  // namespace saddlenet
