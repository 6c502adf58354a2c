"""The cost of a little more, or a little less, demand at one hub."""

from __future__ import annotations

import numpy as np

from graphflow.errors import SolverError
from graphflow.problem import Problem
from graphflow.solving.search import Search, Shortfall


class Nudger:
    """Re-solves with one hub's demand nudged, too little to pass a breakpoint of the cost."""

    def __init__(self, problem: Problem) -> None:
        self.search = Search(problem)
        optimum, program = self.search.run(), self.search.program
        if isinstance(optimum, Shortfall):
            raise SolverError("a market that had cleared did not clear again")
        self.basis = optimum.basis
        room = np.concatenate([optimum.values, program.upper - optimum.values])
        total = program.demand.sum() or 1.0
        nearest = room[room > 1e-12 * total].min(initial=total)
        self.nudge = float(np.clip(1e-3 * nearest, 1e-9 * total, 1e-7 * total))

    def either_side(self, k: int, hub: int) -> tuple[float, float]:
        less = min(self.nudge, self.search.program.blocks[k].layer.demand[hub] / 2)
        return self._price(k, hub, -less) if less else -np.inf, self._price(k, hub, self.nudge)

    def _price(self, k: int, hub: int, change: float) -> float:
        program, block = self.search.program, self.search.program.blocks[k]
        node, unserved = block.nodes.start + block.layer.asks[hub], block.unserved.start + hub
        before = program.demand[node], program.upper[unserved]
        program.demand[node], program.upper[unserved] = np.add(before, change)
        try:
            outcome = self.search.run(self.basis)
        finally:
            program.demand[node], program.upper[unserved] = before
        if isinstance(outcome, Shortfall):
            return np.inf
        # Later solves keep the columns that this one found.
        self.basis = self.basis.including(outcome.basis.columns)
        return float(outcome.price[node])
