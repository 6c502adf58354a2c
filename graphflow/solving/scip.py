"""Solve the program over a working set of its columns, through SCIP's LP interface.

`pyscipopt.Model` would presolve and lose duals; `pyscipopt.LP` takes a basis and returns them all.
"""

from __future__ import annotations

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


def solve_restricted(program: Program, objective: Objective, basis: Basis) -> Optimum:
    """Minimise over the basis's columns, starting from that basis."""
    columns, nodes = basis.columns, program.root
    matrix, side = program.matrix(columns), np.concatenate([program.demand, program.limit])
    cost, upper = objective.cost[columns], objective.upper[columns]
    status = np.where((basis.status == UPPER) & np.isinf(upper), LOWER, basis.status)

    # A limit that only one column counts against is that column's bound, which spares a row.
    users = np.bincount(matrix.indices, minlength=len(side))
    last = matrix.indptr[1:] - 1
    exact = np.concatenate([np.ones(nodes, bool), program.exact])
    single = np.diff(program.usage.indptr)[columns] == 1
    single &= (matrix.data[last] > 0) & ~exact[matrix.indices[last]]
    bounded = np.flatnonzero(single & np.isinf(upper) & (users[matrix.indices[last]] == 1))
    bound_row, amount = matrix.indices[last[bounded]], matrix.data[last[bounded]]
    upper[bounded] = side[bound_row] / amount
    status[bounded[basis.tight[bound_row]]] = UPPER
    users[bound_row] = 0
    rows = np.flatnonzero(users)

    volume = _power_of_two(SCALED_DEMAND / (program.demand.sum() or 1))
    money = _power_of_two(SCALED_COST / objective.level)
    try:
        lp = _load(matrix[rows], cost * money, upper * volume, side[rows] * volume, exact[rows])
        lp.setBase(status.tolist(), np.where(basis.tight[rows], UPPER, BASIC).tolist())
        _run(lp, quick=not program.full_slope.any())
    except Exception as error:  # PySCIPOpt raises nothing more specific
        if isinstance(error, MemoryError):
            raise
        raise SolverError(
            f"SCIP failed ({error}). Check the input for extremely large or small figures"
        ) from None

    values, dual = np.zeros(len(program.cost)), np.zeros(len(side))
    values[columns] = np.array(lp.getPrimal()) / volume
    dual[rows] = np.array(lp.getDual()) / money
    status, row_status = (np.array(statuses, int) for statuses in lp.getBase())
    tight = np.zeros(len(side), bool)
    tight[rows] = row_status != BASIC

    full = status[bounded] == UPPER
    reduced = cost[bounded] - (dual @ matrix)[bounded]
    dual[bound_row[full]] = (reduced / amount)[full]
    tight[bound_row[full]], status[bounded[full]] = True, BASIC
    price, rent = np.append(dual[:nodes], 0.0), np.where(exact | (dual < 0), -dual, 0.0)[nodes:]
    return Optimum(Basis(columns, status, tight), values, price, rent)


def _power_of_two(factor: float) -> float:
    """Scaling by a power of two loses no digits."""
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
