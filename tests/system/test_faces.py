"""An agent's own cones with no point inside, where a tiny violation must buy nothing."""

import itertools

import pytest

from support.programs import check_case, read_json, solve

# Each way of saying that `zero` is 0: its bounds, and further constraints.
ZEROS = {
    "bounds": ({"lower": 0, "upper": 0}, []),
    "an equality": ({}, ["2 * zero == 0"]),
    "an upper bound alone": ({"upper": 0}, []),
    "a forcing row": ({}, ["zero + other <= 3", "other >= 3"]),
}
# With `zero` at 0, each holds `gain` to at most 0, however large `far` is.
CONES = {
    "semidefinite": "[[zero, gain], [gain, far]] >> 0",
    "geo_mean": "gain <= geo_mean([zero, far])",
    "a chain of means": "gain <= geo_mean([far, zero, far, far])",
    "power": "PowCone3D(far, zero, gain, 0.3)",
    "exponential": "ExpCone(gain, zero, far)",
    "second-order": "SOC(zero + far, [zero - far, 2 * gain])",
    "rotated": "norm([zero - far, 2 * gain]) <= zero + far",
}


def problem_of(zero, cone, least_gain):
    bounds, constraints = ZEROS[zero]
    mill = {
        "variables": {"zero": bounds, "other": {}, "far": {}, "gain": {"lower": least_gain, "upper": 100}},
        "objective": "-gain",
        "subject_to": [CONES[cone], *constraints],
        "contributes": {"row": "gain"},
    }
    town = {"variables": {"x": {}}, "objective": "square(x - 300)", "contributes": {"row": "x"}}
    return {"coupling": {"row": {"sense": "<=", "rhs": 500}}, "agents": {"mill": mill, "town": town}}


@pytest.mark.parametrize("method", ["splitting", "interior"])
@pytest.mark.parametrize("cone", CONES)
def test_nothing_is_gained_on_a_face(cone, method):
    for zero, least_gain in itertools.product(ZEROS, (-1, 0.3)):
        result = solve(problem_of(zero, cone, least_gain), "--method", method)
        assert result["status"] == ("optimal" if least_gain < 0 else "infeasible"), zero
        if least_gain < 0:
            assert result["objective"] == pytest.approx(0, abs=1e-5), zero


def test_a_cone_with_room_is_left_alone():
    problem = problem_of("an upper bound alone", "semidefinite", -1)
    problem["agents"]["mill"]["variables"] |= {"zero": {"upper": 1e-4}, "far": {"upper": 4e4}}
    assert solve(problem)["objective"] == pytest.approx(-2, rel=1e-5)


@pytest.mark.parametrize("name", ["sdp-gap-one-agent", "sdp-zero-variance"])
def test_reference_case(shared, name):
    result = solve(shared / "harder" / f"{name}.json")
    assert result["status"] in ("optimal", "infeasible")
    check_case(name, result, "harder")


@pytest.mark.parametrize("name", ["control2", "hinf2", "qap5", "theta1", "truss5"])
def test_a_problem_of_sdplib(shared, name):
    expected = read_json(shared / "conic" / f"sdplib-{name}.expected.json")
    result = solve(shared / "conic" / f"sdplib-{name}.json")
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(expected["objective"], rel=1e-6, abs=expected["slack"])
