"""The linear equations that each step of the interior-point method solves."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import qdldl
from scipy import linalg, sparse

from graphflow.routes import spans
from graphflow.units import Floats, Ints

DENSE = 0.05  # the share of entries from which a dense factorisation is the faster
Solver = Callable[[Floats], Floats]


class NormalEquations:
    """`matrix @ diag(weight) @ matrix.T` for one weight after another.

    The last `apart` rows, of which no column has two, are eliminated first. Each entry of what is
    left is then a fixed sum of terms: a column's weight, or the product of two columns' weights
    that share an eliminated row. Those sums are laid out once.
    """

    def __init__(self, matrix: sparse.csr_array, apart: int) -> None:
        self.rest = rest = matrix.shape[0] - apart
        self.first, self.last = matrix[:rest], matrix[rest:]
        self.squares, self.factors = self.last.power(2), None
        self.row_of = np.repeat(np.arange(apart), np.diff(self.last.indptr))
        entry = np.arange(self.last.nnz)
        later = self.last.indptr[1:][self.row_of] - entry
        self.one, self.other = entry.repeat(later), spans(entry, later)

        columns, users = np.arange(matrix.shape[1]), self.last.indices
        left, right = np.append(columns, users[self.one]), np.append(columns, users[self.other])
        term, row, column, amount = _products(self.first.tocsc(), left, right)
        # The diagonal comes first, so that it is there even for an empty row.
        places, place = np.unique(
            np.append(np.arange(rest) * (rest + 1), column * rest + row), return_inverse=True
        )
        self.diagonal = place[:rest]
        self.sums = sparse.csr_array((amount, (place[rest:], term)), (len(places), len(left)))
        starts = np.searchsorted(places, rest * np.arange(rest + 1))
        self.triangle = sparse.csc_array((np.zeros(len(places)), places % rest, starts))
        self.sizes = self.first.power(2)

    def factorised(self, weight: Floats) -> Solver:
        first, last, rest, own = self.first, self.last, self.rest, self.squares @ weight
        pull = last.data * weight[last.indices] / np.sqrt(own)[self.row_of]
        self.triangle.data = self.sums @ np.append(weight, -pull[self.one] * pull[self.other])
        size = self.sizes @ weight
        self.triangle.data[self.diagonal] += 1e-14 * size + (size == 0)
        solve_rest = self._solver()

        def solve(side: Floats) -> Floats:
            ahead = solve_rest(side[:rest] - first @ (weight * ((side[rest:] / own) @ last)))
            return np.append(ahead, (side[rest:] - last @ (weight * (ahead @ first))) / own)

        return solve

    def _solver(self) -> Solver:
        triangle = self.triangle
        if 2 * triangle.nnz > DENSE * self.rest**2:
            with suppress(linalg.LinAlgError):  # rounding can make it indefinite, which LDL bears
                dense = triangle.toarray(order="F")
                factors = linalg.cho_factor(dense, overwrite_a=True, check_finite=False)
                return partial(linalg.cho_solve, factors, check_finite=False)
        if self.factors is None:
            self.factors = qdldl.Solver(triangle, upper=True)
        else:
            self.factors.update(triangle, upper=True)
        solve: Solver = self.factors.solve
        return solve


def _products(matrix: sparse.csc_array, left: Ints, right: Ints) -> tuple[Ints, Ints, Ints, Floats]:
    """The upper triangle of the products of pairs of columns: pair, row, column and amount.

    Two different columns are multiplied both ways round.
    """
    starts, count = matrix.indptr, np.diff(matrix.indptr)
    pair = np.repeat(np.arange(len(left)), count[left])
    across = count[right][pair]
    one = spans(starts[left], count[left]).repeat(across)
    other, pair = spans(starts[right][pair], across), pair.repeat(across)
    row, column = matrix.indices[one].astype(np.int64), matrix.indices[other].astype(np.int64)
    ways = np.where((left == right)[pair], row <= column, 1 + (row == column))
    amount, kept = matrix.data[one] * matrix.data[other] * ways, ways > 0
    return pair[kept], np.minimum(row, column)[kept], np.maximum(row, column)[kept], amount[kept]
