#include <fmt/core.h>

#include "coordinator/cli/deploy_flags.hpp"
#include "coordinator/deploy/deployment.hpp"

namespace saddlenet {
namespace {

class ComposeCommand : public Command {
 public:
  [[nodiscard]] std::string summary() const override {
    return "Write a Docker Compose deployment, with a container for each agent or worker";
  }

  std::vector<Flag> flags() override {
    std::vector<Flag> flags = common_.flags(settings_);
    flags.push_back(
        {"--dashboard-port", "PORT", &settings_.dashboard_port, "On the host's loopback (default 8080)"});
    flags.push_back({"--no-dashboard", "", &no_dashboard_, "The coordinator then exits when the run ends"});
    return flags;
  }

  int execute() override {
    if (settings_.dashboard_port < 1 || settings_.dashboard_port > 65535) {
      throw InputError("--dashboard-port must be from 1 to 65535");
    }
    settings_.dashboard = !no_dashboard_;
    const Problem problem = common_.load(settings_);
    const Deployment deployment = write_deployment(problem, common_.folder, settings_);

    std::string text = common_.first_line(problem);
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
  DeployFlags common_;
  ComposeSettings settings_;
  bool no_dashboard_ = false;
};

}  // namespace

std::unique_ptr<Command> make_compose_command() { return std::make_unique<ComposeCommand>(); }

}  // namespace saddlenet
