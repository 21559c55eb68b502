"""The same problem in other units."""

from __future__ import annotations

import ast
import copy
from dataclasses import dataclass

import numpy as np

from crosscheck.expressions import Dice
from crosscheck.language import split_constraint
from support.programs import Json

# f(k e) = k ** degree * f(e), so a user's units reach inside these atoms too.
DEGREES = {
    **dict.fromkeys(
        ("abs", "pos", "neg", "norm1", "norm2", "norm_inf", "max", "min", "maximum", "minimum"), 1.0
    ),
    **dict.fromkeys(("square", "sum_squares", "quad_form"), 2.0),
    "sqrt": 0.5,
    "inv_pos": -1.0,
    **dict.fromkeys(("norm", "pnorm", "sum_largest", "geo_mean", "rel_entr", "kl_div", "quad_over_lin"), 1.0),
    **dict.fromkeys(("lambda_max", "lambda_min", "normNuc", "sigma_max"), 1.0),
}


@dataclass
class Units:
    """What the cost, each coupling and each variable were multiplied by."""

    cost: float
    couplings: dict[str, float]
    variables: dict[str, float]


def _times(factor: float, node: ast.expr) -> ast.expr:
    return node if factor == 1 else ast.BinOp(ast.Constant(factor), ast.Mult(), node)


class _Rewriter(ast.NodeTransformer):
    def __init__(self, variables: dict[str, float]) -> None:
        self.variables = variables

    def visit_Name(self, node: ast.Name) -> ast.expr:
        factor = self.variables.get(node.id, 1)
        return node if factor == 1 else ast.BinOp(node, ast.Div(), ast.Constant(factor))

    def visit_Call(self, node: ast.Call) -> ast.expr:
        names = [
            part.id for part in ast.walk(node) if isinstance(part, ast.Name) and part.id in self.variables
        ]
        self.generic_visit(node)
        atom = ast.unparse(node.func)
        if atom not in DEGREES or not names:
            return node
        factor = self.variables[names[0]]
        scaled = (
            len(node.args) if atom in ("maximum", "minimum", "rel_entr", "kl_div", "quad_over_lin") else 1
        )
        node.args[:scaled] = [_times(factor, argument) for argument in node.args[:scaled]]
        return _times(factor ** -DEGREES[atom], node)

    def rewrite(self, text: str, factor: float) -> str:
        return ast.unparse(_times(factor, self.visit(ast.parse(text, mode="eval").body)))


def loosen(problem: Json, bound: float) -> Json:
    """Writes `bound` where the problem has none, as people do. It must lie far beyond the solution."""
    problem = copy.deepcopy(problem)
    groups = [problem["shared"], *(body["variables"] for body in problem["agents"].values())]
    for declared in (declared for group in groups for declared in group.values()):
        if not declared.keys() & {"ball", "simplex"}:
            declared.setdefault("lower", -bound)
            declared.setdefault("upper", bound)
    return problem


def rescale(problem: Json, dice: Dice, decades: float) -> tuple[Json, Units]:
    """Multiplies the cost, every constraint and every variable by its own factor within 10 ** ±decades."""

    def factor() -> float:
        return float(f"{10 ** dice.rng.uniform(-decades, decades):.2g}")

    problem = copy.deepcopy(problem)
    declarations = [*problem["shared"].items()]
    declarations += [item for body in problem["agents"].values() for item in body["variables"].items()]
    units = Units(
        factor(),
        {name: factor() for name in problem["coupling"]},
        {name: factor() for name, _ in declarations},
    )
    for name, declared in declarations:
        for key in declared.keys() & {"lower", "upper", "ball", "simplex", "initial"}:
            declared[key] = np.multiply(declared[key], units.variables[name]).tolist()
    for name, coupling in problem["coupling"].items():
        coupling["rhs"] = np.multiply(coupling["rhs"], units.couplings[name]).tolist()
    rewrite = _Rewriter(units.variables).rewrite
    for body in problem["agents"].values():
        body["objective"] = rewrite(body["objective"], units.cost)
        body["contributes"] = {
            name: rewrite(text, units.couplings[name]) for name, text in body["contributes"].items()
        }
        for place, (left, sense, right) in enumerate(map(split_constraint, body["subject_to"])):
            row = factor()
            compared = f"{rewrite(left, row)} {sense} {rewrite(right, row)}" if sense else ""
            body["subject_to"][place] = compared or rewrite(left, 1)
    return problem, units


def in_plain_units(result: Json, units: Units) -> Json:
    """A result's point and prices, in the units from before `rescale`."""

    def plain(values: Json) -> Json:
        return {name: np.divide(value, units.variables.get(name, 1)) for name, value in values.items()}

    return {
        "shared": plain(result.get("shared", {})),
        "agents": {
            name: {"variables": plain(part.get("variables", {}))} for name, part in result["agents"].items()
        },
        "prices": {
            name: np.ravel(result["prices"][name]) * row / units.cost for name, row in units.couplings.items()
        },
    }
