"""Carry a basis from one market to a neighbouring one."""

from __future__ import annotations

import numpy as np

from graphflow.solving.program import Program
from graphflow.solving.scip import BASIC, LOWER, Basis
from graphflow.units import Ints


class WarmStart:
    """Pass one of these to successive solves, and each starts where the last one ended.

    Any basis is a valid start, so a changed market can slow the next solve but not mislead it.
    """

    def __init__(self) -> None:
        self._basis: Basis | None = None  # with keys in place of column numbers
        self._network_shape: list[tuple[int, int]] = []

    def keep(self, program: Program, basis: Basis) -> None:
        keys = _keys(program)
        kept = basis.status != LOWER
        columns = basis.columns[kept]
        # Generated paths and tangents have no counterpart in the next program.
        lasts = columns.max(initial=0) < len(keys)
        self._basis = Basis(keys[columns], basis.status[kept], basis.tight) if lasts else None
        self._network_shape = _shape(program)

    def recall(self, program: Program) -> Basis | None:
        basis = self._basis
        if basis is None or self._network_shape != _shape(program):
            return None
        keys = _keys(program)
        columns = np.searchsorted(keys, basis.columns).clip(max=len(keys) - 1)
        found = keys[columns] == basis.columns
        usage = program.usage[:, columns[found & (basis.status == BASIC)]]
        lost_row = np.setdiff1d(np.flatnonzero(basis.tight[program.root :]), usage.indices)
        if not found.all() or len(lost_row):
            return None
        return Basis(columns, basis.status, basis.tight)


def _shape(program: Program) -> list[tuple[int, int]]:
    return [(block.layer.nodes, len(program.limit)) for block in program.blocks]


def _keys(program: Program) -> Ints:
    """An ascending number for each lifted column, which holds when links join or leave a layer."""
    links, keys = len(program.problem.network.links), []
    for number, block in enumerate(program.blocks):
        others = block.lifted.stop - block.lifted.start - len(block.layer.links)
        keys.append((number << 40) + np.concatenate([block.layer.links, links + np.arange(others)]))
    return np.concatenate([*keys, (len(keys) << 40) + np.arange(len(program.own_columns))])
