#include <fmt/core.h>

#include "coordinator/cli/deploy_flags.hpp"
#include "coordinator/deploy/kubernetes.hpp"
#include "coordinator/deploy/manifests.hpp"

namespace saddlenet {
namespace {

class KubernetesCommand : public Command {
 public:
  [[nodiscard]] std::string summary() const override {
    return "Write Kubernetes manifests, with a pod for each agent or worker";
  }

  std::vector<Flag> flags() override {
    std::vector<Flag> flags = common_.flags(settings_);
    flags.push_back(
        {"--name", "NAME", &settings_.name, "Begins the name of every object (default saddlenet)"});
    return flags;
  }

  int execute() override {
    const Problem problem = common_.load(settings_);
    const KubernetesDeployment deployment = write_kubernetes(problem, common_.folder, settings_);

    std::string text = common_.first_line(problem);
    for (const std::string& secret : deployment.missing_secrets) {
      text += fmt::format(
          "A private agent's owner must run: kubectl create secret generic {} --from-file=model.json\n",
          secret);
    }
    text += fmt::format(R"(The cluster needs the image {0}, built from docker/Dockerfile.
Start it:   kubectl apply --server-side -f {1}
Dashboard:  kubectl port-forward {2} {3}, then {4}
Result:     kubectl exec {2} -- cat {5}/result.json
)",
                        settings_.image, common_.folder, deployment.coordinator_pod, kDashboardPort,
                        deployment.dashboard_url, kStateFolder);
    write_error_stream(printable_lines(text));
    return 0;
  }

 private:
  DeployFlags common_;
  KubernetesSettings settings_;
};

}  // namespace

std::unique_ptr<Command> make_kubernetes_command() { return std::make_unique<KubernetesCommand>(); }

}  // namespace saddlenet
