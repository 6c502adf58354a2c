"""Estimate the loads under a congestion cost, by a primal-dual interior-point method.

Tangents alone find the optimum of a few dozen links quickly, and of thousands hardly at all.
This says where to put them, and which columns are in use.
It decides nothing: SCIP still solves, and any tangent or basis is a valid start.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from graphflow.progress import track
from graphflow.solving.program import Program
from graphflow.solving.scip import Objective
from graphflow.units import Flags, Floats, Ints, ratio

MAX_STEPS = 150
DENSE = 0.05  # the share of entries from which a dense factorisation is the faster
SETTLED = 1e-27  # of the first gap. By then it is plain which columns are in use


@dataclass(frozen=True, eq=False)
class Estimate:
    utilisation: Floats  # by row of the limits
    full: Flags  # by shared limit
    values: Floats  # this and the rest: by column
    reduced_cost: Floats  # infinite for those that can carry nothing
    used: Flags
    at_upper: Flags


def estimate_optimum(program: Program, objective: Objective) -> Estimate | None:
    """The best estimate that rounding allows, if it allows any."""
    full_slope = program.full_slope
    columns = np.flatnonzero(objective.upper > 0)
    users = np.bincount(program.usage.indices, minlength=len(program.limit))
    limits = np.flatnonzero((users > 0) & (program.limit > 0))
    nodes, links = program.root, limits[full_slope[limits] > 0]
    # Each limit gets a column that is its load. Links go last: their rows are cheap to eliminate.
    limits = np.concatenate([limits[full_slope[limits] == 0], links])
    rows = sparse.csr_array(program.matrix(columns))[
        np.concatenate([np.arange(nodes), nodes + limits])
    ]
    loads = -sparse.eye_array(rows.shape[0], len(limits), k=-nodes)
    unit, none = program.demand.mean(), np.zeros(len(limits))
    upper = np.minimum(objective.upper[columns], 2 * program.demand.sum())
    upper = np.concatenate([upper, program.limit[limits]]) / unit
    cost, curvature = np.concatenate([objective.cost[columns], none]), np.zeros(len(upper))
    on_links = slice(len(upper) - len(links), None)
    curvature[on_links] = full_slope[links] / upper[on_links]

    matrix, side = (
        sparse.hstack([rows, loads], format="csr"),
        np.append(program.demand, none) / unit,
    )
    steps = _iterates(matrix, side, cost, curvature, upper, len(links))
    if not (last := deque(track(steps, "Estimating loads"), maxlen=1)):
        return None
    x, reduced = last[0]
    # Of a column's distance from a bound and that bound's dual, one tends to 0.
    used, at_upper = x * objective.level > reduced, (upper - x) * objective.level < -reduced
    own, count = slice(len(columns)), len(program.cost)
    return Estimate(
        utilisation=_spread((x / upper)[on_links], links, len(full_slope)),
        full=_spread(at_upper[len(columns) :], limits, len(program.limit)),
        values=_spread(x[own] * unit, columns, count),
        reduced_cost=_spread(reduced[own], columns, count, np.inf),
        used=_spread(used[own], columns, count),
        at_upper=_spread(at_upper[own], columns, count),
    )


def _spread(values: NDArray[Any], places: Ints, count: int, otherwise: float = 0) -> NDArray[Any]:
    spread = np.full(count, otherwise, values.dtype)
    spread[places] = values
    return spread


def _iterates(
    matrix: sparse.csr_array,
    side: Floats,
    cost: Floats,
    curvature: Floats,
    upper: Floats,
    links: int,
) -> Iterator[tuple[Floats, Floats]]:
    """Mehrotra's steps for `cost @ x + curvature @ x**2 / 2`, with `0 <= x <= upper`.

    Yields x and the reduced costs, until x settles.
    """
    x = np.minimum(upper / 2, 1.0)
    room, dual = upper - x, np.zeros(len(side))
    below, above = np.abs(cost).max() / x, np.abs(cost).max() / room  # the duals of x's bounds
    for _ in range(MAX_STEPS):
        weight = 1 / (curvature + below / x + above / room)
        try:
            solve = _normal_equations(matrix, weight, links)
        except RuntimeError:  # singular, so as close as doubles can get
            return
        unmet, slope = side - matrix @ x, cost + curvature * x - dual @ matrix
        mean = (x @ below + room @ above) / (2 * len(x))
        aim_below = aim_above = np.zeros(len(x))
        for _ in ("predict", "correct"):
            pull = slope - aim_below / x + aim_above / room
            d_dual = solve(unmet + matrix @ (weight * pull))
            d_x = weight * (d_dual @ matrix - pull)
            d_below = (aim_below - below * d_x) / x - below
            d_above = (aim_above + above * d_x) / room - above
            falls = -d_x / x, d_x / room, -d_below / below, -d_above / above
            length = 0.99 / max(1.0, *(fall.max() for fall in falls))
            aim = mean * (1 - length) ** 2
            aim_below, aim_above = aim - length * d_x * d_below, aim + length * d_x * d_above
        if not np.isfinite(d_x).all() or length < 1e-8:
            return
        x, room, dual = x + length * d_x, room - length * d_x, dual + length * d_dual
        below, above = below + length * d_below, above + length * d_above
        yield x, below - above
        if mean < SETTLED * np.abs(cost).max():
            return


def _normal_equations(
    matrix: sparse.csr_array, weight: Floats, links: int
) -> Callable[[Floats], Floats]:
    """Factorise `matrix @ diag(weight) @ matrix.T`, whose last `links` rows are diagonal."""
    normal, rest = sparse.csr_array((matrix * weight) @ matrix.T), matrix.shape[0] - links
    diagonal, border = normal.diagonal(), normal[:rest, rest:]
    reduced = normal[:rest, :rest] - (border / diagonal[rest:]) @ border.T
    reduced += sparse.diags_array(1e-14 * diagonal[:rest] + (diagonal[:rest] == 0))
    solve_reduced = _factorised(reduced)

    def solve(side: Floats) -> Floats:
        first = solve_reduced(side[:rest] - border @ (side[rest:] / diagonal[rest:]))
        return np.concatenate([first, ratio(side[rest:] - first @ border, diagonal[rest:])])

    return solve


def _factorised(matrix: sparse.csr_array) -> Callable[[Floats], Floats]:
    if matrix.nnz > DENSE * matrix.shape[0] ** 2:
        with suppress(linalg.LinAlgError):  # rounding can make it indefinite, which LU bears
            factors = linalg.cho_factor(matrix.toarray(), check_finite=False)
            return partial(linalg.cho_solve, factors, check_finite=False)
    lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    solve: Callable[[Floats], Floats] = lu.solve
    return solve
