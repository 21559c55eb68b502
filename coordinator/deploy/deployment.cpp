#include "coordinator/deploy/deployment.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <set>
#include <system_error>

#include "agent/shared/result/output_file.hpp"
#include "coordinator/deploy/folder.hpp"
#include "coordinator/deploy/split_problem.hpp"
#include "coordinator/telemetry/access.hpp"

namespace saddlenet {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kEditionLength = 12;
constexpr std::string_view kComposeName = "docker-compose.yml";

/// An agent that has left the problem is no longer trusted. An open network keeps the keys added by hand.
void prune_trust(const fs::path& folder, const Parties& parties, bool open) {
  fs::create_directory(folder);
  std::set<std::string> kept;
  for (const Party& party : parties.all()) {
    kept.insert(party.label);
  }
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const std::string stem = entry.path().stem();
    if (!kept.contains(stem) && (!open || stem.starts_with("agent-") || stem.starts_with("worker-"))) {
      fs::remove_all(entry.path());
    }
  }
}

void give_to_image_user(const fs::path& folder) {
  const auto give = [](const fs::path& path) {
    if (lchown(path.c_str(), kImageUser, kImageUser) != 0) {
      throw std::system_error(errno, std::generic_category(), "cannot change the owner of " + path.string());
    }
  };
  give(folder);
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
    give(entry.path());
  }
}

}  // namespace

Deployment write_deployment(const Problem& problem, const fs::path& folder, ComposeSettings settings) {
  const Parties parties = parties_of(problem, settings.workers, "worker");
  const std::string problem_text = coordinators_problem_json(problem, settings);
  claim_folder(folder, kComposeName, kComposeHeading);
  // Only a key's owner can read it, so the containers run as the owner, and never as root.
  const bool as_root = geteuid() == 0;
  settings.user =
      fmt::format("{}:{}", as_root ? uid_t{kImageUser} : geteuid(), as_root ? gid_t{kImageUser} : getegid());
  settings.edition = settings.every_seconds ? "standing" : random_token().substr(0, kEditionLength);
  // First, so that a folder left half written is still known as ours.
  write_output(folder / kComposeName, compose_yaml(parties, settings));

  Deployment deployment;
  const fs::path coordinator = folder / "coordinator";
  make_private_folder(coordinator);
  fs::create_directories(folder / "results");
  write_output(coordinator / "problem.json", problem_text);
  const Key coordinator_key = provide_key("coordinator", coordinator / "coordinator");
  if (settings.dashboard) {
    deployment.dashboard_url = fmt::format("http://127.0.0.1:{}/?token={}", settings.dashboard_port,
                                           provide_token(coordinator / "dashboard.env"));
  }
  prune_trust(coordinator / "trust", parties, problem.members.open);
  for (const Party& party : parties.all()) {
    const fs::path home = folder / (party.agent != nullptr ? "agents" : "workers") / party.label;
    make_private_folder(home);
    // At one stroke, since a running container may be reading them.
    write_output(coordinator / "trust" / (party.label + ".pub"),
                 public_text(provide_key(party.id, home / "agent")));
    write_output(home / "coordinator.pub", public_text(coordinator_key));
    if (party.agent == nullptr) {
      continue;
    }
    const AgentEntry& agent = *party.agent;
    if (agent.source) {
      write_output(home / "model.json", model_json(*agent.source));
      continue;
    }
    fs::create_directory(home / "results");
    if (!fs::exists(home / "model.json")) {
      deployment.missing_models.push_back(home / "model.json");
    }
  }
  if (as_root) {
    for (const char* part : {"coordinator", "agents", "workers", "results"}) {
      if (fs::exists(folder / part)) {
        give_to_image_user(folder / part);
      }
    }
  }
  return deployment;
}

}  // namespace saddlenet
