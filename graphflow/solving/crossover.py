"""Turn an interior-point estimate into a basis, so that SCIP has few pivots left to make.

A spanning tree of the columns in use carries the prices. Any other column in use closes a cycle,
and a limit must hold it in place: one that is full, or a link at a corner of its broken line.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from graphflow.layers.layer import directed
from graphflow.solving.interior import Estimate
from graphflow.solving.program import Program
from graphflow.solving.scip import BASIC, LOWER, UPPER, Basis
from graphflow.units import Flags, Floats, Ints

LARGEST_DENSE = 20_000_000  # entries; the cycles of a larger tangle are left to SCIP


def cross_over(program: Program, estimate: Estimate, columns: Ints) -> Basis:
    """A basis among these columns, in which the tight limits are those that hold one."""
    matrix, root = program.matrix(columns), program.root
    between = estimate.used[columns] & ~estimate.at_upper[columns]
    # A full limit should hold a column, a link may, and any other cannot.
    priority = np.where(estimate.full, 1e3, program.full_slope > 0)
    usage = sparse.csr_array(sparse.diags_array(priority) @ matrix[root:])
    users = usage[:, between]
    counts, candidates = np.diff(users.indptr), np.flatnonzero(between)
    own_limit, owner = _first_users(users, counts == 1)
    owner = candidates[owner]

    # The tree takes the columns that are hardest to hold first, and idle ones last.
    rank = np.where(between, 0, 3)
    rank[owner] = 1
    rank[candidates[_first_users(users, estimate.full & (counts > 0))[1]]] = 2
    order = np.lexsort((np.abs(estimate.reduced_cost[columns]), rank))
    basic, holding = np.zeros(len(columns), bool), np.zeros(len(program.limit), bool)
    basic[order], reached = _spanning_tree(program, columns[order])

    # Most cycles have a limit to themselves. Linear algebra finds limits for the others.
    tree = np.flatnonzero(basic)
    holding[own_limit], basic[owner] = ~basic[owner], True
    if len(others := np.flatnonzero(between & ~basic)):
        balance = matrix[np.flatnonzero(reached)]
        cycles = spsolve(balance[:, tree], balance[:, others]).reshape(len(tree), len(others))
        limits, held = _independent(usage[:, others] - usage[:, tree] @ sparse.csc_array(cycles))
        holding[limits] = basic[others[held]] = True
    status = np.select([basic, estimate.at_upper[columns]], [BASIC, UPPER], LOWER)
    return Basis(columns, status, np.concatenate([reached, holding]))


def _first_users(usage: sparse.csr_array, limits: Flags) -> tuple[Ints, Ints]:
    """These limits and a column that uses each. A column goes with one limit only."""
    users, first = np.unique(usage.indices[usage.indptr[:-1][limits]], return_index=True)
    return np.flatnonzero(limits)[first], users


def _spanning_tree(program: Program, columns: Ints) -> tuple[Flags, Flags]:
    """Which columns make a tree, the earliest preferred, and which nodes need no other root."""
    root = program.root
    tail = np.concatenate([program.tail[columns], np.arange(root)])
    head = np.concatenate([program.head[columns], np.full(root, root)])
    chosen = np.zeros(len(tail), bool)
    chosen[directed(root + 1, tail, head).spanning_tree(range(len(tail)), return_tree=False)] = True
    return chosen[: len(columns)], ~chosen[len(columns) :]


def _independent(matrix: sparse.csr_array) -> tuple[Ints, Ints]:
    """The rows and columns of a largest regular submatrix, large rows preferred."""
    _, tangle = connected_components(abs(matrix).T @ abs(matrix), directed=False)
    matrix, rows, columns = sparse.csc_array(matrix), [np.zeros(0, int)], [np.zeros(0, int)]
    for number in range(tangle.max() + 1):
        members = np.flatnonzero(tangle == number)
        part = matrix[:, members]
        touched = np.unique(part.indices)
        if 0 < len(touched) * len(members) <= LARGEST_DENSE:
            dense = part[touched].toarray()
            chosen = _pivots(dense.T)
            rows.append(touched[chosen])
            columns.append(members[_pivots(dense[chosen], len(chosen))])
    return np.concatenate(rows), np.concatenate(columns)


def _pivots(dense: Floats, count: int | None = None) -> Ints:
    """Independent columns: `count` of them, or as many as there are."""
    triangle, order = linalg.qr(dense, mode="r", pivoting=True)
    size = np.abs(triangle.diagonal())
    chosen: Ints = order[: count or np.count_nonzero(size > 1e-10 * size[0])]
    return chosen
