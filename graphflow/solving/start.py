"""A starting basis from one min-cost flow per layer, each on the capacity that the others left.

The workload with the most data goes first. Each flow is a spanning tree, and the trees together are
a basis of the whole program. Where workloads do not compete for a limit, that basis is optimal and
SCIP only confirms it. Where they compete for sites, a pooled flow shares those out. Failing that, the
interior-point method finds the basis on a thin network, and rounds of tolls near it on a dense one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from graphflow.progress import track
from graphflow.solving.crossover import cross_over
from graphflow.solving.interior import estimate_optimum
from graphflow.solving.merit_order import with_likely_rents
from graphflow.solving.pooled import pooled
from graphflow.solving.program import Block, Program
from graphflow.solving.scip import BASIC, UPPER, Basis, Objective
from graphflow.solving.tree_flow import TreeFlow
from graphflow.units import Flags, Floats, Ints, ratio

CONTESTED = 0.03  # outbid arcs per node, past which tolling saves SCIP more time than it takes
FEW_NODES = 1000  # smaller programs count as this large, since a few pivots cost SCIP nothing
TOLL_ROUNDS, TOLL_STEP = 40, 0.2
THIN = 25  # columns per node, up to which the interior-point method takes the whole program
GAP, JITTER = 1e-15, 1e-4  # of its estimate; and of an arc's cost
NO_ROW = -1  # a spare place at the end of every array by row


class _Flow(TreeFlow):
    """One layer, on the room that the others leave on each limit."""

    def __init__(
        self, program: Program, objective: Objective, block: Block, separate: Flags
    ) -> None:
        self.block, first, lifted = block, block.nodes.start, block.lifted
        head = np.minimum(program.head[lifted] - first, block.layer.nodes)
        super().__init__(program.tail[lifted] - first, head, program.demand[block.nodes])
        self.cost, self.upper = objective.cost[lifted], objective.upper[lifted]

        # A column heeds a row that is its link's or site's alone. Other rows are left to SCIP.
        starts = program.usage.indptr[lifted.start : lifted.stop + 1]
        heeds = np.flatnonzero(np.diff(starts))
        heeds = heeds[separate[program.usage.indices[starts[heeds]]]]
        self.limit, self.amount = np.full(len(self.cost), NO_ROW), np.zeros(len(self.cost))
        self.limit[heeds] = program.usage.indices[starts[heeds]]
        self.amount[heeds] = program.usage.data[starts[heeds]]

    def route(self, room: Floats, rent: Floats | None = None) -> None:
        """Route the demand within `room` on each limit, paying `rent` for it."""
        cost = self.cost if rent is None else self.cost + self.amount * rent[self.limit]
        allowed = ratio(room[self.limit], self.amount, np.inf)
        self.solve(cost, np.minimum(allowed, self.upper), self._promising(cost))
        self.fills_limit = self.full & (allowed[self.used] < self.upper[self.used])

    def _promising(self, cost: Floats) -> Flags | None:
        """The arcs that were not far from paying in the last solve."""
        if not len(self.price):
            return None
        gain = self.price[self.tail] - self.price[self.head] - cost
        keep: Flags = gain >= -self.cost / 2  # within half of the arc's untolled cost
        keep |= self.head == self.root
        keep[self.used] = True
        return keep

    def leave(self, room: Floats) -> None:
        """Take this flow out of `room`."""
        limit = self.limit[self.used]
        np.subtract.at(room, limit, self.flow * self.amount[self.used])
        room[limit[self.fills_limit]] = 0
        np.maximum(room, 0, out=room)

    def worth(self, columns: Ints) -> Floats:
        """What each column would pay for a unit of its limit, at this flow's prices."""
        gain = self.price[self.tail[columns]] - self.price[self.head[columns]] - self.cost[columns]
        return ratio(gain * (gain > 1000 * self.money), self.amount[columns])


def starting_basis(program: Program, objective: Objective) -> Basis:
    separate = program.by_row(lambda limit: limit.per is not None)
    tolled = with_likely_rents(program, objective)
    flows = [_Flow(program, tolled, block, separate) for block in program.blocks]
    flows.sort(key=lambda flow: -flow.block.layer.gb.max(initial=0))
    room = np.append(program.limit, 0)
    for flow in flows:
        flow.route(room)
        flow.leave(room)

    rent = _rents(program, flows)
    contested = CONTESTED * max(program.root, FEW_NODES)
    if (outbid := _outbid(flows, rent)) <= contested:
        return _basis(program, flows)
    rent[:NO_ROW] *= program.by_row(lambda limit: limit.per == "link")
    for_links, is_thin = _outbid(flows, rent), len(program.cost) < THIN * program.root
    for_sites = for_links < (contested if is_thin else outbid / 2)
    if for_sites and (basis := pooled(program, tolled, only_exact=is_thin)):
        return basis
    if is_thin and (basis := _estimated(program, objective)):
        return basis
    if for_links > contested:
        _toll(program, flows)
    return _basis(program, flows)


def _toll(program: Program, flows: list[_Flow]) -> None:
    """Let the lighter workloads go first, at a toll that drifts towards each limit's rent."""
    heaviest, *lighter = flows
    rent = _rents(program, [heaviest])
    for _ in track(range(TOLL_ROUNDS), "Sharing out full links", TOLL_ROUNDS):
        room = np.append(program.limit, 0)
        for flow in reversed(lighter):
            flow.route(room, rent)
            flow.leave(room)
        heaviest.route(room)
        rent += TOLL_STEP * (_rents(program, flows) - rent)


def shortfall_alone(program: Program, block: Block) -> Floats:
    """By hub, the least required demand that goes short even with the limits all to its layer."""
    required = np.isinf(block.layer.penalty)
    cost = np.zeros(len(program.cost))
    cost[block.unserved] = required
    separate = program.by_row(lambda limit: limit.per is not None and not len(limit.columns.cost))
    flow = _Flow(program, Objective(cost, program.upper, 1.0), block, separate)
    flow.route(np.append(program.limit, 0))
    carried = np.zeros(len(flow.cost))
    carried[flow.used] = flow.flow
    short: Floats = carried[-len(required) :] * required
    return short


def _estimated(program: Program, objective: Objective) -> Basis | None:
    """A basis near the optimum, from the interior-point method."""
    if len(program.own_columns) or program.exact.any():
        return None
    # Many routes cost the same, and the estimate would blend them all.
    jitter = JITTER * np.random.default_rng(0).random(len(objective.cost))
    untied = replace(objective, cost=objective.cost * (1 + jitter * (program.head != program.root)))
    columns = np.flatnonzero(objective.upper > 0)
    if not (estimate := estimate_optimum(program, untied, columns, GAP)):
        return None
    idle = columns[~estimate.used[columns]]
    nearly = idle[np.argsort(estimate.reduced_cost[idle], kind="stable")[: program.root]]
    return cross_over(program, estimate, np.union1d(np.flatnonzero(estimate.used), nearly))


def _rents(program: Program, flows: list[_Flow]) -> Floats:
    """What each limit is worth to the workload that fills it."""
    rent = np.zeros(len(program.limit) + 1)
    for flow in flows:
        filling = flow.used[flow.fills_limit]
        rent[flow.limit[filling]] = flow.worth(filling)
    return rent


def _outbid(flows: list[_Flow], rent: Floats) -> int:
    """How many columns would pay more for a full limit than it is worth to its user."""
    rented = [np.flatnonzero(rent[flow.limit]) for flow in flows]
    return sum(
        int(np.sum(flow.worth(columns) > 1.001 * rent[flow.limit[columns]]))
        for flow, columns in zip(flows, rented, strict=True)
    )


def _basis(program: Program, flows: list[_Flow]) -> Basis:
    tight = np.arange(program.root + len(program.limit)) < program.root
    columns, status = [], []
    for flow in flows:
        block = flow.block
        tight[program.root + flow.limit[flow.used[flow.fills_limit]]] = True
        # A stranded node has no arc in the tree: its unserved demand, or else its row, stands in.
        asking, hub = np.unique(block.layer.asks, return_index=True)
        stand_in = block.unserved.start + hub[flow.stranded[asking]]
        flow.stranded[asking] = False
        tight[block.nodes] = ~flow.stranded
        columns += [stand_in, block.lifted.start + flow.used]
        status += [np.full(len(stand_in), BASIC)]
        status += [np.where(flow.full & ~flow.fills_limit, UPPER, BASIC)]
    # A stand-in may be in use as well, and must come only once.
    once = np.sort(np.unique(np.concatenate(columns), return_index=True)[1])
    return Basis(np.concatenate(columns)[once], np.concatenate(status)[once], tight)
