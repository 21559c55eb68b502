"""One party's CVXPY problem as a private member of a real network."""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import logging
import os
import socket
import subprocess
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

import saddlenet._arrays as _arrays
import saddlenet._programs as _programs
from saddlenet._body import Body, Json
from saddlenet._conic import Reduction
from saddlenet._coupling import broadcast, require_sense
from saddlenet._errors import (
    ModelError,
    check_model,
    quoted,
    require_continuous,
    require_curvature,
)
from saddlenet._names import Names, composed
from saddlenet._result import (
    Result,
    SolveError,
    holds_point,
    make_result,
    moved,
    parse_time,
    restore,
    warn_if_unfinished,
)

PathLike = str | os.PathLike[str]

_log = logging.getLogger("saddlenet")


@dataclass(frozen=True)
class Upcoming:
    """What is known of a solve before it starts."""

    data: dict[str, Any]
    """The public problem's data, as numpy or scipy.sparse arrays."""
    cycle: int | None = None
    """In a standing network."""
    starts_at: datetime | None = None
    """When the cycle was due, in UTC."""


def _array(stored: Any) -> Any:
    if isinstance(stored, dict):
        return sp.csr_array((stored["values"], (stored["rows"], stored["columns"])), stored["shape"])
    return np.asarray(stored, dtype=float)


def _messages(channel: socket.socket) -> Iterator[tuple[str, Json]]:
    """The daemon's side of this is in agent/daemon/supervisor.hpp."""
    with channel.makefile("rb") as stream, contextlib.suppress(ConnectionResetError):
        while (header := stream.readline()).endswith(b"\n"):
            kind, length = header.split()
            if len(body := stream.read(int(length))) == int(length):
                yield kind.decode(), json.loads(body)


def _send(channel: socket.socket, kind: str, body: bytes = b"") -> None:
    with contextlib.suppress(BrokenPipeError):
        channel.sendall(f"{kind} {len(body)}\n".encode() + body)


def _memo(result: Result, name: str) -> bytes:
    """What the daemon keeps of an agreed schedule, for a later fallback."""
    if result.cycle is None:
        return b""
    own = result.variables.get(name, {})
    variables = {key: values.tolist() for key, values in own.items() if values.dtype.kind == "f"}
    return json.dumps({"cycle": result.cycle, "variables": variables}).encode()


class Agent:
    """A private agent of the problem that `coordinator` serves. Its model never leaves this machine.

    `contributes` gives its term in each coupling, and `shared` its variable for each shared one, by their
    names in the public problem. `before_solve` may set parameters. `on_result` hears every result, after the
    variables have their values; in a standing network, only the agreed ones, which it confirms by returning.
    `on_failure` hears of each cycle that gives this agent no schedule: see `Result.message` and `.fallback`.
    The other arguments are the flags of `saddlenet-agent`.
    """

    def __init__(
        self,
        name: str,
        problem: cp.Problem,
        *,
        coordinator: str,
        contributes: Mapping[str, cp.Expression] | None = None,
        shared: Mapping[str, cp.Variable] | None = None,
        before_solve: Callable[[Upcoming], object] | None = None,
        on_result: Callable[[Result], object] | None = None,
        on_failure: Callable[[Result], object] | None = None,
        key: PathLike | None = None,
        coordinator_key: PathLike | None = None,
        state_dir: PathLike | None = None,
        output: PathLike | None = None,
        listen: str | None = None,
        advertise: str | None = None,
        allow_curvature: bool = False,
        share_variables: bool = False,
        withhold_contributions: bool = False,
        insecure: bool = False,
        peer_timeout: float | None = None,
        verbose: bool | None = None,
    ) -> None:
        check_model(problem, name)
        self.name, self.problem = composed(name), problem
        self.before_solve, self.on_result, self.on_failure = before_solve, on_result, on_failure
        self._verbose = verbose
        self._terms = {
            composed(key): cp.Expression.cast_to_const(term) for key, term in (contributes or {}).items()
        }
        for coupling, term in self._terms.items():
            if not term.is_dcp():
                require_curvature(term, "convex", f"coupling {coupling!r}, agent {name!r}")
        # CVXPY packs a symmetric or sparse variable in its own way, so a plain one stands in for it.
        self._shared: dict[str, cp.Variable] = {}
        ties = []
        for label, variable in ((composed(key), own) for key, own in (shared or {}).items()):
            if not isinstance(variable, cp.Variable) or variable.is_complex():
                raise ModelError(
                    f"agent {name!r}: shared {label!r} must be a real variable, not {quoted(variable)}"
                )
            require_continuous(variable, name)
            is_packed = any(
                variable.attributes[key] for key in ("symmetric", "PSD", "NSD", "diag", "sparsity")
            )
            is_plain = not is_packed and any(variable is own for own in problem.variables())
            self._shared[label] = variable if is_plain else cp.Variable(variable.shape)
            ties += [] if is_plain else [variable == self._shared[label]]
        self._reduction = Reduction(name, problem, list(self._terms.values()), ties)
        self._flags = _programs.flags(
            {
                "id": name,
                "coordinator": coordinator,
                "key": key,
                "coordinator_key": coordinator_key,
                "state_dir": state_dir,
                "output": output,
                "listen": listen,
                "advertise": advertise,
                "allow_curvature": allow_curvature,
                "share_variables": share_variables,
                "withhold_contributions": withhold_contributions,
                "insecure": insecure,
                "peer_timeout": peer_timeout,
                "integer_variables": self._reduction.is_mixed_integer,
            }
        ) + [f"--contributes={coupling}" for coupling in self._terms]
        self._daemon: subprocess.Popen[str] | None = None
        self._body: Body | None = None
        self._maximise = False

    def solve(self) -> Result:
        """Takes part in one run, and returns this agent's result. It waits for the coordinator if need be."""
        result = self._run(once=True)
        if result is None:
            raise SolveError(f"agent {self.name!r} was stopped before it had a result")
        if result.status == "failed":
            raise SolveError(result.message, result)
        warn_if_unfinished(result)
        return result

    def serve(self) -> None:
        """Takes part in run after run, until `stop` or Ctrl-C. An error in one of them is logged."""
        self._run(once=False)

    def stop(self) -> None:
        """From a callback or another thread. With a `state_dir`, a run under way only pauses."""
        if self._daemon is not None:
            self._daemon.terminate()

    def _run(self, once: bool) -> Result | None:
        verbose = _programs.is_watched() if self._verbose is None else self._verbose
        ours, theirs = socket.socketpair()
        with ours:
            with theirs:
                flags = _programs.flags(
                    {"supervisor_socket": theirs.fileno(), "once": once, "quiet": not verbose}
                )
                daemon = self._daemon = _programs.start(
                    "saddlenet-agent", self._flags + flags, sockets=[theirs.fileno()]
                )
            last_line = [""]
            relay = threading.Thread(target=self._relay_log, args=(daemon, last_line), daemon=True)
            relay.start()
            try:
                result = self._converse(ours, once)
                daemon.wait()
            finally:
                daemon.terminate()
                daemon.wait()
                relay.join()
        if daemon.returncode != 0 and (result is None or not once):
            cause = (
                last_line[0].strip().split("Z ", 1)[-1] or f"its daemon ended with code {daemon.returncode}"
            )
            raise ModelError(cause) if daemon.returncode == 2 else SolveError(cause)
        return result

    @staticmethod
    def _relay_log(daemon: subprocess.Popen[str], last_line: list[str]) -> None:
        assert daemon.stderr is not None
        with daemon.stderr:
            for last_line[0] in daemon.stderr:
                _programs.show(last_line[0])

    def _converse(self, channel: socket.socket, once: bool) -> Result | None:
        """With `once`, an error is raised only at the end, so that the others hear of it first."""
        result, errors = None, []
        for kind, message in _messages(channel):
            answer, body = {"solve": "fault", "result": "unable", "failure": "acted"}.get(kind), b""
            try:
                if kind == "failure":
                    failure = self._take_failure(message)
                    if once and result is None:
                        result = failure
                        self._call(self.on_result, failure)
                    self._call(self.on_failure, failure)
                elif kind != "result":
                    body, arrays = self._write(message)
                    for array in arrays if answer else ():
                        np.save(stream := io.BytesIO(), array)
                        _send(channel, "array", stream.getvalue())
                    answer = answer and "model"
                elif self._body is not None or "cycle" not in message:
                    result = self._take(message)
                    body = _memo(result, self.name)
                    self._call(self.on_result, result)
                    answer = "acted"
            except Exception as error:
                if once:
                    errors.append(error)
                else:
                    _log.exception("agent %r could not go on with this run", self.name)
            if answer:
                _send(channel, answer, body)
        if errors:
            raise errors[0]
        return result

    @staticmethod
    def _call(callback: Callable[[Result], object] | None, result: Result) -> None:
        if callback is not None:
            callback(result)

    def _take_failure(self, message: Json) -> Result:
        """The daemon knows the variables only as CVXPY packed them, so the fallback comes from the memo."""
        raw, memo = message["result"], message["memo"]
        raw.pop("fallback", None)
        raw["agents"][self.name]["objective"] = None
        if "cycle" in raw:
            _log.warning(
                "agent %r has no schedule in cycle %d: %s", self.name, raw["cycle"], raw.get("message")
            )
        if memo is not None:
            rows = max(raw["cycle"] - memo["cycle"], 0) * message["shift"]
            raw["fallback"] = {
                name: moved(values, rows).tolist() for name, values in memo["variables"].items()
            }
        return make_result(raw, {self.name: self.problem}, self._maximise)

    def _declared(self, public: Json, section: str, label: str, shape: tuple[int, ...]) -> Json:
        if label not in public[section]:
            known = ", ".join(map(repr, public[section])) or "none"
            raise ModelError(f"agent {self.name!r}: the problem has no {section} {label!r}; it has {known}")
        declared: Json = {**public[section][label], "shape": tuple(public[section][label]["shape"])}
        spreads = section == "coupling" and np.prod(shape) == 1
        if shape != declared["shape"] and not spreads:
            raise ModelError(
                f"agent {self.name!r}: {section} {label!r} has shape {declared['shape']}, not {shape}"
            )
        return declared

    def _write(self, public: Json) -> tuple[bytes, list[Any]]:
        self._body = None
        self._maximise = public["maximize"]
        if self.before_solve is not None:
            data = {name: _array(value) for name, value in public["data"].items()}
            self.before_solve(Upcoming(data, public["cycle"] or None, parse_time(public["starts_at"])))
        for label, variable in self._shared.items():
            self._declared(public, "shared", label, variable.shape)
        form = self._reduction.reduce()
        shared = {(variable.id, 0): label for label, variable in self._shared.items()}
        reserved = {*public["data"], *public["shared"]}
        body = Body(self.name, form, shared, reserved, self._maximise)
        for (coupling, term), rows in zip(self._terms.items(), form.terms, strict=True):
            declared = self._declared(public, "coupling", coupling, term.shape)
            require_sense(term, None, declared["sense"], f"coupling {coupling!r}, agent {self.name!r}")
            body.contribute(
                coupling, rows.mapped(broadcast(None, term.shape, declared["shape"])), declared["shape"]
            )
        # A resumed run has the model of its checkpoint. The result carries this mark to say which that was.
        self._mark_name = Names({*reserved, *body.json["data"], *body.json["variables"]}).like("model_mark")
        text, arrays = _arrays.pack(body.json)
        digest = hashlib.blake2b(text.encode(), digest_size=6)
        for array in arrays.values():
            digest.update(np.ascontiguousarray(array).data)
        self._mark = int.from_bytes(digest.digest())
        self._body = body
        text, arrays = _arrays.pack({**body.json, "define": {self._mark_name: self._mark}})
        return text.encode(), list(arrays.values())

    def _take(self, raw: Json) -> Result:
        part = raw["agents"][self.name]
        if self._body is None:
            self._reduction.forget()
            part["objective"] = None
        else:
            if part.get("expressions", {}).get(self._mark_name) != self._mark:
                # The parameters have changed since, and with them perhaps the order of the rows.
                part.pop("multipliers", None)
            restore(self._reduction, self._body, raw, self.name, holds_point(raw))
        return make_result(raw, {self.name: self.problem}, self._maximise)
