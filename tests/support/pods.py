"""Kubernetes manifests under `podman kube play`, which runs Pods but has no controllers or Services."""

from __future__ import annotations

import base64
import copy
import os
import re
import resource
import shutil
from pathlib import Path

import yaml

from support.containers import docker, fresh_name
from support.programs import Json, run


def read_manifests(folder: Path) -> list[Json]:
    return [each for path in sorted(folder.glob("*.yaml")) for each in yaml.safe_load_all(path.read_text())]


def secrets_of(objects: list[Json]) -> dict[str, dict[str, str]]:
    return {
        each["metadata"]["name"]: {
            key: base64.b64decode(text).decode() for key, text in each.get("data", {}).items()
        }
        for each in objects
        if each["kind"] == "Secret"
    }


def environment_of(container: Json, pod_name: str, secrets: dict[str, dict[str, str]]) -> dict[str, str]:
    """As the kubelet sets it."""
    values: dict[str, str] = {}
    for entry in container.get("env", []):
        if "value" in entry:
            expanded = re.sub(
                r"\$\$|\$\((\w+)\)", lambda found: values[found[1]] if found[1] else "$", entry["value"]
            )
            values[entry["name"]] = expanded
        elif reference := entry["valueFrom"].get("secretKeyRef"):
            values[entry["name"]] = secrets[reference["name"]][reference["key"]]
        else:
            assert entry["valueFrom"] == {"fieldRef": {"fieldPath": "metadata.name"}}
            values[entry["name"]] = pod_name
    return values


def secret_object(name: str, files: dict[str, str]) -> Json:
    data = {key: base64.b64encode(text.encode()).decode() for key, text in files.items()}
    return {"apiVersion": "v1", "kind": "Secret", "metadata": {"name": name}, "data": data}


class Podman:
    """With storage and a network of its own, and no port of the host."""

    def __init__(self, folder: Path, image: str) -> None:
        self.folder, self.network = folder, fresh_name()
        self.pods: dict[str, Json] = {}
        self.files: list[Json] = []
        # By default it asks for higher limits than a machine may have.
        files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        (folder / "containers.conf").write_text(
            f'[containers]\ndefault_ulimits = ["nofile={files}:{files}", "nproc=4096:4096"]\n'
        )
        docker("save", "--output", folder / "image.tar", image)
        self("load", "--input", folder / "image.tar")
        self("network", "create", self.network)

    def __call__(self, *arguments: object, check: bool = True) -> str:
        places = ("--root", self.folder / "root", "--runroot", Path("/run", self.network))
        environment = {**os.environ, "CONTAINERS_CONF": str(self.folder / "containers.conf")}
        done = run("podman", *places, *arguments, env=environment, check=check)
        return str(done.stdout + (done.stderr if arguments[0] == "logs" else ""))

    def play(self, *objects: Json) -> None:
        path = self.folder / "play.yaml"
        path.write_text(yaml.safe_dump_all(objects))
        self("kube", "play", "--network", self.network, path)

    def apply(self, objects: list[Json]) -> None:
        secrets = secrets_of(objects)
        for stateful_set in (each for each in objects if each["kind"] == "StatefulSet"):
            for ordinal in range(stateful_set["spec"]["replicas"]):
                self._add_pod(stateful_set, f"{stateful_set['metadata']['name']}-{ordinal}", secrets)
        # The coordinator first, so that no look-up of its name is passed on to another server.
        self.play(*self.files, *reversed(self.pods.values()))

    def _add_pod(self, stateful_set: Json, name: str, secrets: dict[str, dict[str, str]]) -> None:
        pod = {"apiVersion": "v1", "kind": "Pod", **copy.deepcopy(stateful_set["spec"]["template"])}
        (container,) = pod["spec"]["containers"]
        container["env"] = [
            {"name": key, "value": text} for key, text in environment_of(container, name, secrets).items()
        ]
        del container["ports"]
        # Otherwise Podman 4.3 may try to remove an init container before it has seen it end.
        pod["metadata"]["annotations"]["io.podman.annotations.init.container.type"] = "always"
        for volume in pod["spec"]["volumes"]:
            # Podman 4.3 mounts a Secret's files still encoded, and has no projected volumes.
            if "emptyDir" not in volume:
                sources = volume.pop("projected", {}).get("sources") or [
                    {"secret": {"name": volume.pop("secret")["secretName"]}}
                ]
                data = {
                    key: text for source in sources for key, text in secrets[source["secret"]["name"]].items()
                }
                volume["configMap"] = {"name": f"{name}-{volume['name']}"}
                self.files.append(
                    {
                        "apiVersion": "v1",
                        "kind": "ConfigMap",
                        "metadata": dict(volume["configMap"]),
                        "data": data,
                    }
                )
        for claim in stateful_set["spec"]["volumeClaimTemplates"]:
            volume_name = claim["metadata"]["name"]
            pod["spec"]["volumes"].append(
                {"name": volume_name, "persistentVolumeClaim": {"claimName": f"{volume_name}-{name}"}}
            )
        # Podman resolves a pod's name, so the coordinator's takes that of its Service.
        is_coordinator = pod["metadata"]["labels"]["app.kubernetes.io/component"] == "coordinator"
        pod["metadata"]["name"] = stateful_set["spec"]["serviceName"] if is_coordinator else name
        self.pods[pod["metadata"]["name"]] = pod

    def inside(self, pod: str, *command: object, check: bool = True) -> str:
        return self("exec", f"{pod}-saddlenet", *command, check=check)

    def address(self, pod: str) -> str:
        return self(
            "inspect",
            "--format",
            "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}",
            f"{pod}-saddlenet",
        ).strip()

    def reschedule(self, pod: str) -> None:
        self("pod", "rm", "--force", "--time", 0, pod)
        self.play(*self.files, self.pods[pod])

    def close(self) -> None:
        self("pod", "rm", "--all", "--force", "--time", 0, check=False)
        self("network", "rm", "--force", self.network, check=False)
        self("rmi", "--all", "--force", check=False)
        shutil.rmtree(Path("/run", self.network), ignore_errors=True)
