#include "coordinator/deploy/compose_file.hpp"

#include <fmt/format.h>

#include "coordinator/deploy/yaml_text.hpp"

namespace saddlenet {
namespace {

int coordinator_port(const ComposeSettings& settings) {
  constexpr int kUsualPort = 7400;
  return settings.dashboard_port == kUsualPort ? kUsualPort + 1 : kUsualPort;
}

std::string coordinator_service(const ComposeSettings& settings, const Parties& parties) {
  std::string text = fmt::format(R"(  coordinator:
    <<: *container
    volumes:
      - ./coordinator:/etc/saddlenet:ro
      - ./results:/results
    command: >-
      saddlenet coordinate /etc/saddlenet/problem.json --listen tcp://0.0.0.0:{}
      --key /etc/saddlenet/coordinator.key --trust /etc/saddlenet/trust -o /results/result.json
)",
                                 coordinator_port(settings));
  if (const std::vector<std::string> flags = coordinator_flags(settings, parties, "/results");
      !flags.empty()) {
    text += fmt::format("      {}\n", fmt::join(flags, " "));
  }
  std::string restart = settings.every_seconds ? "    restart: unless-stopped\n" : "";
  // Another count of workers replaces the container, whose successor then finishes the cycle.
  restart += settings.every_seconds && settings.workers > 0 ? "    stop_signal: SIGUSR1\n" : "";
  if (!settings.dashboard) {
    return text + restart + "    healthcheck: {disable: true}\n";
  }
  // While it holds the dashboard, only a crash ends it; otherwise a status such as `infeasible` would too.
  // The port is the same inside, so that its log gives the right address.
  return text + fmt::format(R"(      --dashboard 0.0.0.0:{0} --hold
{1}    env_file: coordinator/dashboard.env
    environment: {{SADDLENET_DASHBOARD_PORT: "{0}"}}
    ports: ["127.0.0.1:{0}:{0}"]
)",
                            settings.dashboard_port,
                            restart.empty() ? "    restart: \"on-failure:3\"\n" : restart);
}

// Its state folder has no edition, since the coordinator knows its models and so can tell a run with earlier
// data.
std::string worker_service(const Party& worker) {
  return fmt::format(R"(
  {0}:
    <<: *container
    restart: unless-stopped
    environment:
      <<: *daemon-settings
      SADDLENET_ID: {1}
      SADDLENET_WORKER: "1"
      SADDLENET_STATE_DIR: /var/lib/saddlenet/worker
    volumes:
      - ./workers/{0}:/etc/saddlenet:ro
      - {0}-state:/var/lib/saddlenet
)",
                     worker.label, yaml_literal(worker.id));
}

std::string agent_service(const AgentEntry& agent, const std::string& service) {
  const bool shares = agent.source != nullptr;
  return fmt::format(R"(
  {0}:
    <<: *container
    restart: unless-stopped
    environment:
      <<: *agent-settings
      SADDLENET_ID: {1}
      {2}
    volumes:
      - ./agents/{0}:/etc/saddlenet:ro
      - {0}-state:/var/lib/saddlenet
{3})",
                     service, yaml_literal(agent.name),
                     shares ? "SADDLENET_SHARE_VARIABLES: \"1\"\n      SADDLENET_ALLOW_CURVATURE: \"1\""
                            : "SADDLENET_OUTPUT: /results/result.json",
                     shares ? "" : fmt::format("      - ./agents/{}/results:/results\n", service));
}

}  // namespace

std::string compose_yaml(const Parties& parties, const ComposeSettings& settings) {
  std::string text = fmt::format(R"({0}
x-container: &container
  image: {1}
  user: "{2}"
  labels: {{saddlenet.edition: "{3}"}}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-daemon-settings: &daemon-settings
  SADDLENET_COORDINATOR: tcp://coordinator:{4}
  SADDLENET_KEY: /etc/saddlenet/agent.key
  SADDLENET_COORDINATOR_KEY: /etc/saddlenet/coordinator.pub

x-agent-settings: &agent-settings
  <<: *daemon-settings
  SADDLENET_MODEL: /etc/saddlenet/model.json
  SADDLENET_STATE_DIR: /var/lib/saddlenet/{3}

services:
)",
                                 kComposeHeading, yaml_literal(settings.image), settings.user,
                                 settings.edition, coordinator_port(settings));
  text += coordinator_service(settings, parties);
  std::string volumes;
  for (const Party& party : parties.all()) {
    text += party.agent != nullptr ? agent_service(*party.agent, party.label) : worker_service(party);
    volumes += fmt::format("  {}-state:\n", party.label);
  }
  return volumes.empty() ? text : text + "\nvolumes:\n" + volumes;
}

}  // namespace saddlenet
