#include "coordinator/deploy/compose_file.hpp"

#include <fmt/core.h>

#include <set>

#include "agent/result/json_writer.hpp"

namespace saddlenet {
namespace {

// With the project's name around it, a container's name must still fit a DNS label.
constexpr std::size_t kLongestNamePart = 24;

/// A JSON string is a YAML string too; Compose would substitute for a single `$`.
std::string yaml_string(std::string_view text) {
  std::string doubled;
  for (const char letter : text) {
    doubled.append(letter == '$' ? 2 : 1, letter);
  }
  return JsonWriter().value(doubled).take();
}

std::string host_label(std::string_view name) {
  std::string label = "agent-";
  for (const char letter : name.substr(0, kLongestNamePart)) {
    if (letter >= 'A' && letter <= 'Z') {
      label += static_cast<char>(letter - 'A' + 'a');
    } else if ((letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9')) {
      label += letter;
    } else if (label.back() != '-') {
      label += '-';
    }
  }
  if (label.back() == '-') {
    label.pop_back();
  }
  return label;
}

int coordinator_port(const ComposeSettings& settings) {
  constexpr int kUsualPort = 7400;
  return settings.dashboard_port == kUsualPort ? kUsualPort + 1 : kUsualPort;
}

std::string coordinator_service(const ComposeSettings& settings) {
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
  std::string restart;
  if (settings.every_seconds) {
    text += fmt::format("      --every {} --history /results/history\n", *settings.every_seconds);
    restart = "    restart: unless-stopped\n";
  }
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
                     service, yaml_string(agent.name),
                     shares ? "SADDLENET_SHARE_VARIABLES: \"1\"\n      SADDLENET_ALLOW_CURVATURE: \"1\""
                            : "SADDLENET_OUTPUT: /results/result.json",
                     shares ? "" : fmt::format("      - ./agents/{}/results:/results\n", service));
}

}  // namespace

std::vector<std::string> service_names(const Problem& problem) {
  std::vector<std::string> names;
  std::set<std::string> taken;
  for (const AgentEntry& agent : problem.agents) {
    std::string name = host_label(agent.name);
    // A label never has two dashes in a row, so this meets no other agent's.
    if (!taken.insert(name).second) {
      name += fmt::format("--{}", names.size() + 1);
    }
    names.push_back(std::move(name));
  }
  return names;
}

std::string compose_yaml(const Problem& problem, const ComposeSettings& settings) {
  std::string text = fmt::format(R"({0}
x-container: &container
  image: {1}
  user: "{2}"
  labels: {{saddlenet.edition: "{3}"}}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-agent-settings: &agent-settings
  SADDLENET_COORDINATOR: tcp://coordinator:{4}
  SADDLENET_MODEL: /etc/saddlenet/model.json
  SADDLENET_KEY: /etc/saddlenet/agent.key
  SADDLENET_COORDINATOR_KEY: /etc/saddlenet/coordinator.pub
  SADDLENET_STATE_DIR: /var/lib/saddlenet/{3}

services:
)",
                                 kComposeHeading, yaml_string(settings.image), settings.user,
                                 settings.edition, coordinator_port(settings));
  text += coordinator_service(settings);
  const std::vector<std::string> services = service_names(problem);
  std::string volumes = "\nvolumes:\n";
  for (std::size_t agent = 0; agent < services.size(); ++agent) {
    text += agent_service(problem.agents[agent], services[agent]);
    volumes += fmt::format("  {}-state:\n", services[agent]);
  }
  return services.empty() ? text : text + volumes;
}

}  // namespace saddlenet
