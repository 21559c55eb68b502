#include "coordinator/deploy/deployment.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <set>
#include <system_error>

#include "agent/io/keys.hpp"
#include "agent/model/input_error.hpp"
#include "agent/result/output_file.hpp"
#include "coordinator/deploy/split_problem.hpp"
#include "coordinator/telemetry/access.hpp"

namespace saddlenet {
namespace {

namespace fs = std::filesystem;

/// The user that docker/Dockerfile makes.
constexpr uid_t kImageUser = 10001;
constexpr std::size_t kEditionLength = 12;
constexpr std::string_view kComposeName = "docker-compose.yml";
constexpr std::string_view kTokenSetting = "SADDLENET_DASHBOARD_TOKEN=";

std::string first_line(const fs::path& file) {
  std::ifstream stream(file);
  std::string line;
  std::getline(stream, line);
  return line;
}

void claim_folder(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (!error && access(folder.c_str(), R_OK | W_OK | X_OK) != 0) {
    error.assign(errno, std::generic_category());
  }
  if (error) {
    throw InputError(fmt::format("cannot write the folder {}: {}", folder.string(), error.message()));
  }
  if (!fs::is_empty(folder) && first_line(folder / kComposeName) != kComposeHeading) {
    throw InputError(fmt::format("{} holds other files; name a new or empty folder, or an earlier deployment",
                                 folder.string()));
  }
}

/// Makes STEM.key and STEM.pub, unless they are there for that name already.
void provide_key(const std::string& name, const fs::path& stem) {
  const fs::path secret = fs::path(stem).concat(".key");
  const std::optional<Key> earlier =
      fs::exists(secret) ? std::optional(read_secret_key(secret)) : std::nullopt;
  write_key_pair(earlier && earlier->name == name ? *earlier : generate_key(name), stem);
}

std::string provide_token(const fs::path& file) {
  const std::string line = first_line(file);
  if (line.starts_with(kTokenSetting)) {
    return line.substr(kTokenSetting.size());
  }
  std::string token = random_token();
  write_output(file, fmt::format("{}{}\n", kTokenSetting, token));
  return token;
}

void make_private_folder(const fs::path& folder) {
  fs::create_directories(folder);
  fs::permissions(folder, fs::perms::owner_all);
}

/// An agent that has left the problem is no longer trusted. An open network keeps the keys added by hand.
void prune_trust(const fs::path& folder, const std::vector<std::string>& services, bool open) {
  fs::create_directory(folder);
  const std::set<std::string> kept(services.begin(), services.end());
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const std::string stem = entry.path().stem();
    if (!kept.contains(stem) && (!open || stem.starts_with("agent-"))) {
      fs::remove_all(entry.path());
    }
  }
}

/// At one stroke, since a running container may be reading it.
void copy_public_key(const fs::path& from, const fs::path& to) {
  const Key key = read_key(from);
  write_output(to, key_file_text({key.name, key.public_key}));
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
  claim_folder(folder);
  // Only a key's owner can read it, so the containers run as the owner, and never as root.
  const bool as_root = geteuid() == 0;
  settings.user = fmt::format("{}:{}", as_root ? kImageUser : geteuid(), as_root ? kImageUser : getegid());
  settings.edition = settings.every_seconds ? "standing" : random_token().substr(0, kEditionLength);
  // First, so that a folder left half written is still known as ours.
  write_output(folder / kComposeName, compose_yaml(problem, settings));

  Deployment deployment;
  const fs::path coordinator = folder / "coordinator";
  make_private_folder(coordinator);
  fs::create_directories(folder / "results");
  write_output(coordinator / "problem.json",
               public_problem_json(problem, settings.every_seconds.has_value()));
  provide_key("coordinator", coordinator / "coordinator");
  if (settings.dashboard) {
    deployment.dashboard_url = fmt::format("http://127.0.0.1:{}/?token={}", settings.dashboard_port,
                                           provide_token(coordinator / "dashboard.env"));
  }
  const std::vector<std::string> services = service_names(problem);
  prune_trust(coordinator / "trust", services, problem.members.open);
  for (std::size_t index = 0; index < services.size(); ++index) {
    const AgentEntry& agent = problem.agents[index];
    const fs::path home = folder / "agents" / services[index];
    make_private_folder(home);
    provide_key(agent.name, home / "agent");
    copy_public_key(home / "agent.pub", coordinator / "trust" / (services[index] + ".pub"));
    copy_public_key(coordinator / "coordinator.pub", home / "coordinator.pub");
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
    for (const char* part : {"coordinator", "agents", "results"}) {
      give_to_image_user(folder / part);
    }
  }
  return deployment;
}

}  // namespace saddlenet
