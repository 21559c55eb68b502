#include <csignal>
#include <cstdlib>

#include "coordinator/cli/command.hpp"
#include "coordinator/telemetry/watch.hpp"

namespace saddlenet {
namespace {

class WatchCommand : public Command {
 public:
  [[nodiscard]] std::string summary() const override { return "Follow a run's dashboard in the terminal"; }

  std::vector<Flag> flags() override {
    return {
        {"ADDRESS", "", &options_.address,
         "The run's --dashboard, as HOST:PORT or as the URL that it printed", true},
        {"--json", "", &options_.json, "Print one status record a line"},
        {"--once", "", &options_.once, "Print the present state, and exit"},
        {"--token", "TOKEN", &options_.token, "The dashboard's token (or set SADDLENET_DASHBOARD_TOKEN)"},
        {"--timeout", "SECONDS", &options_.timeout_seconds,
         "Give up when nothing answers for this long (default 10)"},
    };
  }

  int execute() override {
    const char* token = std::getenv("SADDLENET_DASHBOARD_TOKEN");
    if (token != nullptr && options_.token.empty() && options_.address.find("?token=") == std::string::npos) {
      options_.token = token;
    }
    (void)std::signal(SIGPIPE, SIG_DFL);  // With nothing to save, `watch | head` may end quietly.
    watch_run(options_);
    return 0;
  }

 private:
  WatchOptions options_;
};

}  // namespace

std::unique_ptr<Command> make_watch_command() { return std::make_unique<WatchCommand>(); }

}  // namespace saddlenet
