"""`saddlenet import matpower`, against published costs and a central model in CVXPY."""

import csv
import re
from importlib.metadata import distribution

import cvxpy as cp
import numpy as np
import pytest

from support.examples import EXAMPLES
from support.programs import read_json, saddlenet, solve

MATPOWER = distribution("matpower").locate_file("matpower/data")
CASE = (EXAMPLES / "grid.m").read_text()


def table(text, name):
    body = re.sub("%.*", "", text).split(f"mpc.{name} = [")[1].split("]")[0]
    return np.array([row.split() for row in body.split(";") if row.strip()], dtype=float)


def central_cost(text, model="matpower"):
    return central_answer(text, model)[0]


def central_answer(text, model):
    """The cost, and the prices, outputs and flows by the case's own numbers."""
    buses = {row[0]: row for row in table(text, "bus") if row[1] != 4}
    angle = {number: cp.Variable() for number in buses}
    net = {number: cp.Constant(-row[2] - row[4]) for number, row in buses.items()}
    cost, limits, dispatch, flows = 0, [], {}, {}
    for place, (row, terms) in enumerate(zip(table(text, "gen"), table(text, "gencost"), strict=False), 1):
        if row[7] > 0 and row[0] in buses:
            output = cp.Variable(bounds=[row[9], row[8]])
            net[row[0]] += output
            dispatch[f"gen {place} (bus {row[0]:g})"] = output
            count = int(terms[3])
            if terms[0] == 2:
                cost += sum(c * output**k for k, c in enumerate(terms[4 : 4 + count][::-1]) if c)
            else:
                outputs, costs = terms[4::2][:count], terms[5::2][:count]
                cost += cp.max(
                    costs[:-1] + cp.multiply(np.diff(costs) / np.diff(outputs), output - outputs[:-1])
                )
    for place, branch in enumerate(table(text, "branch"), 1):
        start, end, r, x, _, rating, _, _, tap, shift, status, least, most = branch
        if status > 0 and start in buses and end in buses:
            across = angle[start] - angle[end]
            if model == "pglib":
                flow = 100 * across * x / (r * r + x * x)
            elif x == 0:
                flow = cp.Variable()
                limits.append(across == np.radians(shift))
            else:
                flow = 100 * (across - np.radians(shift)) / x / (tap or 1)
            flows[f"branch {place} ({start:g} to {end:g})"] = flow
            net[start] -= flow
            net[end] += flow
            limits += [across >= np.radians(least), across <= np.radians(most)]
            limits += [cp.abs(flow) <= rating] if rating else []
    balances = {f"bus {number:g}": balance == 0 for number, balance in net.items()}
    least_cost = cp.Problem(cp.Minimize(cost), [*limits, *balances.values()]).solve(solver=cp.CLARABEL)
    return least_cost, {
        "bus_price": {label: -balance.dual_value for label, balance in balances.items()},
        "dispatch": {label: output.value for label, output in dispatch.items()},
        "line_flow": {label: flow.value for label, flow in flows.items()},
    }


def run_import(folder, text, *flags):
    (folder / "case.m").write_text(text)
    return saddlenet("import", "matpower", "case.m", "-o", "problem.json", *flags, cwd=folder)


def imported_cost(folder, text, *flags):
    done = run_import(folder, text, *flags)
    assert done.returncode == 0, done.stderr
    result = solve(folder / "problem.json")
    assert result["status"] == "optimal"
    return result["objective"]


def edited(*changes):
    text = re.sub(" +", " ", CASE)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize(
    ("name", "published", "counts"),
    [
        ("14_ieee", 2051.5, (2, 4)),
        ("24_ieee_rts", 61001, (3, "areas")),
        ("118_ieee", 93101, (3, 6)),
        ("300_ieee", 517850, (4, 10)),
    ],
)
def test_grids_solve_to_their_published_costs(shared, tmp_path, name, published, counts):
    text = (shared / "grids" / f"pglib_opf_case{name}.m").read_text()
    central = central_cost(text, "pglib")
    assert float(f"{central:.5g}") == published
    for count in counts:
        assert imported_cost(tmp_path, text, "--dc-model", "pglib", "--regions", count) == pytest.approx(
            central, rel=1e-5
        )
        assert len(read_json(tmp_path / "problem.json")["agents"]) == (4 if count == "areas" else count)


@pytest.mark.parametrize(
    ("method", "need"), [("subgradient", "bounded slopes"), ("dual_decomposition", "a minimum at all prices")]
)
def test_the_averaging_methods_say_at_once_why_they_cannot_solve_a_grid(tmp_path, method, need):
    run_import(tmp_path, CASE, "--regions", 2)
    result = solve(tmp_path / "problem.json", "--method", method)
    assert result["status"] == "failed" and result["rounds"] < 50
    assert need in result["message"] and "its contribution to 'angle_1_2' has no bounds" in result["message"]


def test_a_grid_under_the_default_convention(shared, tmp_path):
    text = (shared / "grids" / "pglib_opf_case300_ieee.m").read_text()
    assert imported_cost(tmp_path, text, "--regions", 5) == pytest.approx(central_cost(text), rel=1e-5)


@pytest.mark.parametrize("model", ["matpower", "pglib"])
@pytest.mark.parametrize("regions", [1, 2, "areas", 9])
def test_both_conventions_at_any_number_of_regions(tmp_path, model, regions):
    assert abs(central_cost(CASE, "matpower") - central_cost(CASE, "pglib")) > 1
    cost = imported_cost(
        tmp_path, CASE, "--regions", regions, *(["--dc-model", model] if model == "pglib" else [])
    )
    assert cost == pytest.approx(central_cost(CASE, model), rel=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param([("1 -30 30; % a double", "0 -30 30; %")], id="a line out of service"),
        pytest.param([("0 100 0 0 0 0 1 -30 30", "0 0 0 0 0 0 1 -1 4")], id="only an angle limit"),
        pytest.param([("0.12 0 70", "0.12 0 0")], id="unlimited ties"),
        pytest.param([(" 33 2 45", " 33 4 45")], id="an isolated bus"),
        pytest.param(
            [
                ("100 0 0 0 0 1 -30", "100 0 0 0 0 0 -30"),
                ("-2 1", "-2 0"),
                ("1 160 0", "1 190 0"),
                ("0.05 0 100", "0.05 0 0"),
            ],
            id="two islands",
        ),
        pytest.param([("0.007 0.07", "0.007 -0.3")], id="a series capacitor"),
        pytest.param(
            [("1 320 0", "1 Inf 0"), ("2 0 0 3 0.004 12 0 0", "2 0 0 4 0 0.05 12 7")],
            id="no Pmax, a padded cubic",
        ),
    ],
)
def test_features_of_a_case(tmp_path, changes):
    text = edited(*changes)
    assert abs(central_cost(text) - central_cost(CASE)) > 1
    assert imported_cost(tmp_path, text) == pytest.approx(central_cost(text), rel=1e-5)


def test_layout_comments_and_extra_tables_change_nothing(tmp_path):
    run_import(tmp_path, CASE)
    clean = read_json(tmp_path / "problem.json")
    text = edited((" 12 1 40 10", " 12, 1, ... 50% more\n +4e1,10"), ("220", "380/sqrt(3)"), ("0.9;", "0.9"))
    text += "%{\nmpc.bus = [];\n%}\nmpc.bus_name = {\n'Low; 5% ]';\n'St. John''s';\n};\n"
    text += "mpc.areas = [1 11];\nmpc.dcline = [\n];\nend\n"
    done = run_import(tmp_path, text.replace("\n", "\r\n"))
    assert (done.returncode, "warning" in done.stderr) == (0, False)
    assert read_json(tmp_path / "problem.json") == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk", "cp932"])
def test_comments_in_any_encoding(tmp_path, encoding):
    (tmp_path / "grid.m").write_text("% 電力系統\n" + CASE, encoding=encoding)
    saved, clean = (
        saddlenet("import", "matpower", folder / "grid.m", check=True) for folder in (tmp_path, EXAMPLES)
    )
    assert saved.stdout == clean.stdout


def test_what_is_left_out_is_named(tmp_path):
    done = run_import(tmp_path, CASE + "mpc.dcline = [11 33 1 10 10 0 0 1 1 0 50 0 0 0 0 0 0];\n")
    assert "cannot model DC lines" in done.stderr
    assert "mpc.dcline" in read_json(tmp_path / "problem.json")["description"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "2 0 0 3 0.004 12 0 0",
            "2 0 0 4 1 0.004 12 0",
            "gencost row 1: cannot model a polynomial cost of degree 3",
        ),
        ("0.004 12", "-0.004 12", "not convex"),
        ("160 5600", "160 3000", "its slope falls from 28 to 9.5 at 80 MW"),
        (
            "0.006 0.06 0 180",
            "0.006 1e-310 0 180",
            "case.m:32: branch row 2: cannot model a branch with next to no impedance",
        ),
        (" 22 23 0.005", " 22 24 0.005", "bus 24 is not in the bus table"),
        (" 13 2 25", " 12 2 25", "duplicate bus number 12"),
        (" 12 1 40 10", " 12 1 NaN 10", "case.m:10: bus row 2: Pd (column 3) is not a plain number"),
        (" 12 1 40 10", " 12 1 10", "it has 12 columns, but the first row has 13"),
        ("mpc.gencost", "mpc.costs", "mpc.gencost is missing"),
        ("mpc.gencost", "mpc.bus(:, 3) = rand(9, 1);\nmpc.gencost", "this is code"),
        ("0.9;\n];", "0.9;\n", "case.m:8: a bracket opens here and is never closed"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    done = run_import(tmp_path, edited((old, new)))
    assert done.returncode == 2
    assert message in done.stderr
    assert not (tmp_path / "problem.json").exists()


def test_bad_flags(tmp_path):
    assert "from 1 to the 9 buses" in run_import(tmp_path, CASE, "--regions", 10).stderr
    assert saddlenet("import", "matpower", "case.m", "-o", "case.m", cwd=tmp_path).returncode == 2
    assert (tmp_path / "case.m").read_text() == CASE


@pytest.mark.parametrize("regions", [1, 3, 9])
def test_a_branch_without_reactance_is_a_closed_switch(tmp_path, regions):
    text = CASE.replace("0.005  0.05  0  120", "0.005  0  0  120").replace(
        "0.002  0.10  0  80", "0.002  0  0  80"
    )
    assert central_cost(text) != pytest.approx(central_cost(CASE), rel=1e-4)
    assert imported_cost(tmp_path, text, "--regions", regions) == pytest.approx(central_cost(text), rel=1e-5)


@pytest.mark.parametrize("method", ["splitting", "interior"])
@pytest.mark.parametrize("name", ["case30", "case30 congested", "pglib_opf_case118_ieee"])
def test_prices_dispatch_and_flows_match_a_central_solve(request, tmp_path, name, method):
    folder = request.getfixturevalue("shared") / "grids" if "pglib" in name else MATPOWER
    text = (folder / f"{name.split()[0]}.m").read_text()
    if "congested" in name:
        text = text.replace("0.03\t130\t130\t130", "0.03\t12\t130\t130")
    assert run_import(tmp_path, text, "--regions", 3).returncode == 0
    assert solve(tmp_path / "problem.json", "--csv", tmp_path, "--method", method)["status"] == "optimal"
    _, answers = central_answer(text, "matpower")
    assert (np.ptp(list(answers["bus_price"].values())) > 0.1) == (name != "case30")
    for kind, expected in answers.items():
        rows = list(csv.DictReader((tmp_path / f"labelled-{kind}.csv").read_text().splitlines()))
        assert [row["label"] for row in rows] == list(expected)
        margin = 1e-3 if kind == "bus_price" else 0.05
        assert [float(row[kind]) for row in rows] == pytest.approx(
            np.ravel(list(expected.values())), abs=margin
        )


@pytest.mark.parametrize("large", [False, pytest.param(True, marks=pytest.mark.soak)])
def test_every_case_of_matpower_that_has_costs_imports(large):
    cases = [path for path in MATPOWER.glob("case*.m") if (path.stat().st_size > 200_000) == large]
    costed = [path for path in cases if "mpc.gencost" in path.read_text(errors="replace")]
    assert len(costed) > 15
    for path in costed:
        saddlenet("import", "matpower", path, "-o", "/dev/null", timeout=600, check=True)


@pytest.mark.parametrize(("name", "cost"), [("case33bw", 74.3), ("case69", 76.042), ("case141", 238.8925)])
def test_cases_that_convert_their_units(tmp_path, name, cost):
    assert imported_cost(tmp_path, (MATPOWER / f"{name}.m").read_text()) == pytest.approx(cost, rel=1e-5)


@pytest.mark.parametrize(
    "code",
    [
        "define_constants; k = 2^-1 * 4; mpc.bus(:, [PD QD]) = k * mpc.bus(:, [PD, QD]) ./ sqrt(4);",
        "mpc.bus(:, 3) = -2^2 * mpc.bus(:, 3) / -4; mpc.baseMVA(1, 1) = mpc.baseMVA + 1 - 1;",
        "off = 0;\nif off\n for k = 1:3, mpc.bus(k, 3) = rand; end\n mpc.gen = [];\nend",
    ],
)
def test_arithmetic_that_changes_nothing(tmp_path, code):
    assert imported_cost(tmp_path, CASE + code + "\n") == pytest.approx(central_cost(CASE), rel=1e-5)


@pytest.mark.parametrize(
    "code",
    [
        "if 1, mpc.bus(:, 3) = 0; end",
        "if 0, x = 1; else, mpc.bus(:, 3) = 0; end",
        "if 0",
        "k = 2; k = rand; mpc.bus(:, 3) = k;",
        "k = 2; [k, j] = size(mpc.bus); mpc.bus(:, 3) = k;",
        "mpc.bus(:, PD) = 0;",
        "mpc.bus(:, 99) = 0;",
        "mpc.bus(:, [3 -4]) = 0;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);",
        "mpc.bus(:, 3) = mpc.bus(:, 3)';",
        "mpc.bus(:, 3) = mpc.gen(:, 2);",
    ],
)
def test_other_code_is_refused_with_its_line(tmp_path, code):
    done = run_import(tmp_path, CASE + code + "\n")
    assert done.returncode == 2 and f"case.m:{CASE.count(chr(10)) + 1}:" in done.stderr


@pytest.mark.parametrize("stated", [False, True])
def test_a_solved_case_of_version_1_has_flows_where_angle_limits_would_be(tmp_path, stated):
    tables = {name: table(CASE, name) for name in ("bus", "gen", "branch", "gencost")}
    tables["gen"] = tables["gen"][:, :10]
    tables["branch"] = np.hstack(
        [tables["branch"][:, :11], [[71.6, 27.0, -71.6, -23.9]] * len(tables["branch"])]
    )
    lead = "mpc." * stated
    text = "mpc.version = '1';\n" * stated + f"{lead}baseMVA = 100;\n"
    for name, rows in tables.items():
        text += f"{lead}{name} = [{';'.join(' '.join(map(str, row)) for row in rows)}];\n"
    unlimited = re.sub(r"-\d+ +\d+;", "-360 360;", CASE)
    assert imported_cost(tmp_path, text) == pytest.approx(central_cost(unlimited), rel=1e-5)
