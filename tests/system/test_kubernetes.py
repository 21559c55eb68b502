"""What `saddlenet kubernetes` writes: against Kubernetes's own schemas, and under Podman."""

import json
import os
import shutil
import urllib.request

import kubernetes_validate
import pytest

from bench import workloads
from support.cluster import numbers
from support.containers import image_of_this_build, make_base_image, why_no_containers
from support.pods import Podman, environment_of, read_manifests, secret_object, secrets_of
from support.processes import wait_until
from support.programs import ROOT, read_json, saddlenet, solve, write_json

TOWNS = read_json(ROOT / "docker" / "towns.json")
WITH_A_PRIVATE_ONE = TOWNS | {"agents": TOWNS["agents"] | {"$(HOME) & Co": {"private": True}}}
LARGE = workloads.fleet(7000, workloads.RANDOM)


def kubernetes(tmp_path, problem, *flags):
    return saddlenet(
        "kubernetes", write_json(tmp_path / "problem.json", problem), "-o", tmp_path / "out", *flags
    )


def written(tmp_path, problem, *flags):
    done = kubernetes(tmp_path, problem, *flags)
    assert done.returncode == 0, done.stderr
    return read_manifests(tmp_path / "out")


def of_kind(objects, kind):
    return {each["metadata"]["name"]: each for each in objects if each["kind"] == kind}


def selects(selector, labels):
    return selector.items() <= labels.items()


@pytest.mark.parametrize(
    ("problem", "flags", "pods"),
    [
        (WITH_A_PRIVATE_ONE, (), 5),
        (WITH_A_PRIVATE_ONE, ("--workers", 2, "--every", 60, "--name", "on"), 4),
        (LARGE, ("--workers", 4), 5),
    ],
    ids=["agents", "standing pool", "in parts"],
)
def test_the_manifests_are_valid_restricted_and_whole(tmp_path, problem, flags, pods):
    objects = written(tmp_path, problem, *flags)
    # Each takes a while, and those of one kind are alike.
    for each in {
        (each["kind"], "initContainers" in str(each.get("spec"))): each for each in objects
    }.values():
        kubernetes_validate.validate(each, kubernetes_validate.utils.latest_version(), strict=True)
    secrets, sets = secrets_of(objects), of_kind(objects, "StatefulSet")
    assert all(sum(map(len, files.values())) < 2**20 for files in secrets.values())
    assert sum(each["spec"]["replicas"] for each in sets.values()) == pods
    for name, stateful_set in sets.items():
        template = stateful_set["spec"]["template"]
        pod, labels = template["spec"], template["metadata"]["labels"]
        selected = [
            other for other, each in sets.items() if selects(each["spec"]["selector"]["matchLabels"], labels)
        ]
        assert selected == [name]
        assert selects(
            of_kind(objects, "Service")[stateful_set["spec"]["serviceName"]]["spec"]["selector"], labels
        )
        policies = [each["spec"] for each in of_kind(objects, "NetworkPolicy").values()]
        assert any(
            selects(each["podSelector"]["matchLabels"], labels) and "egress" in each for each in policies
        )
        assert pod["securityContext"]["runAsNonRoot"] and not pod["automountServiceAccountToken"]
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        for container in pod["containers"] + pod.get("initContainers", []):
            assert container["securityContext"] == {
                "allowPrivilegeEscalation": False,
                "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]},
            }
            assert container["resources"]["requests"].keys() == {"cpu", "memory"}
            assert {mount["name"] for mount in container["volumeMounts"]} <= {
                "state",
                *(each["name"] for each in pod["volumes"]),
            }
        assert {"startupProbe", "readinessProbe", "livenessProbe"} <= pod["containers"][0].keys()
        mounted = {volume["secret"]["secretName"] for volume in pod["volumes"] if "secret" in volume}
        assert mounted - secrets.keys() == ({f"{name}-input"} if "home-co" in name else set())


def test_the_check_of_schemas_can_fail(tmp_path):
    (pool,) = (
        each
        for each in written(tmp_path, TOWNS, "--workers", 1)
        if each["metadata"]["name"] == "saddlenet-worker"
    )
    pool["spec"]["template"]["spec"]["containers"][0]["livenesProbe"] = {}
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(pool, kubernetes_validate.utils.latest_version(), strict=True)


def test_a_pod_has_only_its_own_model_and_its_very_name(tmp_path):
    done = kubernetes(tmp_path, WITH_A_PRIVATE_ONE)
    assert "kubectl create secret generic saddlenet-agent-home-co-input --from-file=model.json" in done.stderr
    objects = read_manifests(tmp_path / "out")
    secrets = secrets_of(objects)
    assert "objective" not in secrets["saddlenet-coordinator-input"]["problem.json"]
    for name, agent in TOWNS["agents"].items():
        assert json.loads(secrets[f"saddlenet-agent-{name}-input"]["model.json"])["data"] == agent["data"]
    (container,) = of_kind(objects, "StatefulSet")["saddlenet-agent-home-co"]["spec"]["template"]["spec"][
        "containers"
    ]
    assert environment_of(container, "", secrets)["SADDLENET_ID"] == "$(HOME) & Co"
    assert (tmp_path / "out" / "2-secrets.yaml").stat().st_mode & 0o077 == 0


def test_a_large_problem_is_cut_into_secrets_that_join_again(tmp_path):
    secrets = secrets_of(written(tmp_path, LARGE, "--workers", 2))
    parts = sorted(item for name, files in secrets.items() if "-input-" in name for item in files.items())
    joined = json.loads("".join(text for _, text in parts))
    assert [key for key, _ in parts] == [f"{place:04}" for place in range(len(parts))]
    assert len(parts) > 1 and len(joined["models"]) == 1
    assert [each["data"] for each in joined["agents"].values()] == [
        each["data"] for each in LARGE["agents"].values()
    ]


def test_writing_again_replaces_pods_only_for_new_data_outside_a_standing_network(tmp_path):
    other = TOWNS | {"solver": {"tolerance": 1e-7}}
    first = written(tmp_path, TOWNS)
    assert written(tmp_path, TOWNS) == first
    again = of_kind(written(tmp_path, other), "StatefulSet")
    assert all(again[name] != each for name, each in of_kind(first, "StatefulSet").items())
    standing = [
        of_kind(written(tmp_path, problem, "--every", 5), "StatefulSet") for problem in (TOWNS, other)
    ]
    assert standing[0] == standing[1]
    pools = [secrets_of(written(tmp_path, TOWNS, "--workers", count)) for count in (3, 2)]
    assert pools[1]["saddlenet-worker-keys"].items() < pools[0]["saddlenet-worker-keys"].items()
    assert list(pools[1]["saddlenet-coordinator-trust"]) == ["worker-0.pub", "worker-1.pub"]


@pytest.mark.parametrize(
    ("problem", "flags", "cause"),
    [
        (TOWNS, ("--workers", 0), "at least 1"),
        (TOWNS, ("--workers", 4), "there are 3"),
        (TOWNS, ("--name", "Depot"), "small letters"),
        (LARGE, (), "give --workers"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, problem, flags, cause):
    done = kubernetes(tmp_path, problem, *flags)
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def image():
    if reason := why_no_containers():
        pytest.skip(reason)
    if not shutil.which("podman") or os.geteuid() != 0:
        pytest.skip("it needs podman, with netavark, aardvark-dns and catatonit, as root")
    with image_of_this_build(make_base_image()) as name:
        yield name


@pytest.fixture
def podman(tmp_path, image):
    engine = Podman(tmp_path, image)
    yield engine
    for pod in engine.pods:
        print(engine("logs", "--tail", 15, f"{pod}-saddlenet", check=False))
    engine.close()


def result_in(podman, pod):
    return json.loads(
        wait_until(
            lambda: podman.inside(pod, "cat", "/var/lib/saddlenet/result.json", check=False),
            "the result",
            90,
        )
    )


def check_probes(podman):
    for name, pod in podman.pods.items():
        probe = pod["spec"]["containers"][0]["livenessProbe"]
        if "exec" in probe:
            podman.inside(name, *probe["exec"]["command"])
        else:
            url = "http://{}:{port}{path}".format(podman.address(name), **probe["httpGet"])
            urllib.request.urlopen(url, timeout=30).close()


@pytest.mark.soak
def test_a_pod_for_each_agent_solves(tmp_path, image, podman):
    model = TOWNS["models"]["town"] | {"data": TOWNS["agents"]["north"]["data"]}
    own = secret_object("saddlenet-agent-home-co-input", {"model.json": json.dumps({"version": 1, **model})})
    podman.apply([*written(tmp_path, WITH_A_PRIVATE_ONE, "--image", image), own])
    whole = solve(TOWNS | {"agents": TOWNS["agents"] | {"fourth": model}}, "--method", "splitting")
    assert result_in(podman, "saddlenet-coordinator")["objective"] == whole["objective"]
    part = result_in(podman, "saddlenet-agent-home-co-0")["agents"]["$(HOME) & Co"]
    assert part["variables"] == whole["agents"]["fourth"]["variables"]
    check_probes(podman)


@pytest.mark.soak
def test_a_rescheduled_worker_resumes(tmp_path, image, podman):
    problem = LARGE | {"solver": {"tolerance": 0, "max_rounds": 200}}
    podman.apply(written(tmp_path, problem, "--image", image, "--workers", 3))
    victim = "saddlenet-worker-1"
    wait_until(
        lambda: "stage=running" in podman.inside(victim, "saddlenet-agent", "--health", check=False),
        "the run",
    )
    podman.reschedule(victim)
    result = result_in(podman, "saddlenet-coordinator")
    assert "resuming the run" in podman("logs", f"{victim}-saddlenet")
    assert numbers(result) == numbers(solve(problem))
    check_probes(podman)
