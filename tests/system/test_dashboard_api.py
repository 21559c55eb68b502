"""The dashboard's port as programs see it: the API, events, metrics, guards, and `watch`."""

import contextlib
import http.client
import json
import os
import pty
import re
import signal
import socket
import subprocess

import pytest

from support.dashboards import Dashboard, Deployment, read_terminal
from support.processes import children_of, free_port, wait_until
from support.programs import ROOT, SADDLENET, read_json, run, saddlenet, solve, write_json
from support.small_problems import ENDLESS, HOSTILE_NAMES, fleet, links, numbers_of, write_hostile_fleet


@pytest.fixture
def problem(tmp_path):
    return write_json(tmp_path / "problem.json", links(3))


@pytest.fixture
def held(problem, processes, tmp_path):
    dashboard = Dashboard(processes, "run", problem, "--hold", "-o", tmp_path / "out.json")
    dashboard.wait_for_status("optimal")
    return dashboard


def open_events(dashboard, path="/api/events"):
    connection = http.client.HTTPConnection(dashboard.address, timeout=60)
    connection.request("GET", path)
    response = connection.getresponse()
    assert response.getheader("Content-Type") == "text/event-stream"
    return response


def records(events):
    return (json.loads(line[6:]) for line in events if line.startswith(b"data: "))


def test_hold_serves_the_result_until_a_signal(held, tmp_path):
    result, status = read_json(tmp_path / "out.json"), held.get()
    assert held.get("/api/result") == result
    assert (status["round"], status["objective"], status["progress"]) == (
        result["rounds"],
        result["objective"],
        1,
    )
    assert [(agent["name"], agent["state"]) for agent in status["agents"]] == [
        (f"a{i}", "done") for i in (1, 2, 3)
    ]
    assert held.get("/api/agents/2")["prices"] == result["agents"]["a3"]["prices"]
    assert held.get("/api/network")["edges"] == [[0, 1], [0, 2], [1, 2]]
    assert len(held.get("/api/history")["points"]) > 2
    assert held.request("/healthz") == (200, "ok\n")
    assert {held.request(path)[0] for path in ("/api/agents/3", "/api/agents/-1", "/../etc/passwd")} == {404}
    assert children_of(held.process.pid) == []
    held.process.send_signal(signal.SIGTERM)
    assert held.process.wait(60) == 0


def test_the_end_shows_the_returned_point_and_not_one_measured_later(processes):
    dashboard = Dashboard(processes, "simulate", ROOT / "examples" / "game.json", "--hold")
    status, result = dashboard.wait_for_status("optimal"), dashboard.get("/api/result")
    for key in ("measured_round", "objective", "residuals"):
        assert status[key] == result[key]
    assert status["progress"] == 1


def test_it_is_read_only_and_checks_the_host(held):
    assert {held.request("/api/status", method)[0] for method in ("POST", "PUT", "DELETE", "PATCH")} == {405}
    for host in ("localhost", f"LOCALHOST:{held.port}", "[::1]:9", "127.0.0.2"):
        assert held.request("/api/status", Host=host)[0] == 200
    for host in ("example.test", f"localhost.example.test:{held.port}", "127.0.0.1.example.test", ""):
        assert {held.request(path, Host=host)[0] for path in ("/", "/api/status", "/metrics")} == {403}


def test_off_loopback_it_needs_a_token(problem, processes):
    dashboard = Dashboard(processes, "simulate", problem, "--hold", host="0.0.0.0")
    token = dashboard.printed_url.partition("?token=")[2]
    assert (len(token), dashboard.printed_url.startswith("http://localhost:")) == (32, True)
    for path in ("/", "/api/status", "/api/events", "/api/result", "/metrics"):
        assert {
            dashboard.request(f"{path}{query}")[0] for query in ("", "?token=", f"?token={token[:-1]}")
        } == {401}
    assert dashboard.request("/healthz")[0] == 200
    assert dashboard.request(f"/api/status?token={token}", Host="grid.example.test")[0] == 200
    assert dashboard.request("/metrics", Authorization=f"Bearer {token}")[0] == 200
    refused = saddlenet("watch", dashboard.address)
    assert (refused.returncode, "needs its token" in refused.stderr) == (2, True)
    assert saddlenet("watch", f"{dashboard.url}?token={token}").returncode == 0


def test_a_token_can_be_chosen_or_waived(problem, processes):
    environment = {**os.environ, "SADDLENET_DASHBOARD_TOKEN": "open-sesame"}
    chosen = Dashboard(processes, "simulate", problem, "--hold", env=environment)
    assert (chosen.request("/")[0], chosen.request("/?token=open-sesame")[0]) == (401, 200)
    assert "open-sesame" not in chosen.process.log
    assert (
        Dashboard(processes, "simulate", problem, "--hold", "--insecure", host="0.0.0.0").request("/")[0]
        == 200
    )


def test_a_bad_or_taken_address_is_refused_before_solving(held, problem):
    for address, cause in [(held.address, "already in use"), ("localhost:http", "HOST:PORT")]:
        done = saddlenet("simulate", problem, *ENDLESS, "--dashboard", address)
        assert (done.returncode, cause in done.stderr) == (2, True)


def test_odd_requests_leave_it_serving(held):
    ranges = b"GET / HTTP/1.1\r\nHost: localhost\r\nRange: bytes=5-1,99999999-\r\n\r\n"
    for request in (b"\x00\xff" * 100, b"GET /" + b"a" * 200_000, ranges, b"GET /metrics HTTP/1.1\r\n\r\n"):
        with (
            socket.create_connection(("127.0.0.1", held.port)) as client,
            contextlib.suppress(OSError),
        ):
            client.sendall(request)
            client.shutdown(socket.SHUT_WR)
            client.recv(100)
    assert held.get()["status"] == "optimal"


def test_promtool_accepts_the_metrics_whatever_the_names(tmp_path, processes):
    dashboard = Dashboard(processes, "run", write_hostile_fleet(tmp_path), *ENDLESS)
    dashboard.wait_for_round(0)
    wait_until(lambda: all(agent["bytes"] > 0 for agent in dashboard.get()["agents"]), "every agent's sample")
    metrics = tmp_path / "metrics.txt"
    metrics.write_text(dashboard.request("/metrics")[1])
    with metrics.open() as text:
        checked = run("promtool", "check", "metrics", stdin=text)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")
    sent = re.findall(r'^saddlenet_agent_sent_bytes_total\{agent="(.*)"\} (\S+)$', metrics.read_text(), re.M)
    assert len(sent) == len(HOSTILE_NAMES) and all(float(count) > 0 for _, count in sent)
    assert sent[2][0] == r"\"quoted\", 'twice' \\ & more"
    assert "\x1b" not in metrics.read_text()
    assert [agent["name"] for agent in dashboard.get()["agents"]] == HOSTILE_NAMES


def test_fifty_viewers_and_stalled_ones_change_nothing(tmp_path, processes):
    problem = write_json(tmp_path / "problem.json", fleet(3))
    flags = ("--tolerance", 0, "--max-rounds", 3000)
    deployment = Deployment(processes, problem, *flags, "-o", tmp_path / "out.json")
    with contextlib.ExitStack() as stack:
        # Some never finish asking, and some never read the answer.
        for request in [
            b"",
            b"GET /api/sta",
            b"GET /api/events?all HTTP/1.1\r\nHost: localhost\r\n\r\n",
            b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n",
        ] * 3:
            stalled = stack.enter_context(socket.socket())
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
            stalled.connect(("127.0.0.1", deployment.port))
            stalled.sendall(request)
        viewers = [stack.enter_context(open_events(deployment)) for _ in range(50)]
        assert deployment.get()["status"] == "starting"
        deployment.start_agents("ev1", "ev2", "ev3")
        assert deployment.process.wait(120) == 0
        for viewer in viewers:
            seen = list(records(viewer))
            assert (seen[0]["status"], seen[-1]["status"], seen[-1]["round"]) == (
                "starting",
                "round_limit",
                3000,
            )
    assert numbers_of(read_json(tmp_path / "out.json")) == numbers_of(solve(problem, *flags))


def test_without_telemetry_the_result_is_the_same_and_nothing_is_shown(problem):
    done = saddlenet("run", problem, "--no-telemetry", "-o", "-", check=True)
    assert numbers_of(json.loads(done.stdout)) == numbers_of(solve(problem))
    assert not re.search(r"round +objective", done.stderr)
    assert saddlenet("run", problem, "--no-telemetry", "--dashboard", ":0").returncode == 2


def test_a_strangers_name_stays_text_in_notices(problem, processes):
    deployment = Deployment(processes, problem)
    deployment.start_agents("\x1b[31m<b>stranger")
    wait_until(lambda: "<b>stranger" in str(deployment.get()["notices"]), "the stranger to be noticed")
    deployment.process.wait_for_log("<b>stranger")
    record = saddlenet("watch", deployment.address, "--once", "--json", check=True).stdout
    assert "stranger" in record
    assert "\x1b" not in record + deployment.process.log


def test_absent_and_stopped_agents_are_named_everywhere(problem, processes):
    deployment = Deployment(processes, problem, *ENDLESS)
    deployment.start_agents("a1", "a3")
    wait_until(lambda: "waiting for a2 to join" in str(deployment.get()["alerts"]), "a2 to be missed")
    deployment.start_agents("a2")
    deployment.wait_for_round(0)
    deployment.agents["a3"].send_signal(signal.SIGSTOP)
    states = ["waiting", "waiting", "lost"]
    wait_until(lambda: [agent["state"] for agent in deployment.get()["agents"]] == states, "a3 to be lost")
    assert re.search(r"waiting for a3 for \d+ s", saddlenet("watch", deployment.address, "--once").stdout)
    assert 'saddlenet_agent_state{agent="a3",state="lost"} 1' in deployment.request("/metrics")[1]
    deployment.process.wait_for_log("a3 for ")
    deployment.agents["a3"].send_signal(signal.SIGCONT)
    wait_until(lambda: not deployment.get()["alerts"], "the alert to clear")


def test_watch_attaches_early_and_prints_a_record_a_line(problem, processes):
    address = f"127.0.0.1:{free_port()}"
    watcher = processes.start(SADDLENET, "watch", address, "--json", "--timeout", 60)
    solver = processes.start(SADDLENET, "simulate", problem, *ENDLESS, "--dashboard", address)
    wait_until(lambda: watcher.log.count('"status":"running"') >= 3, "three records")
    solver.send_signal(signal.SIGINT)
    assert watcher.wait(60) == 0
    seen = [json.loads(line) for line in watcher.log.splitlines()]
    assert seen[-1]["status"] == "interrupted"
    assert seen[0]["round"] < seen[-1]["round"]
    gone = saddlenet("watch", address, "--timeout", 0)
    assert (gone.returncode, "no dashboard answers" in gone.stderr) == (1, True)


def test_watch_ends_quietly_when_its_reader_leaves(problem, processes):
    dashboard = Dashboard(processes, "simulate", problem, *ENDLESS)
    watcher = processes.start(SADDLENET, "watch", dashboard.address, "--json", stdout=subprocess.PIPE)
    with watcher.stdout as output:
        assert json.loads(output.readline())["problem"] == "problem"
    assert (watcher.wait(60), watcher.log) == (-signal.SIGPIPE, "")


def test_watch_on_a_terminal_keeps_names_as_text(tmp_path, processes):
    dashboard = Dashboard(processes, "simulate", write_hostile_fleet(tmp_path), "--hold")
    dashboard.wait_for_status("optimal")
    ours, theirs = pty.openpty()
    watcher = processes.start(
        SADDLENET, "watch", dashboard.address, stdout=theirs, env={**os.environ, "TERM": "xterm"}
    )
    os.close(theirs)
    screen = read_terminal(ours)
    os.close(ours)
    assert watcher.wait(60) == 0
    for text in ("optimal", "100%", "▁", "Zoë's café", r"\x1b]0;title\x07", r"<i>\x1b[2J"):
        assert text in screen
    assert not any(escape in screen for escape in ("\x1b]", "\x07", "\x1b[2J", "\x1b[31m"))
