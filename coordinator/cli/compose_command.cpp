#include <fmt/core.h>

#include "agent/model/input_error.hpp"
#include "agent/result/text.hpp"
#include "coordinator/cli/command.hpp"
#include "coordinator/deploy/deployment.hpp"
#include "coordinator/seeding/seeding.hpp"

namespace saddlenet {
namespace {

class ComposeCommand : public Command {
 public:
  [[nodiscard]] std::string summary() const override {
    return "Write a Docker Compose deployment, with one container for each agent";
  }

  std::vector<Flag> flags() override {
    return {
        {"PROBLEM", "", &problem_path_, "The problem file", true},
        {"-o,--output", "DIR", &folder_, "A new folder, or an earlier deployment to bring up to date", true},
        {"--image", "NAME", &settings_.image, "The image built from docker/Dockerfile (default saddlenet)"},
        {"--dashboard-port", "PORT", &settings_.dashboard_port, "On the host's loopback (default 8080)"},
        {"--every", "SECONDS", &settings_.every_seconds,
         "Make it a standing network, which solves this often"},
        {"--no-dashboard", "", &no_dashboard_, "The coordinator then exits when the run ends"},
    };
  }

  int execute() override {
    if (settings_.dashboard_port < 1 || settings_.dashboard_port > 65535) {
      throw InputError("--dashboard-port must be from 1 to 65535");
    }
    if (settings_.image.empty()) {
      throw InputError("--image cannot be empty");
    }
    if (!(settings_.every_seconds.value_or(0) >= 0)) {
      throw InputError("--every cannot be negative");
    }
    settings_.dashboard = !no_dashboard_;
    const Problem problem = load_problem(problem_path_);
    print_warnings(problem.warnings);
    // A method that does not suit the problem is better refused here than in a container's log.
    resolve_options(problem);
    const Deployment deployment = write_deployment(problem, folder_, settings_);

    std::string text = fmt::format("Wrote a deployment of {} to {}.\n",
                                   counted(std::ssize(problem.agents), "agent"), folder_);
    for (const std::filesystem::path& model : deployment.missing_models) {
      text += fmt::format("A private agent's model is still needed at {}\n", model.string());
    }
    text += fmt::format("It needs the image {}, built from docker/Dockerfile.\n", settings_.image);
    text += fmt::format("Start it there with `docker compose up{}`; it writes results/result.json.\n",
                        settings_.every_seconds ? " --detach --remove-orphans"
                        : no_dashboard_         ? " --exit-code-from coordinator"
                                                : "");
    if (settings_.dashboard) {
      text += fmt::format("Dashboard: {}\n", deployment.dashboard_url);
    }
    write_error_stream(printable_lines(text));
    return 0;
  }

 private:
  std::string problem_path_;
  std::string folder_;
  ComposeSettings settings_;
  bool no_dashboard_ = false;
};

}  // namespace

std::unique_ptr<Command> make_compose_command() { return std::make_unique<ComposeCommand>(); }

}  // namespace saddlenet
