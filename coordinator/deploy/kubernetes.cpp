#include "coordinator/deploy/kubernetes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "agent/model/input_error.hpp"
#include "agent/shared/io/codec.hpp"
#include "agent/shared/io/durable_file.hpp"
#include "agent/shared/result/output_file.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/deploy/folder.hpp"
#include "coordinator/deploy/manifests.hpp"
#include "coordinator/deploy/split_problem.hpp"

namespace saddlenet {
namespace {

namespace fs = std::filesystem;
using Role = Workload::Role;

constexpr std::string_view kHeading = "# A Saddlenet deployment, written by `saddlenet kubernetes`.";
// kubectl applies them in this order.
constexpr std::string_view kNetworkFile = "1-network.yaml";
constexpr std::string_view kSecretsFile = "2-secrets.yaml";
constexpr std::string_view kPodsFile = "3-pods.yaml";

/// Their public keys must fit one Secret.
constexpr std::ptrdiff_t kMostPods = 2'500;

void check_name(const std::string& name) {
  // A StatefulSet's name may have 52 characters, and an agent's label takes up to 38.
  constexpr std::size_t kLongest = 13;
  const auto is_letter = [](char letter) { return letter >= 'a' && letter <= 'z'; };
  const auto is_allowed = [&](char letter) {
    return is_letter(letter) || (letter >= '0' && letter <= '9') || letter == '-';
  };
  if (name.empty() || name.size() > kLongest || !is_letter(name.front()) || name.back() == '-' ||
      !std::ranges::all_of(name, is_allowed)) {
    throw InputError(fmt::format(
        "--name is up to {} small letters, digits and inner dashes, and begins with a letter", kLongest));
  }
}

std::string edition_of(std::string_view text) {
  constexpr std::size_t kBytes = 6;
  std::string edition;
  for (const unsigned char byte : digest(text).substr(0, kBytes)) {
    edition += fmt::format("{:02x}", byte);
  }
  return edition;
}

/// A generous guess from fleets with checkpoints. Most is the state of each price on each link.
double likely_bytes(const AgentEntry& agent, const Problem& problem) {
  constexpr double kPerAgent = 16'000;
  constexpr double kPerTerm = 50;
  // In the largest networks `splitting` remembers far fewer states.
  const double per_row = problem.agents.size() > 20'000 ? 3'000 : 8'000;
  double rows = 0;
  for (const int coupling : agent.couplings) {
    rows += static_cast<double>(problem.public_data->couplings[coupling].rhs.size());
  }
  return kPerAgent + per_row * rows + kPerTerm * static_cast<double>(agent.model_size);
}

/// By powers of two, so that a few more agents or workers do not replace every pod of a standing pool.
std::int64_t memory_mib(double bytes) {
  constexpr double kBaseMib = 48;
  return static_cast<std::int64_t>(std::bit_ceil(static_cast<std::uint64_t>(kBaseMib + bytes / (1U << 20U))));
}

class Writer {
 public:
  Writer(const Problem& problem, const KubernetesSettings& settings, const Parties& parties, fs::path keys)
      : problem_(problem),
        settings_(settings),
        parties_(parties),
        keys_(std::move(keys)),
        manifests_(settings.name, settings.image),
        coordinator_key_(provide_key("coordinator", keys_ / "coordinator")) {}

  KubernetesDeployment write(const fs::path& folder, const std::string& problem_text) {
    std::vector<std::string> models;
    std::string digests = digest(problem_text);
    for (const Party& party : parties_.agents) {
      digests += digest(models.emplace_back(party.agent->source ? model_json(*party.agent->source) : ""));
    }
    edition_ = settings_.every_seconds ? "standing" : edition_of(digests);
    for (std::size_t agent = 0; agent < models.size(); ++agent) {
      add_agent(parties_.agents[agent], models[agent]);
    }
    if (!parties_.workers.empty()) {
      add_workers();
    }
    add_coordinator(problem_text);
    std::string network = fmt::format("{}\n{}{}", kHeading, manifests_.network_policies(),
                                      manifests_.service(Role::kCoordinator));
    network += parties_.agents.empty() ? "" : manifests_.service(Role::kAgent);
    network += parties_.workers.empty() ? "" : manifests_.service(Role::kWorker);
    write_output(folder / kNetworkFile, network);
    store_file(folder / kSecretsFile, secrets_, true);
    write_output(folder / kPodsFile, pods_);
    return std::move(deployment_);
  }

 private:
  [[nodiscard]] Workload daemon(Role role, std::string name) const {
    return {.role = role,
            .name = std::move(name),
            .command = {"saddlenet-agent"},
            .environment = {
                {"SADDLENET_COORDINATOR",
                 fmt::format("tcp://{}:{}", manifests_.service_name(Role::kCoordinator), kCoordinatorPort)},
                {"SADDLENET_COORDINATOR_KEY", fmt::format("{}/coordinator.pub", kKeysFolder)},
                {"SADDLENET_LISTEN", fmt::format("tcp://*:{}", kPeerPort)}}};
  }

  /// Returns the secret key's text, and has the coordinator trust it.
  std::string key_of(const Party& party) {
    const Key key = provide_key(party.id, keys_ / party.label);
    trusted_[party.label + ".pub"] = public_text(key);
    return key_file_text(key);
  }

  void add_input(Workload& workload, const std::string& text) {
    secrets_ += manifests_.input_secrets(workload, text);
    // A mounted Secret follows its changes, but parts are joined only as the pod starts.
    workload.edition = settings_.every_seconds && workload.input_parts > 1 ? edition_of(text) : edition_;
  }

  void add_agent(const Party& party, const std::string& model) {
    Workload pod = daemon(Role::kAgent, fmt::format("{}-{}", settings_.name, party.label));
    pod.input_file = "model.json";
    pod.edition = edition_;
    pod.millicores = 100;
    pod.memory_mib = memory_mib(likely_bytes(*party.agent, problem_));
    pod.environment.insert(pod.environment.end(),
                           {{"SADDLENET_ID", party.id},
                            {"SADDLENET_KEY", fmt::format("{}/agent.key", kKeysFolder)},
                            {"SADDLENET_MODEL", fmt::format("{}/model.json", kInputFolder)},
                            {"SADDLENET_STATE_DIR", fmt::format("{}/{}", kStateFolder, edition_)}});
    if (party.agent->source) {
      pod.environment.insert(pod.environment.end(),
                             {{"SADDLENET_SHARE_VARIABLES", "1"}, {"SADDLENET_ALLOW_CURVATURE", "1"}});
      add_input(pod, model);
    } else {
      pod.environment.emplace_back("SADDLENET_OUTPUT", fmt::format("{}/result.json", kStateFolder));
      deployment_.missing_secrets.push_back(pod.name + "-input");
    }
    secrets_ += manifests_.secret(pod.name + "-keys", {{"agent.key", key_of(party)},
                                                       {"coordinator.pub", public_text(coordinator_key_)}});
    pods_ += manifests_.stateful_set(pod);
  }

  [[nodiscard]] double bytes_of_all() const {
    double bytes = 0;
    for (const AgentEntry& agent : problem_.agents) {
      bytes += likely_bytes(agent, problem_);
    }
    return bytes;
  }

  void add_workers() {
    Workload pool = daemon(Role::kWorker, parties_.worker_stem);
    pool.replicas = settings_.workers;
    pool.edition = edition_;
    pool.millicores = 1000;
    pool.memory_mib = memory_mib(bytes_of_all() / settings_.workers);
    pool.storage_gib = kWorkerStorageGib;
    pool.environment.insert(
        pool.environment.end(),
        {{"SADDLENET_WORKER", "1"}, {"SADDLENET_STATE_DIR", fmt::format("{}/worker", kStateFolder)}});
    Files keys = {{"coordinator.pub", public_text(coordinator_key_)}};
    for (const Party& worker : parties_.workers) {
      keys[worker.id + ".key"] = key_of(worker);
    }
    secrets_ += manifests_.secret(pool.name + "-keys", keys);
    pods_ += manifests_.stateful_set(pool);
  }

  void add_coordinator(const std::string& problem_text) {
    Workload pod{.role = Role::kCoordinator,
                 .name = manifests_.service_name(Role::kCoordinator),
                 .input_file = "problem.json"};
    pod.command = {"saddlenet", "coordinate", fmt::format("{}/problem.json", kInputFolder), "--listen",
                   fmt::format("tcp://*:{}", kCoordinatorPort), "--key",
                   fmt::format("{}/coordinator.key", kKeysFolder), "--trust", kTrustFolder, "--output",
                   fmt::format("{}/result.json", kStateFolder), "--dashboard",
                   fmt::format("0.0.0.0:{}", kDashboardPort), "--hold",
                   // Kubernetes waits five minutes before it moves a pod off a silent node.
                   "--peer-timeout", "600"};
    std::ranges::move(coordinator_flags(settings_, parties_, kStateFolder), std::back_inserter(pod.command));
    pod.millicores = 250;
    pod.memory_mib = memory_mib(bytes_of_all() / 8);  // It holds the models and the result, but no state.
    pod.storage_gib = kResultsStorageGib;
    add_input(pod, problem_text);
    const std::string token = provide_token(keys_ / "dashboard.env");
    secrets_ += manifests_.secret(pod.name + "-keys", {{"coordinator.key", key_file_text(coordinator_key_)},
                                                       {"dashboard-token", token}});
    secrets_ += manifests_.secret(pod.name + "-trust", trusted_);
    pods_ += manifests_.stateful_set(pod);
    deployment_.coordinator_pod = pod.name + "-0";
    deployment_.dashboard_url = fmt::format("http://127.0.0.1:{}/?token={}", kDashboardPort, token);
  }

  // Fixed, since Kubernetes refuses to change a StatefulSet's claims. Three checkpoints of 2 GiB fit the
  // first.
  static constexpr std::int64_t kWorkerStorageGib = 8;
  static constexpr std::int64_t kResultsStorageGib = 4;

  const Problem& problem_;
  const KubernetesSettings& settings_;
  const Parties& parties_;
  fs::path keys_;
  Manifests manifests_;
  Key coordinator_key_;
  std::string edition_;
  Files trusted_;
  std::string secrets_;
  std::string pods_;
  KubernetesDeployment deployment_;
};

}  // namespace

KubernetesDeployment write_kubernetes(const Problem& problem, const fs::path& folder,
                                      const KubernetesSettings& settings) {
  check_name(settings.name);
  const Parties parties = parties_of(problem, settings.workers, settings.name + "-worker");
  if (const auto pods = std::ssize(parties.agents) + settings.workers; pods > kMostPods) {
    throw InputError(fmt::format(
        "that would be {} pods, above the limit of {}{}", with_commas(pods), with_commas(kMostPods),
        settings.workers == 0 ? "; give --workers, to host many agents in each" : ""));
  }
  const std::string problem_text = coordinators_problem_json(problem, settings);
  claim_folder(folder, kNetworkFile, kHeading);
  if (fs::is_empty(folder)) {
    // First, so that a folder left half written is still known as ours.
    write_output(folder / kNetworkFile, fmt::format("{}\n", kHeading));
  }
  write_output(folder / ".gitignore", fmt::format("/keys/\n/{}\n", kSecretsFile));
  make_private_folder(folder / "keys");
  return Writer(problem, settings, parties, folder / "keys").write(folder, problem_text);
}

}  // namespace saddlenet
