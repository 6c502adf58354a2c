"""Estimate the optimum by a primal-dual interior-point method.

Its few dozen steps cost less than the simplex method's many thousands where workloads compete all
over a thin network, and where thousands of links have a curved cost. It says which columns are in
use, and decides nothing: SCIP still solves, and any basis or tangent is a valid start.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from graphflow.progress import track
from graphflow.solving.program import Program
from graphflow.solving.scip import Objective
from graphflow.units import Flags, Floats, Ints

MAX_STEPS = 150
DENSE = 0.05  # the share of entries from which a dense factorisation is the faster
STEP = 0.995  # of the way to the nearest bound
FIRST_GAP = 20  # at each column, in units of what the mean node's demand costs


@dataclass(frozen=True, eq=False)
class Estimate:
    utilisation: Floats  # by row of the limits
    full: Flags  # by shared limit
    values: Floats  # this and the rest: by column
    reduced_cost: Floats  # infinite for those that can carry nothing
    used: Flags
    at_upper: Flags


def estimate_optimum(
    program: Program, objective: Objective, columns: Ints, gap: float
) -> Estimate | None:
    """The optimum over these columns, to within that share of its size or as rounding allows."""
    nodes, full_slope, matrix = program.root, program.full_slope, program.matrix(columns)
    users = np.bincount(matrix.indices, minlength=matrix.shape[0])[nodes:]
    layer_of = np.repeat(
        np.arange(len(program.blocks) + 1), [b.layer.nodes for b in program.blocks] + [1]
    )
    totals = np.bincount(layer_of, np.append(program.demand, 0))
    totals[totals == 0] = totals.max()
    asked = totals[layer_of[program.tail[columns]]]
    upper = np.minimum(objective.upper[columns], 2 * asked)
    bounded, row, amount = program.bounded(columns)
    alone = users[row] == 1
    upper[bounded[alone]] = np.minimum(upper[bounded], program.limit[row] / amount)[alone]
    users[row[alone]] = 0

    # Each other row gets a column that is its load. Those that no column has two of go last.
    limits = np.flatnonzero((users > 0) & (program.limit > 0))
    rows = sparse.csr_array(matrix)
    apart = program.by_row(lambda limit: limit.per is not None)[limits]
    touches = abs(rows[nodes + limits].sign())
    apart &= touches @ (apart @ touches > 1) == 0
    limits = np.concatenate([limits[~apart], limits[apart]])
    size = program.limit[limits]
    rows = rows[np.concatenate([np.arange(nodes), nodes + limits])]
    loads = -sparse.eye_array(rows.shape[0], len(limits), k=-nodes)
    none = np.zeros(len(limits))
    typical = asked / np.bincount(layer_of)[layer_of[program.tail[columns]]]
    lp = _Boxed(
        sparse.hstack([rows, loads], format="csr"),
        np.append(program.demand, none),
        np.append(objective.cost[columns], none),
        np.append(np.zeros(len(columns)), full_slope[limits] / size),
        np.append(upper, size),
        int(apart.sum()),
    )
    first = np.append(np.minimum(upper / 2, typical), size / 2)
    worth = objective.level * program.demand.sum()
    steps = _iterates(lp, first, FIRST_GAP * worth / nodes, gap * worth)
    if not (last := deque(track(steps, "Estimating the optimum"), maxlen=1)):
        return None
    x, reduced, used, at_upper = last[0]
    if lp.curvature.any():  # its last steps are rounding alone, but the figures have long settled
        rate = objective.level / program.demand.mean()
        used, at_upper = x * rate > reduced, (lp.upper - x) * rate < -reduced
    own, loaded, count = slice(len(columns)), slice(len(columns), None), len(program.cost)
    return Estimate(
        utilisation=_spread(x[loaded] / size, limits, len(full_slope)),
        full=_spread(at_upper[loaded], limits, len(full_slope)),
        values=_spread(x[own], columns, count),
        reduced_cost=_spread(reduced[own], columns, count, np.inf),
        used=_spread(used[own], columns, count),
        at_upper=_spread(at_upper[own], columns, count),
    )


def _spread(values: NDArray[Any], places: Ints, count: int, otherwise: float = 0) -> NDArray[Any]:
    spread = np.full(count, otherwise, values.dtype)
    spread[places] = values
    return spread


class _Boxed(NamedTuple):
    """Minimise `cost @ x + curvature @ x**2 / 2` for `matrix @ x == side`, `0 <= x <= upper`."""

    matrix: sparse.csr_array
    side: Floats
    cost: Floats
    curvature: Floats
    upper: Floats
    apart: int  # the last rows, of which no column has two


def _iterates(
    lp: _Boxed, x: Floats, mean: float, gap: float
) -> Iterator[tuple[Floats, Floats, Flags, Flags]]:
    """Mehrotra's steps. Each gives x, the reduced costs, and which columns leave 0 and fill up."""
    matrix, side, cost, curvature, upper, _ = lp
    normal, curved = _NormalEquations(matrix, lp.apart), curvature.any()
    room, dual = upper - x, np.zeros(len(side))
    # The duals of x's bounds
    below, above = mean / x + cost.clip(0), mean / room - cost.clip(None, 0)
    for _ in range(MAX_STEPS):
        mean = (x @ below + room @ above) / (2 * len(x))
        if 2 * len(x) * mean < gap:
            return
        weight = 1 / (curvature + below / x + above / room)
        try:
            solve = normal.factorised(weight)
        except RuntimeError:  # singular, so as close as doubles can get
            return
        unmet, slope = side - matrix @ x, cost + curvature * x - normal.transposed @ dual
        aim_below: Floats | float = 0.0
        aim_above: Floats | float = 0.0
        for correcting in (False, True):
            pull = slope - aim_below + aim_above
            d_dual = solve(unmet + matrix @ (weight * pull))
            d_x = weight * (normal.transposed @ d_dual - pull)
            # The changes, as shares of x, of its room and of their duals.
            of_x, of_room = d_x / x, -d_x / room
            of_below, of_above = aim_below / below - 1 - of_x, aim_above / above - 1 - of_room
            ahead, rise = _longest(of_x, of_room), _longest(of_below, of_above)
            if curved:
                ahead = rise = min(ahead, rise)
            if not correcting:
                reached = (x * below) @ ((1 + ahead * of_x) * (1 + rise * of_below))
                reached += (room * above) @ ((1 + ahead * of_room) * (1 + rise * of_above))
                aim = mean * (reached / (2 * len(x) * mean)) ** 3
                aim_below = aim / x - of_x * of_below * below
                aim_above = aim / room - of_room * of_above * above
        if not np.isfinite(d_x).all() or max(ahead, rise) < 1e-8:
            return
        x, room, dual = x + ahead * d_x, room - ahead * d_x, dual + rise * d_dual
        below, above = below * (1 + rise * of_below), above * (1 + rise * of_above)
        # Of a distance from a bound and that bound's dual, the one that falls faster ends at 0.
        yield x, below - above, of_x > of_below, of_room < of_above


def _longest(*shares: Floats) -> float:
    """The step that leaves every figure a little above 0."""
    return STEP / max(STEP, *(-float(share.min()) for share in shares))


class _NormalEquations:
    """`matrix @ diag(weight) @ matrix.T` for one weight after another.

    The last `apart` rows make a diagonal block, so they are eliminated first.
    """

    def __init__(self, matrix: sparse.csr_array, apart: int) -> None:
        self.transposed = sparse.csr_array(matrix.T)
        self.rest = matrix.shape[0] - apart
        self.last = matrix[self.rest :]
        self.squares = matrix.power(2)
        self.ordered = False
        self._arrange(np.arange(self.rest))

    def _arrange(self, order: Ints) -> None:
        """Lay out `terms`, whose rows' outer products add up to what is left to factorise.

        It has a row for each column, then for each eliminated row, and then for the diagonal.
        """
        last, first = self.last, self.transposed[:, order]
        users = first[last.indices]
        count = np.diff(users.indptr)
        self.user, self.product = last.indices.repeat(count), users.data * last.data.repeat(count)
        entries = users.data, users.indices, users.indptr[last.indptr]
        self.border = sparse.csr_array(entries, (last.shape[0], self.rest))
        parts = first, self.border, sparse.eye_array(self.rest, format="csr")
        self.terms, self.order = sparse.vstack(parts, format="csr"), order
        self.in_border = slice(first.nnz, first.nnz + users.nnz)

    def factorised(self, weight: Floats) -> Callable[[Floats], Floats]:
        order, rest, border, terms = self.order, self.rest, self.border, self.terms
        sizes = self.squares @ weight
        size, diagonal = sizes[order], sizes[rest:]
        border.data = terms.data[self.in_border] = self.product * weight[self.user]
        across = border.T
        scale = np.concatenate([weight, -1 / diagonal, 1e-14 * size + (size == 0)])
        entries = terms.data * scale.repeat(np.diff(terms.indptr)), terms.indices, terms.indptr
        solve_rest = self._solver(sparse.csc_array(entries, terms.shape[::-1]).tocsr() @ terms)

        def solve(side: Floats) -> Floats:
            solved = np.empty(len(side))
            solved[order] = first = solve_rest(side[order] - across @ (side[rest:] / diagonal))
            solved[rest:] = (side[rest:] - border @ first) / diagonal
            return solved

        return solve

    def _solver(self, matrix: sparse.csr_array) -> Callable[[Floats], Floats]:
        if matrix.nnz > DENSE * matrix.shape[0] ** 2:
            with suppress(linalg.LinAlgError):  # rounding can make it indefinite, which LU bears
                factors = linalg.cho_factor(
                    matrix.toarray(order="F"), overwrite_a=True, check_finite=False
                )
                return partial(linalg.cho_solve, factors, check_finite=False)
        ordering = "NATURAL" if self.ordered else "MMD_AT_PLUS_A"
        lu = splu(matrix.tocsc(), ordering, 0, 8, 2, options={"SymmetricMode": True})
        if not self.ordered:  # the order that keeps the factors sparse is the same at every step
            self.ordered = True
            self._arrange(np.argsort(lu.perm_c))
        solve: Callable[[Floats], Floats] = lu.solve
        return solve
