#include "coordinator/deploy/manifests.hpp"

#include <fmt/core.h>

#include <array>

#include "agent/shared/io/base64.hpp"
#include "coordinator/deploy/parties.hpp"
#include "coordinator/deploy/yaml_text.hpp"

namespace saddlenet {
namespace {

using Role = Workload::Role;

constexpr std::array kRoleNames = {"coordinator", "agent", "worker"};
constexpr std::size_t kPartBytes = 900'000;
constexpr const char* kConfinement =
    "{allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}";

/// SIGTERM would end the run, which the coordinator's successor can finish.
constexpr const char* kDetachment =
    "          lifecycle: {preStop: {exec: {command: [sh, -c, \"kill -USR1 1; sleep 5\"]}}}\n";

std::string part_name(const Workload& workload, std::size_t part) {
  return workload.input_parts == 1 ? workload.name + "-input"
                                   : fmt::format("{}-input-{}", workload.name, part);
}

std::string environment(const Workload& workload) {
  std::string text;
  if (workload.role == Role::kCoordinator) {
    text = fmt::format(
        "            - {{name: SADDLENET_DASHBOARD_TOKEN, valueFrom: {{secretKeyRef: {{name: {}-keys, key: "
        "dashboard-token}}}}}}\n",
        workload.name);
  } else if (workload.role == Role::kWorker) {
    text = fmt::format(
        R"(            - {{name: SADDLENET_ID, valueFrom: {{fieldRef: {{fieldPath: metadata.name}}}}}}
            - {{name: SADDLENET_KEY, value: "{}/$(SADDLENET_ID).key"}}
)",
        kKeysFolder);
  }
  for (const auto& [name, value] : workload.environment) {
    text += fmt::format("            - {{name: {}, value: {}}}\n", name, yaml_literal(value));
  }
  return text;
}

// A coordinator answers only once it has read its problem, so it gets ten minutes for that.
std::string probes(Role role) {
  const std::string action = role == Role::kCoordinator
                                 ? fmt::format("httpGet: {{path: /healthz, port: {}}}", kDashboardPort)
                                 : "exec: {command: [saddlenet-agent, --health]}";
  return fmt::format(
      R"(          startupProbe: {{{0}, periodSeconds: 2, timeoutSeconds: 5, failureThreshold: 300}}
          readinessProbe: {{{0}, periodSeconds: 10, timeoutSeconds: 5}}
          livenessProbe: {{{0}, periodSeconds: 20, timeoutSeconds: 10, failureThreshold: 6}}
)",
      action);
}

std::string mounts(const Workload& workload) {
  std::string text = fmt::format("            - {{name: state, mountPath: {}}}\n", kStateFolder);
  const auto mount = [&](const char* volume, const char* folder) {
    text += fmt::format("            - {{name: {}, mountPath: {}, readOnly: true}}\n", volume, folder);
  };
  mount("keys", kKeysFolder);
  if (workload.role == Role::kCoordinator) {
    mount("trust", kTrustFolder);
  }
  if (!workload.input_file.empty()) {
    mount("input", kInputFolder);
  }
  return text;
}

std::string volumes(const Workload& workload) {
  // Root owns the files, and the pod's group reads them. YAML versions disagree on octal.
  constexpr int kMode = 0440;
  std::string text;
  const auto secret = [&](const char* volume) {
    text += fmt::format("        - {{name: {0}, secret: {{secretName: {1}-{0}, defaultMode: {2}}}}}\n",
                        volume, workload.name, kMode);
  };
  secret("keys");
  if (workload.role == Role::kCoordinator) {
    secret("trust");
  }
  if (workload.input_parts > 1) {
    text += fmt::format(R"(        - {{name: input, emptyDir: {{}}}}
        - name: parts
          projected:
            defaultMode: {}
            sources:
)",
                        kMode);
    for (std::size_t part = 0; part < workload.input_parts; ++part) {
      text += fmt::format("              - secret: {{name: {}}}\n", part_name(workload, part));
    }
  } else if (!workload.input_file.empty()) {
    secret("input");
  }
  return text;
}

// Each worker uses all the cores that it finds.
std::string spreading(const std::string& labels) {
  return fmt::format(R"(      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {{matchLabels: {{{}}}}}
)",
                     labels);
}

std::string ports(Role role, const char* key) {
  return role == Role::kCoordinator
             ? fmt::format("[{{name: control, {0}: {1}}}, {{name: dashboard, {0}: {2}}}]", key,
                           kCoordinatorPort, kDashboardPort)
             : fmt::format("[{{name: peers, {}: {}}}]", key, kPeerPort);
}

}  // namespace

std::string Manifests::labels() const {
  return "app.kubernetes.io/name: saddlenet, app.kubernetes.io/instance: " + yaml_text(instance_);
}

std::string Manifests::labels(Role role) const {
  return labels() + ", app.kubernetes.io/component: " + kRoleNames.at(static_cast<int>(role));
}

std::string Manifests::head(const char* api_version, const char* kind, const std::string& name) const {
  return fmt::format("---\napiVersion: {}\nkind: {}\nmetadata:\n  name: {}\n  labels: {{{}}}\n", api_version,
                     kind, yaml_text(name), labels());
}

std::string Manifests::secret(const std::string& name, const Files& files) const {
  std::string text =
      head("v1", "Secret", name) + (files.empty() ? "type: Opaque\n" : "type: Opaque\ndata:\n");
  for (const auto& [file, content] : files) {
    text += fmt::format("  {}: {}\n", yaml_text(file), yaml_text(base64_of(content)));
  }
  return text;
}

std::string Manifests::input_secrets(Workload& workload, const std::string& text) const {
  workload.input_parts = (text.size() + kPartBytes - 1) / kPartBytes;
  std::string secrets;
  for (std::size_t part = 0; part < workload.input_parts; ++part) {
    const std::string file = workload.input_parts == 1 ? workload.input_file : fmt::format("{:04}", part);
    secrets += secret(part_name(workload, part), {{file, text.substr(part * kPartBytes, kPartBytes)}});
  }
  return secrets;
}

std::string Manifests::container(const Workload& workload) const {
  std::string command;
  for (const std::string& word : workload.command) {
    command += (word.starts_with('-') || command.empty() ? "\n            " : " ") + yaml_text(word) + ",";
  }
  return fmt::format(R"(        - name: saddlenet
          image: {}
          imagePullPolicy: IfNotPresent
          command: [{}
            ]
          env:
{}          ports: {}
          resources: {{requests: {{cpu: {}m, memory: {}Mi}}}}
          securityContext: {}
{}{}          volumeMounts:
{})",
                     yaml_text(image_), command, environment(workload), ports(workload.role, "containerPort"),
                     workload.millicores, workload.memory_mib, kConfinement, probes(workload.role),
                     workload.role == Role::kCoordinator ? kDetachment : "", mounts(workload));
}

std::string Manifests::joining_container(const Workload& workload) const {
  return fmt::format(R"(      initContainers:
        - name: join
          image: {0}
          imagePullPolicy: IfNotPresent
          command: [sh, -c, "cat /parts/* >{1}/{2}"]
          resources: {{requests: {{cpu: 50m, memory: 32Mi}}}}
          securityContext: {3}
          volumeMounts:
            - {{name: parts, mountPath: /parts, readOnly: true}}
            - {{name: input, mountPath: {1}}}
)",
                     yaml_text(image_), kInputFolder, workload.input_file, kConfinement);
}

std::string Manifests::stateful_set(const Workload& workload) const {
  return head("apps/v1", "StatefulSet", workload.name) +
         fmt::format(
             R"(spec:
  serviceName: {service}
  replicas: {replicas}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{{labels}}}
  template:
    metadata:
      labels: {{{labels}}}
      annotations: {{saddlenet/edition: "{edition}"}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: {user}
        runAsGroup: {user}
        fsGroup: {user}
        seccompProfile: {{type: RuntimeDefault}}
{spreading}{joining}      containers:
{container}      volumes:
{volumes}  volumeClaimTemplates:
    - metadata: {{name: state}}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {{requests: {{storage: {storage}Gi}}}}
)",
             fmt::arg("service", service_name(workload.role)), fmt::arg("replicas", workload.replicas),
             fmt::arg("labels", labels(workload.role) + ", saddlenet/set: " + workload.name),
             fmt::arg("edition", workload.edition), fmt::arg("user", kImageUser),
             fmt::arg("spreading", workload.role == Role::kWorker ? spreading(labels(workload.role)) : ""),
             fmt::arg("joining", workload.input_parts > 1 ? joining_container(workload) : ""),
             fmt::arg("container", container(workload)), fmt::arg("volumes", volumes(workload)),
             fmt::arg("storage", workload.storage_gib));
}

std::string Manifests::service_name(Role role) const {
  return fmt::format("{}-{}{}", instance_, kRoleNames.at(static_cast<int>(role)),
                     role == Role::kCoordinator ? "" : "s");
}

// Headless, so that the coordinator sees its callers' own addresses, which it passes on to their neighbours.
std::string Manifests::service(Role role) const {
  return head("v1", "Service", service_name(role)) + fmt::format(R"(spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{{}}}
  ports: {}
)",
                                                                 labels(role), ports(role, "port"));
}

std::string Manifests::network_policies() const {
  const std::string among_themselves = head("networking.k8s.io/v1", "NetworkPolicy", instance_ + "-members") +
                                       fmt::format(R"(spec:
  podSelector: {{matchLabels: {{{0}}}}}
  policyTypes: [Ingress, Egress]
  ingress:
    - from: [{{podSelector: {{matchLabels: {{{0}}}}}}}]
      ports: [{{protocol: TCP, port: {1}}}, {{protocol: TCP, port: {2}}}]
  egress:
    - to: [{{podSelector: {{matchLabels: {{{0}}}}}}}]
      ports: [{{protocol: TCP, port: {1}}}, {{protocol: TCP, port: {2}}}]
    # Name servers live in different places on different clusters.
    - ports: [{{protocol: UDP, port: 53}}, {{protocol: TCP, port: 53}}]
)",
                                                   labels(), kCoordinatorPort, kPeerPort);
  return among_themselves + head("networking.k8s.io/v1", "NetworkPolicy", instance_ + "-dashboard") +
         fmt::format(R"(spec:
  podSelector: {{matchLabels: {{{}}}}}
  policyTypes: [Ingress]
  ingress:
    - from: [{{namespaceSelector: {{}}, podSelector: {{matchLabels: {{saddlenet/watches: {}}}}}}}]
      ports: [{{protocol: TCP, port: {}}}]
)",
                     labels(Role::kCoordinator), yaml_text(instance_), kDashboardPort);
}

}  // namespace saddlenet
