"""Jabr's second-order-cone relaxation of AC optimal power flow, on a MATPOWER case cut into regions."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


def table_of(text: str, name: str) -> Any:
    body = re.findall(rf"mpc\.{name} = \[(.*?)\];", text, re.DOTALL)[0]
    return np.array([row.split() for row in re.sub("%.*", "", body).split(";") if row.strip()], float)


def regions_of(ends: Any, buses: int, halvings: int) -> Any:
    """By halving along the Fiedler vector."""
    links = sparse.csr_matrix((np.ones(len(ends)), ends.T), (buses, buses))
    laplacian = csgraph.laplacian(links + links.T).toarray()
    region = np.zeros(buses, int)
    for halving in range(halvings):
        for part in [np.flatnonzero(region == k) for k in range(2**halving)]:
            inner = laplacian[np.ix_(part, part)]
            fiedler = np.linalg.eigh(inner - 0.99 * np.diag(inner.sum(axis=0)))[1][:, 1]
            region[part[np.argsort(fiedler)[len(part) // 2 :]]] += 2**halving
    return region


def gather(places: Any, count: int) -> Any:
    """The matrix that adds each entry to its place."""
    return sparse.csr_matrix((np.ones(len(places)), (places, np.arange(len(places)))), (count, len(places)))


def branch_flows(branch: Any, near: Any, far: Any, real: Any, imaginary: Any) -> list[tuple[Any, Any]]:
    """Active and reactive power into each end, from the products of the voltages."""
    series = 1 / (branch[:, 2] + 1j * branch[:, 3])
    tap = np.where(branch[:, 8] == 0, 1, branch[:, 8]) * np.exp(1j * np.radians(branch[:, 9]))
    own = np.conj(series + 0.5j * branch[:, 4])
    ends = [
        (own / abs(tap) ** 2, near, -np.conj(series) / tap, imaginary),
        (own, far, -np.conj(series / tap), -imaginary),
    ]
    times = cp.multiply
    return [
        (
            times(shunt.real, square) + times(mutual.real, real) - times(mutual.imag, turned),
            times(shunt.imag, square) + times(mutual.imag, real) + times(mutual.real, turned),
        )
        for shunt, square, mutual, turned in ends
    ]


def power_flow(case: Path, halvings: int = 3) -> tuple[dict[str, cp.Problem], dict[str, cp.Constraint]]:
    """A branch belongs to its first bus's region, which copies the voltage at the far end."""
    text = case.read_text()
    base = float(re.findall(r"baseMVA = ([\d.]+)", text)[0])
    bus, unit, cost, branch = (table_of(text, name) for name in ("bus", "gen", "gencost", "branch"))
    unit, cost, branch = unit[unit[:, 7] > 0], cost[unit[:, 7] > 0], branch[branch[:, 10] > 0]
    place = np.vectorize({number: k for k, number in enumerate(bus[:, 0])}.get)
    ends, sites, count = place(branch[:, :2]), place(unit[:, 0]), len(bus)
    region = regions_of(ends, count, halvings)
    border = np.unique(ends[region[ends[:, 0]] != region[ends[:, 1]], 1])
    agents, balances, copies, owners = {}, [], [], []
    for k in np.unique(region):
        lines, units = region[ends[:, 0]] == k, region[sites] == k
        held = np.union1d(np.flatnonzero(region == k), ends[lines, 1])
        owned = region[held] == k
        square = cp.Variable(len(held), bounds=[bus[held, 12] ** 2, bus[held, 11] ** 2])
        real, imaginary = cp.Variable(lines.sum()), cp.Variable(lines.sum())
        near, far = (square[np.searchsorted(held, ends[lines, side])] for side in (0, 1))
        flows = branch_flows(branch[lines], near, far, real, imaginary)
        constraints = [cp.SOC(near + far, cp.vstack([2 * real, 2 * imaginary, near - far]))]
        constraints += [cp.SOC(branch[lines, 5] / base, cp.vstack(flow)) for flow in flows]
        spending, surplus = 0, []
        for kind, (load, shunt, low, high) in enumerate([(2, 4, 9, 8), (3, 5, 4, 3)]):
            drawn = bus[held, load] + cp.multiply((-1) ** kind * bus[held, shunt], square)
            net = -gather(held, count) @ cp.multiply(owned / base, drawn)
            net -= sum(gather(ends[lines, side], count) @ flows[side][kind] for side in (0, 1))
            if units.any():
                made = cp.Variable(units.sum(), bounds=[unit[units, low] / base, unit[units, high] / base])
                net += gather(sites[units], count) @ made
                if kind == 0:
                    spending = cost[units, 4] @ cp.square(base * made) + base * cost[units, 5] @ made
            constraints.append(net[np.setdiff1d(held[owned], border)] == 0)
            surplus.append(net)
        agents[f"region{k}"] = cp.Problem(cp.Minimize(spending), constraints)
        balances.append(surplus)
        copies.append((held[~owned], np.flatnonzero(~owned), square))
        owners.append(gather(held[owned], count) @ square[np.flatnonzero(owned)])
    coupling = {}
    for k in np.unique(region[border]):
        rows = border[region[border] == k]
        near_by = [j for j, (copied, _, _) in enumerate(copies) if j == k or np.isin(rows, copied).any()]
        for kind, name in enumerate(("active", "reactive")):
            coupling[f"{name}{k}"] = sum(balances[j][kind][rows] for j in near_by) == 0
        for j in set(near_by) - {k}:
            copied, places, square = copies[j]
            these = np.flatnonzero(region[copied] == k)
            coupling[f"voltage{k}_{j}"] = square[places[these]] - owners[k][copied[these]] == 0
    return agents, coupling
