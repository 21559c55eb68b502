// The text of Kubernetes objects, each a YAML document.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace saddlenet {

inline constexpr int kCoordinatorPort = 7400;
inline constexpr int kPeerPort = 7401;
inline constexpr int kDashboardPort = 8080;

/// Where a pod finds its files.
inline constexpr const char* kKeysFolder = "/etc/saddlenet/keys";
inline constexpr const char* kTrustFolder = "/etc/saddlenet/trust";
inline constexpr const char* kInputFolder = "/etc/saddlenet/input";
inline constexpr const char* kStateFolder = "/var/lib/saddlenet";

using Files = std::map<std::string, std::string>;

/// One StatefulSet. It mounts the Secret NAME-keys; with an input, NAME-input or its parts; and if it is the
/// coordinator, NAME-trust.
struct Workload {
  enum class Role : std::uint8_t { kCoordinator, kAgent, kWorker };

  Role role = Role::kAgent;
  std::string name;
  int replicas = 1;
  std::vector<std::string> command;
  std::vector<std::pair<std::string, std::string>> environment;
  std::string input_file;  ///< Empty if it has none.
  std::size_t input_parts = 1;
  std::string edition;  ///< When it changes, the pods are replaced.
  std::int64_t millicores = 0;
  std::int64_t memory_mib = 0;
  std::int64_t storage_gib = 1;
};

class Manifests {
 public:
  /// `instance` begins every name, and labels every object.
  Manifests(std::string instance, std::string image)
      : instance_(std::move(instance)), image_(std::move(image)) {}

  [[nodiscard]] std::string secret(const std::string& name, const Files& files) const;
  /// A Secret holds 1 MiB at most, so a larger input is cut into parts, which the pod joins as it starts.
  /// Sets `input_parts`.
  [[nodiscard]] std::string input_secrets(Workload& workload, const std::string& text) const;
  [[nodiscard]] std::string stateful_set(const Workload& workload) const;
  /// A headless Service, through which the pods of that role have their names.
  [[nodiscard]] std::string service(Workload::Role role) const;
  [[nodiscard]] std::string service_name(Workload::Role role) const;
  [[nodiscard]] std::string network_policies() const;

 private:
  [[nodiscard]] std::string head(const char* api_version, const char* kind, const std::string& name) const;
  [[nodiscard]] std::string labels() const;
  [[nodiscard]] std::string labels(Workload::Role role) const;
  [[nodiscard]] std::string container(const Workload& workload) const;
  [[nodiscard]] std::string joining_container(const Workload& workload) const;

  std::string instance_;
  std::string image_;
};

}  // namespace saddlenet
