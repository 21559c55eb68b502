"""The solve commands' flags, files and messages, and the lockstep simulator."""

import csv
import json
import os
import pty
import random
import signal

import pytest

from support.dashboards import read_terminal
from support.programs import ROOT, SADDLENET, read_json, saddlenet, solve, write_json
from support.small_problems import ENDLESS, HOSTILE_NAMES, fleet, links, numbers_of, write_hostile_fleet


@pytest.fixture
def problem(tmp_path):
    return write_json(tmp_path / "problem.json", fleet(4, slots=3))


def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "flags",
    [
        "--tolerance -1",
        "--tolerance nan",
        "--max-rounds 0",
        "--max-rounds 1.5",
        "--time-limit 0",
        "--method admm",
        "--learning-rate fast",
        "--learning-rate constant:0",
        "--dual-radius -2",
        "--threads 0",
        "--loss 1",
        "--hold",
        "--no-such-flag",
    ],
)
def test_a_bad_flag_is_named_and_writes_no_result(problem, tmp_path, flags):
    done = saddlenet("simulate", problem, "-o", tmp_path / "out.json", *flags.split())
    assert done.returncode == 2
    assert flags.split()[0] in done.stderr
    assert list(tmp_path.iterdir()) == [problem]


def test_outputs_are_checked_before_solving(problem, tmp_path):
    before = problem.read_text()
    for flag, path, cause in [
        ("-o", tmp_path / "absent" / "out.json", "folder does not exist"),
        ("-o", tmp_path, "is a folder"),
        ("-o", problem, "would overwrite the problem"),
        ("--trace", problem, "would overwrite the problem"),
        ("--trace", tmp_path / "absent" / "trace.csv", "cannot write"),
        ("--csv", problem, "cannot make the folder"),
    ]:
        done = saddlenet("simulate", problem, *ENDLESS, flag, path)
        assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    assert problem.read_text() == before


def test_no_output_replaces_a_file_that_the_problem_reads(tmp_path):
    prices = tmp_path / "prices.csv"
    prices.write_text("0.03\n0.02\n0.025\n")
    path = write_json(tmp_path / "p.json", {**fleet(3, slots=3), "data": {"price": {"file": "prices.csv"}}})
    for flag, place in [("--csv", tmp_path), ("--trace", prices), ("-o", prices)]:
        done = saddlenet("simulate", path, flag, place)
        assert (done.returncode, "a file that the problem reads" in done.stderr) == (2, True), done.stderr
    assert prices.read_text() == "0.03\n0.02\n0.025\n"


def test_a_full_disk_is_named_and_the_result_survives(problem):
    done = saddlenet("simulate", problem, "-o", "/dev/full", "-q")
    assert done.returncode == 1
    assert "No space left" in done.stderr
    assert json.loads(done.stdout)["status"] == "optimal"
    done = saddlenet("simulate", problem, "-o", "-", "--trace", "/dev/full")
    assert done.returncode == 1
    assert "the trace /dev/full is incomplete" in done.stderr
    assert json.loads(done.stdout)["status"] == "optimal"


@pytest.mark.parametrize(
    ("flags", "status", "code"),
    [
        ((), "optimal", 0),
        (("--max-rounds", 10), "round_limit", 4),
        (("--max-rounds", 10, "--tolerance", 0), "round_limit", 0),
        (
            ("--method", "subgradient", "--tolerance", 1e-14, "--max-rounds", 1e12, "--time-limit", 0.2),
            "time_limit",
            4,
        ),
    ],
)
def test_status_and_exit_code_with_only_the_result_on_standard_output(problem, flags, status, code):
    done = saddlenet("simulate", problem, "-o", "-", *flags)
    result = json.loads(done.stdout)
    assert (result["status"], done.returncode) == (status, code)
    assert (max(result["residuals"].values()) <= result["tolerance"]) == (status == "optimal")
    assert result["objective"] == pytest.approx(
        sum(agent["objective"] for agent in result["agents"].values())
    )
    assert "\x1b" not in done.stderr and "\r" not in done.stderr


@pytest.mark.parametrize("command", ["simulate", "run"])
@pytest.mark.parametrize(
    ("a2", "status", "code", "named"),
    [
        ({"variables": {"w": {"upper": 1}}, "subject_to": ["w >= 2"]}, "infeasible", 3, "a2"),
        ({"variables": {"w": {"lower": 9}}, "contributes": {"service": "-w"}}, "infeasible", 3, "service"),
        ({"variables": {"w": {}}, "objective": "w"}, "unbounded", 3, "a2"),
        ({"variables": {"w": {"lower": 1000, "upper": 1001}}, "objective": "exp(w)"}, "inaccurate", 4, "a2"),
    ],
)
def test_a_run_without_an_answer_still_writes_a_whole_result(tmp_path, command, a2, status, code, named):
    problem = links(3)
    problem["agents"]["a2"] = a2
    done = saddlenet(command, write_json(tmp_path / "problem.json", problem), "-o", "-", "-q")
    result = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (result["status"], done.returncode) == (status, code)
    assert named in result["message"] and result["message"] in done.stderr
    assert result.keys() >= read_json(ROOT / "tests" / "samples" / "result-v1.json").keys()
    assert list(result["agents"]) == ["a1", "a2", "a3"]


@pytest.mark.parametrize("network", [(), ("--seed", 5)])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_latest_point(problem, tmp_path, processes, number, network):
    process = processes.start(SADDLENET, "simulate", problem, *ENDLESS, *network, "-o", tmp_path / "out.json")
    process.wait_for_log("agreement")
    process.send_signal(number)
    assert process.wait(60) == 1
    result = read_json(tmp_path / "out.json")
    assert result["status"] == "interrupted"
    assert result["rounds"] > 0
    assert len(result["agents"]["ev4"]["variables"]["power"]) == 3


@pytest.mark.parametrize(
    "flags",
    [
        (),
        ("--method", "subgradient", "--max-rounds", 300),
        ("--method", "dual_decomposition", "--max-rounds", 50),
    ],
)
def test_the_thread_count_changes_no_bit(flags):
    results = {
        numbers_of(solve(fleet(30, slots=6), *flags, *threads))
        for threads in [(), *(("--threads", n) for n in (1, 2, 7))]
    }
    assert len(results) == 1


def test_auto_says_when_it_picks_subgradient(tmp_path):
    one_way = {"directed": True, "edges": [["a1", "a2"], ["a2", "a3"], ["a3", "a1"]]}
    path = write_json(tmp_path / "problem.json", {**links(3), "network": one_way})
    done = saddlenet("simulate", path, "--max-rounds", 100, "--consensus-step", 0.5, "-o", "-")
    result = json.loads(done.stdout)
    assert result["method"] == "subgradient"
    assert "auto picked `subgradient`" in done.stderr
    assert f"tolerance is {result['tolerance']:g}" in done.stderr


def test_a_terminal_gets_a_live_line_and_the_summary(problem, processes):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": ""}
    process = processes.start(SADDLENET, "simulate", problem, *ENDLESS, stderr=theirs, env=environment)
    os.close(theirs)
    assert "agreement" in read_terminal(ours, until="%\x1b[0m\r\x1b[K")
    process.send_signal(signal.SIGINT)
    assert "Interrupted" in read_terminal(ours)
    os.close(ours)


def test_the_trace_holds_the_returned_point_exactly(problem, tmp_path):
    result = solve(problem, "--trace", tmp_path / "trace.csv")
    rows = [{key: float(cell) for key, cell in row.items()} for row in rows_of(tmp_path / "trace.csv")]
    rounds = [row["round"] for row in rows]
    assert len(rounds) > 2 and rounds == sorted(set(rounds))
    wanted = {"round": result["measured_round"], "objective": result["objective"], **result["residuals"]}
    wanted |= {f"price:feeder[{row}]": price for row, price in enumerate(result["prices"]["feeder"])}
    assert any(wanted.items() <= row.items() for row in rows)
    assert {"lagrangian", "largest_excess", "seconds"} <= rows[0].keys()


def test_tables_hold_the_results_numbers_exactly(problem, tmp_path):
    result = solve(problem, "--csv", tmp_path / "new" / "tables")
    variables, prices = (
        rows_of(tmp_path / "new" / "tables" / name) for name in ("variables.csv", "prices.csv")
    )
    assert [(row["agent"], row["variable"], int(row["index"]), float(row["value"])) for row in variables] == [
        (name, "power", index, value)
        for name, agent in result["agents"].items()
        for index, value in enumerate(agent["variables"]["power"])
    ]
    assert [float(row["price"]) for row in prices] == result["prices"]["feeder"]


def test_hostile_names_stay_text_in_logs_and_tables(tmp_path):
    done = saddlenet(
        "simulate", write_hostile_fleet(tmp_path), "-o", "-", "--csv", tmp_path, "--trace", tmp_path / "t.csv"
    )
    assert list(json.loads(done.stdout)["agents"]) == HOSTILE_NAMES
    assert "\x1b" not in done.stdout + done.stderr
    assert [row["agent"] for row in rows_of(tmp_path / "agents.csv")] == [
        *HOSTILE_NAMES[:3],
        r"\x1b]0;title\x07\x1b[31mred",
        "'=HYPERLINK(A1)",
        "Zoë's café",
    ]
    assert rows_of(tmp_path / "prices.csv")[0]["coupling"] == "'=<b>feeder"
    assert "price:=<b>feeder[0]" in rows_of(tmp_path / "t.csv")[0]


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("change", ["all up", "each its own way"])
def test_a_warm_start_saves_a_third_of_the_rounds_after_a_small_change(tmp_path, seed, change):
    problem = fleet(50, seed)
    earlier = write_json(tmp_path / "earlier.json", solve(problem))
    draw = random.Random(seed)
    for agent in problem["agents"].values():
        agent["data"]["need"] *= 1.01 if change == "all up" else draw.choice([0.99, 1.01])
    cold, warm = solve(problem), solve(problem, "--warm-start", earlier)
    assert warm["status"] == cold["status"] == "optimal"
    assert warm["objective"] == pytest.approx(cold["objective"], rel=1e-5)
    assert warm["rounds"] <= cold["rounds"] * 2 / 3


def test_real_agents_start_warm_from_the_same_point_and_may_replace_its_file(problem, tmp_path):
    earlier = write_json(tmp_path / "earlier.json", solve(fleet(4, seed=2, slots=3)))
    simulated = solve(problem, "--warm-start", earlier)
    saddlenet("run", problem, "--warm-start", earlier, "-o", earlier, check=True)
    assert numbers_of(read_json(earlier)) == numbers_of(simulated) != numbers_of(solve(problem))


def test_a_warm_start_survives_changes_of_shape_but_not_of_problem(tmp_path):
    earlier = write_json(tmp_path / "earlier.json", solve(fleet(6, slots=4)))
    for changed in (fleet(8, slots=4), fleet(4, slots=4), fleet(6, slots=5)):
        warm = solve(changed, "--warm-start", earlier)
        assert warm["status"] == "optimal"
        assert warm["objective"] == pytest.approx(solve(changed)["objective"], abs=1e-5)
    other = write_json(tmp_path / "other.json", links(3))
    for path, cause in [(earlier, "another problem"), (other, "not a result file")]:
        done = saddlenet("simulate", other, "--warm-start", path)
        assert (done.returncode, cause in done.stderr) == (2, True)


def test_a_lossy_link_of_limited_bandwidth_carries_little_more_than_it_must():
    example = ROOT / "examples" / "fleet.json"
    for megabits, latency in ((1000, 1), (0.5, 100), (0.01, 1)):
        link = ("--bandwidth", megabits, "--latency", latency)
        calm, lossy = solve(example, *link), solve(example, *link, "--seed", 1, "--loss", 0.01)
        assert (lossy["status"], lossy["agents"]) == ("optimal", calm["agents"])
        assert lossy["simulation"]["bytes_per_agent"] < 1.3 * calm["simulation"]["bytes_per_agent"]
