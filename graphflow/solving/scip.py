"""Solve the program over a working set of its columns, through SCIP's LP interface.

`pyscipopt.Model` would presolve and lose duals; `pyscipopt.LP` takes a basis and returns them all.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyscipopt
from pyscipopt.scip import PY_SCIP_LPPARAM as SCIP_LPPARAM
from scipy import sparse

from graphflow.errors import SolverError
from graphflow.gc_pause import gc_paused
from graphflow.solving.program import Program
from graphflow.units import Flags, Floats, Ints

LOWER, BASIC, UPPER = 0, 1, 2  # SCIP's statuses of a column or row
PARTIAL_PRICING, STEEPEST_EDGE = 3, 5
PIVOTS_PER_ROW = 20
TOLERANCE = 1e-9
# SCIP's tolerances are absolute, so demand and costs are scaled to about these sizes.
SCALED_DEMAND, SCALED_COST = 2.0**16, 2.0**6
BATCH = 50_000  # columns handed over at once, as Python tuples


@dataclass(frozen=True, eq=False)
class Basis:
    """A simplex basis. Columns outside the working set are at 0."""

    columns: Ints
    status: Ints
    tight: Flags  # by row of the program: whether it is at its bound, with a dual of its own

    def including(self, columns: Ints) -> Basis:
        status = np.concatenate([self.status, np.full(len(columns), LOWER)])
        columns, first = np.unique(np.concatenate([self.columns, columns]), return_index=True)
        return replace(self, columns=columns, status=status[first])


@dataclass(frozen=True, eq=False)
class Objective:
    """What to minimise: the program's costs, or a stand-in that looks for a feasible point."""

    cost: Floats
    upper: Floats
    level: float  # the size of its ordinary costs

    @property
    def noise(self) -> float:
        """A reduced cost that SCIP cannot tell from 0."""
        return 2 * TOLERANCE * self.level / SCALED_COST


@dataclass(frozen=True, eq=False)
class Optimum:
    basis: Basis
    values: Floats  # by column of the whole program
    price: Floats  # by node, with 0 for the root last
    rent: Floats  # by shared limit


class Restricted:
    """The program over a working set of its columns, as an LP that SCIP keeps between solves."""

    def __init__(self, program: Program, columns: Ints) -> None:
        self.program, self.columns, self.usage = program, columns, program.usage
        self.matrix = matrix = program.matrix(columns)
        self.exact = np.concatenate([np.ones(program.root, bool), program.exact])

        # A limit that only one arc counts against is that arc's bound, which spares a row.
        users = np.bincount(matrix.indices, minlength=len(self.exact))
        last = matrix.indptr[1:] - 1
        single = program.usage.indptr[columns + 1] - program.usage.indptr[columns] == 1
        single &= (matrix.data[last] > 0) & ~self.exact[matrix.indices[last]]
        single &= (program.head[columns] != program.root) & (users[matrix.indices[last]] == 1)
        self.bounded = np.flatnonzero(single)
        self.bound_row = matrix.indices[last[self.bounded]]
        self.amount = matrix.data[last[self.bounded]]
        users[self.bound_row] = 0
        self.rows = np.flatnonzero(users)
        self.lp: pyscipopt.LP | None = None
        self.loaded: tuple[Floats, ...] = ()
        self.volume = self.money = 0.0

    def holds(self, columns: Ints) -> bool:
        return self.usage is self.program.usage and np.array_equal(columns, self.columns)

    def solve(self, objective: Objective, basis: Basis) -> Optimum:
        """Minimise, starting from that basis."""
        program, columns, rows = self.program, self.columns, self.rows
        bounded, bound_row, nodes = self.bounded, self.bound_row, program.root
        side = np.concatenate([program.demand, program.limit])
        cost, upper = objective.cost[columns], objective.upper[columns]
        status = np.where((basis.status == UPPER) & np.isinf(upper), LOWER, basis.status)
        upper[bounded] = side[bound_row] / self.amount
        status[bounded[basis.tight[bound_row]]] = UPPER

        self.volume = _power_of_two(
            SCALED_DEMAND / (np.abs(side[self.exact]).sum() or 1), self.volume
        )
        self.money = _power_of_two(SCALED_COST / objective.level, self.money)
        try:
            lp = self._with(cost * self.money, upper * self.volume, side[rows] * self.volume)
            lp.setBase(status.tolist(), np.where(basis.tight[rows], UPPER, BASIC).tolist())
            _run(lp, quick=not program.full_slope.any())
        except Exception as error:  # PySCIPOpt raises nothing more specific
            self.lp = None
            if isinstance(error, MemoryError):
                raise
            raise SolverError(
                f"SCIP failed ({error}). Check the input for extremely large or small figures"
            ) from None

        values, dual = np.zeros(len(program.cost)), np.zeros(len(side))
        values[columns] = np.array(lp.getPrimal()) / self.volume
        dual[rows] = np.array(lp.getDual()) / self.money
        status, row_status = (np.array(statuses, int) for statuses in lp.getBase())
        tight = np.zeros(len(side), bool)
        tight[rows] = row_status != BASIC

        full = status[bounded] == UPPER
        if full.any():
            reduced = cost[bounded] - (dual @ self.matrix)[bounded]
            dual[bound_row[full]] = (reduced / self.amount)[full]
            tight[bound_row[full]], status[bounded[full]] = True, BASIC
        price = np.append(dual[:nodes], 0.0)
        rent = np.where(self.exact | (dual < 0), -dual, 0.0)[nodes:]
        return Optimum(Basis(columns, status, tight), values, price, rent)

    def _with(self, cost: Floats, upper: Floats, side: Floats) -> pyscipopt.LP:
        """The LP with these figures. If it is loaded, only those that differ are handed over."""
        exact, lp = self.exact[self.rows], self.lp
        if lp is None:
            lp = self.lp = _load(self.matrix[self.rows], cost, upper, side, exact)
        else:
            endless = lp.infinity()
            for column, value in _changes(self.loaded[0], cost):
                lp.chgObj(column, value)
            for column, value in _changes(self.loaded[1], upper):
                lp.chgBound(column, 0.0, min(value, endless))
            for row, value in _changes(self.loaded[2], side):
                lp.chgSide(row, value if exact[row] else -endless, value)
        self.loaded = cost, upper, side
        return lp


def _changes(old: Floats, new: Floats) -> Iterator[tuple[int, float]]:
    changed = np.flatnonzero(old != new)
    return zip(changed.tolist(), new[changed].tolist(), strict=True)


def _power_of_two(factor: float, so_far: float) -> float:
    """Scaling by a power of two loses no digits. The one used so far stays while it is near."""
    if so_far / 4 < factor < so_far * 4:
        return so_far
    return float(2.0 ** np.round(np.log2(factor)))


@gc_paused()
def _load(
    matrix: sparse.csc_array, cost: Floats, upper: Floats, side: Floats, exact: Flags
) -> pyscipopt.LP:
    lp = pyscipopt.LP()
    lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
    lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
    lp.setRealParam(SCIP_LPPARAM.FEASTOL, TOLERANCE)
    lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, TOLERANCE)
    lp.addRows([()] * len(side), np.where(exact, side, -lp.infinity()).tolist(), side.tolist())
    upper = np.minimum(upper, lp.infinity())
    for first in range(0, len(cost), BATCH):
        batch = slice(first, first + BATCH)
        part = matrix[:, batch]
        entries = tuple(zip(part.indices.tolist(), part.data.tolist(), strict=True))
        by_column = [entries[start:stop] for start, stop in pairwise(part.indptr.tolist())]
        lp.addCols(by_column, cost[batch].tolist(), None, upper[batch].tolist())
    return lp


def _run(lp: pyscipopt.LP, quick: bool) -> None:
    """Try ever more careful ways until one finds the optimum."""
    # Partial pricing takes more pivots, but far cheaper ones. It can stall, so it has a budget.
    cheap = {
        SCIP_LPPARAM.PRICING: PARTIAL_PRICING,
        SCIP_LPPARAM.LPITLIM: PIVOTS_PER_ROW * lp.nrows(),
    }
    steady = {SCIP_LPPARAM.PRICING: STEEPEST_EDGE, SCIP_LPPARAM.LPITLIM: 2**31 - 1}
    afresh = {SCIP_LPPARAM.FROMSCRATCH: 1, SCIP_LPPARAM.SCALING: 1}
    for settings in [cheap] * quick + [steady, afresh]:
        for parameter, value in settings.items():
            lp.setIntParam(parameter, value)
        with suppress(Exception):
            lp.solve(dual=settings is afresh)
        if lp.isOptimal():
            return
    raise SolverError("it found no optimum")
