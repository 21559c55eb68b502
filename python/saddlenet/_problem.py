"""Several agents' CVXPY problems, solved together on this machine."""

from __future__ import annotations

import json
import os
import signal
import tempfile
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import cvxpy as cp

import saddlenet._arrays as _arrays
import saddlenet._programs as _programs
from saddlenet._body import Body, Json, as_entries, as_stored, size_key
from saddlenet._conic import Affine, ConicForm, Reduction
from saddlenet._coupling import Coupling, Term
from saddlenet._errors import ModelError, check_model, require_continuous
from saddlenet._names import Names
from saddlenet._network import network_section
from saddlenet._result import Result, SolveError, holds_point, make_result, restore, warn_if_unfinished

_SOLVER_OPTIONS = {
    *("method", "tolerance", "gap", "max_rounds", "time_limit", "multipliers"),
    *("consensus_step", "learning_rate", "dual_radius", "mixing_exchanges"),
}


def _check_options(options: Mapping[str, object]) -> Json:
    if unknown := options.keys() - _SOLVER_OPTIONS:
        raise TypeError(
            f"unknown option {min(unknown)!r}; the solver's are {', '.join(sorted(_SOLVER_OPTIONS))}"
        )
    return {key: value for key, value in options.items() if value is not None}


class Problem:
    """Minimises the sum of the agents' objectives, subject to their own constraints and the couplings.

    `agents` are CVXPY problems by name, or in a list. A variable that several of them use is shared.
    `coupling` holds CVXPY constraints, likewise, whose terms each belong to one agent. `network` is a
    topology's name, a list of edges, a networkx graph, or a dict as in a problem file.

    If every objective is `Maximize`, their sum is maximised. Where they are mixed, those count negated.
    """

    def __init__(
        self,
        agents: Mapping[Any, cp.Problem] | Sequence[cp.Problem],
        coupling: Mapping[str, cp.Constraint] | Sequence[cp.Constraint] | cp.Constraint | None = None,
        network: Any = "ring",
    ) -> None:
        if isinstance(agents, cp.Problem):
            raise ModelError("agents is a dict or a list of CVXPY problems, one for each agent")
        self.agents: dict[Hashable, cp.Problem] = dict(
            agents.items() if isinstance(agents, Mapping) else enumerate(agents)
        )
        self.result: Result | None = None
        """Of the last solve, also if it was interrupted or failed."""
        if not self.agents:
            raise ModelError("there are no agents")
        titles = [str(key) for key in self.agents]
        self._users: dict[int, set[int]] = {}
        for index, problem in enumerate(self.agents.values()):
            check_model(problem, titles[index])
            for variable in problem.variables():
                self._users.setdefault(variable.id, set()).add(index)
                if len(self._users[variable.id]) > 1:
                    require_continuous(variable, titles[index])
        names = Names()
        self._names = {key: names.for_agent(key) for key in self.agents}
        self._network = network_section(network, self._names)
        varying = [p.objective for p in self.agents.values() if not p.objective.expr.is_constant()]
        self._maximise = all(
            isinstance(goal, cp.Maximize) for goal in varying or [p.objective for p in self.agents.values()]
        )

        if not isinstance(coupling, Mapping):
            listed = coupling if isinstance(coupling, Sequence) else [] if coupling is None else [coupling]
            coupling = {f"coupling{index}": constraint for index, constraint in enumerate(listed)}
        self._couplings = [Coupling(str(name), rows, self._users, titles) for name, rows in coupling.items()]
        self._terms: list[list[tuple[Coupling, Term]]] = [[] for _ in titles]
        for each in self._couplings:
            for term in each.terms:
                self._terms[term.agent].append((each, term))
        self._reductions = [
            Reduction(title, problem, [term.expression for _, term in terms])
            for title, problem, terms in zip(titles, self.agents.values(), self._terms, strict=True)
        ]
        self._warm_start: bytes | None = None

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Writes a problem file, with the parameters' present values. `options` become its `solver` block.

        Arrays of over a million numbers go into a folder beside it: `fit.arrays` for `fit.json`.
        """
        document, _ = self._write(_check_options(options))
        _arrays.write(document, Path(path), most_in_text=10**6)

    def solve(
        self,
        *,
        processes: int | None = None,
        warm_start: bool = True,
        verbose: bool | None = None,
        dashboard: str | None = None,
        trace: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> Result:
        """Solves, and sets every variable's `value` and every constraint's `dual_value`.

        `options` are those of a problem file's `solver` block, such as `tolerance` and `method`. With
        `processes`, the agents run in that many real processes, and give the same numbers. Progress shows
        if `verbose`, and by default in a terminal or a notebook. Ctrl-C stops the agents at a measured point,
        sets the values and `result`, and raises KeyboardInterrupt.
        """
        document, bodies = self._write({"multipliers": True} | _check_options(options))
        verbose = _programs.is_watched() if verbose is None else verbose
        with tempfile.TemporaryDirectory(prefix="saddlenet-") as name:
            folder = Path(name)
            _arrays.write(document, folder / "problem")
            warm = self._warm_start if warm_start else None
            if warm is not None:
                (folder / "previous").write_bytes(warm)
            chosen = {
                "output": "result",
                "warm_start": None if warm is None else "previous",
                "processes": processes,
                "dashboard": dashboard,
                "trace": None if trace is None else Path(trace).absolute(),
                "quiet": not verbose,
            }
            command = ["simulate" if processes is None else "run", "problem", *_programs.flags(chosen)]
            code, log, interrupted = _run(command, folder, verbose or dashboard is not None)
            stored = (folder / "result").read_bytes() if (folder / "result").exists() else None
        result = self._take(stored, bodies)
        if interrupted:
            raise KeyboardInterrupt
        if result is None:
            cause = log.rpartition("error: ")[2].strip() or f"the program ended with code {code}"
            raise ModelError(cause) if code == 2 else SolveError(cause)
        if result.status == "failed":
            raise SolveError(result.message, result)
        warn_if_unfinished(result)
        return result

    def _write(self, solver: Json) -> tuple[Json, list[Body]]:
        splits = {coupling: coupling.split() for coupling in self._couplings}
        forms = [reduction.reduce() for reduction in self._reductions]
        shared, declared = self._name_shared(forms)
        bodies = []
        for reduction, form, terms in zip(self._reductions, forms, self._terms, strict=True):
            body = Body(reduction.name, form, shared, declared, self._maximise)
            sums: dict[Coupling, Affine] = {}
            for (coupling, term), rows in zip(terms, form.terms, strict=True):
                part = rows.mapped(splits[coupling].operators[term])
                sums[coupling] = sums[coupling] + part if coupling in sums else part
            for coupling, rows in sums.items():
                body.contribute(coupling.name, rows, coupling.shape)
            bodies.append(body)
        document = {
            "version": 1,
            "sense": "maximize" if self._maximise else "minimize",
            "shared": declared,
            "coupling": {
                each.name: {"sense": each.sense, "rhs": as_stored(split.rhs, each.shape)}
                for each, split in splits.items()
            },
            "agents": {name: body.json for name, body in zip(self._names.values(), bodies, strict=True)},
            "network": self._network,
            "solver": solver,
        }
        return document, bodies

    def _name_shared(self, forms: Sequence[ConicForm]) -> tuple[dict[tuple[int, int], str], Json]:
        names = Names()
        shared: dict[tuple[int, int], str] = {}
        declared: Json = {}
        for block in (block for form in forms for block in form.blocks):
            if block.origin is None or len(self._users.get(block.origin.id, ())) < 2:
                continue
            if (key := (block.origin.id, block.part)) not in shared:
                shared[key] = names.for_variable(block.origin, "shared")
                declared[shared[key]] = size_key(block.shape)
        return shared, declared

    def _take(self, stored: bytes | None, bodies: Sequence[Body]) -> Result | None:
        self.result = None
        raw: Json = {"status": "failed"} if stored is None else json.loads(stored)
        has_point = stored is not None and holds_point(raw)
        for reduction, body, name in zip(self._reductions, bodies, self._names.values(), strict=True):
            restore(reduction, body, raw, name, has_point)
        for coupling in self._couplings:
            prices = raw["prices"].get(coupling.name) if has_point else None
            coupling.restore(None if prices is None else as_entries(prices))
        if has_point:
            self._warm_start = stored
        if stored is not None:
            self.result = make_result(raw, self.agents, self._maximise)
        return self.result


def _run(arguments: Sequence[str], folder: Path, verbose: bool) -> tuple[int, str, bool]:
    """Returns the exit code, the log, and whether there was a Ctrl-C, which the program gets too."""
    lines: list[str] = []
    interrupted = False
    with _programs.start("saddlenet", arguments, folder) as program:
        assert program.stderr is not None
        try:
            while program.returncode is None:
                try:
                    for line in program.stderr:
                        lines.append(line)
                        # The result's file is ours, and is about to go.
                        if verbose and line.split() != ["result", "result"]:
                            _programs.show(line)
                    program.wait()
                except KeyboardInterrupt:
                    interrupted = True
                    program.send_signal(signal.SIGINT)
        finally:
            program.kill()
    return program.returncode, "".join(lines), interrupted
