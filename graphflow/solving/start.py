"""A starting basis from one min-cost flow per layer, each on the capacity that the others left.

The workload with the most data goes first. Each flow is a spanning tree, and the trees together are
a basis of the whole program. Where workloads do not compete for a limit, that basis is optimal and
SCIP only confirms it. Where they compete, the interior-point method brings it close on a thin
network, and rounds of tolls on a dense one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pylmcf

from graphflow.progress import track
from graphflow.solving import patience
from graphflow.solving.crossover import cross_over
from graphflow.solving.interior import estimate_optimum
from graphflow.solving.program import Block, Program
from graphflow.solving.scip import BASIC, UPPER, Basis, Objective
from graphflow.units import Flags, Floats, Ints, ratio

CONTESTED = 0.03  # outbid arcs per node, past which tolling saves SCIP more time than it takes
FEW_NODES = 1000  # smaller programs count as this large, since a few pivots cost SCIP nothing
TOLL_ROUNDS, TOLL_STEP = 40, 0.2
THIN = 25  # columns per node, up to which the interior-point method takes the whole program
GAP, JITTER = 1e-12, 1e-4  # of its estimate; and of an arc's cost
NO_ROW = -1  # a spare place at the end of every array by row


class _Flow:
    """One layer as an integer min-cost flow, for LEMON's network simplex.

    Amounts are multiples of `nodes + 1`, and every node asks for one unit more. No arc of the
    spanning tree can then be empty or full, so the flows alone give the basis away.
    """

    def __init__(
        self, program: Program, objective: Objective, block: Block, separate: Flags
    ) -> None:
        self.block, nodes = block, block.layer.nodes
        first, lifted = block.nodes.start, block.lifted
        # The extra arcs, one from each node to the root, take the extra unit if nothing else can.
        tail = np.concatenate([program.tail[lifted] - first, np.arange(nodes)])
        head = np.concatenate([program.head[lifted] - first, np.full(nodes, nodes)]).clip(0, nodes)
        self.order = np.argsort(tail * (nodes + 1) + head, kind="stable")
        self.ends = tail.astype(np.int32), head.astype(np.int32)
        self.price: Floats = np.zeros(0)
        self.used: Ints = np.zeros(0, int)
        self.tail, self.head = tail[:-nodes], head[:-nodes]
        self.cost, self.upper = objective.cost[lifted], objective.upper[lifted]

        # A column heeds a row that is its link's or site's alone. Other rows are left to SCIP.
        starts = program.usage.indptr[lifted.start : lifted.stop + 1]
        heeds = np.flatnonzero(np.diff(starts))
        heeds = heeds[separate[program.usage.indices[starts[heeds]]]]
        self.limit, self.amount = np.full(len(self.cost), NO_ROW), np.zeros(len(self.cost))
        self.limit[heeds] = program.usage.indices[starts[heeds]]
        self.amount[heeds] = program.usage.data[starts[heeds]]

        self.step, self.span = nodes + 1, min(2**59 // (nodes + 1), 2**50)
        demand = program.demand[block.nodes]
        self.unit = (demand.sum() or 1.0) / self.span
        supply = np.rint(demand / self.unit).astype(np.int64) * self.step + 1
        self.supply = np.append(supply, -supply.sum())

    def solve(self, room: Floats, rent: Floats | None = None) -> None:
        """Route the demand within `room` on each limit, paying `rent` for it."""
        patience.check()
        cost = self.cost if rent is None else self.cost + self.amount * rent[self.limit]
        order = self._promising(cost)
        # Every token takes one arc to the root, so lifting those above 0 changes no choice.
        lift = -min(cost.min(), 0)
        cost = cost + lift * (self.head == self.step - 1)
        self.money = (cost.max() or 1.0) / self.span
        allowed = ratio(room[self.limit], self.amount, np.inf)
        bound = np.minimum(np.minimum(allowed, self.upper) / self.unit, 2 * self.span)
        capacity = np.rint(bound).astype(np.int64) * self.step
        extra = np.full(self.step - 1, 2 * self.span)
        costs = np.rint(cost / self.money).astype(np.int64)
        # A new graph each time: pylmcf's warm restarts can stall, and give up by the clock, which
        # would settle ties by chance.
        graph = pylmcf.Graph(self.step, *(end[order] for end in self.ends))
        graph.set_node_supply(self.supply)
        graph.set_edge_costs(np.concatenate([costs, extra])[order])
        graph.set_edge_capacities(np.concatenate([capacity, extra])[order])
        graph.solve()
        potentials = graph.raw_potentials()
        self.price = (potentials[-1] - potentials) * self.money - lift
        self.price[-1] = 0

        flow = np.zeros(len(self.order), np.int64)
        flow[order] = graph.result()
        self.stranded = flow[len(cost) :] > 0
        self.used = np.flatnonzero(flow[: len(cost)])
        self.flow = flow[self.used] // self.step * self.unit
        self.full = flow[self.used] == capacity[self.used]
        self.fills_limit = self.full & (allowed[self.used] < self.upper[self.used])

    def _promising(self, cost: Floats) -> Ints:
        """The arcs in LEMON's order, less those that were far from paying in the last solve."""
        if not len(self.price):
            return self.order
        keep = np.ones(len(self.order), bool)
        gain = self.price[self.tail] - self.price[self.head] - cost
        keep[: len(cost)] = gain >= -self.cost / 2  # within half of the arc's untolled cost
        keep[: len(cost)] |= self.head == self.step - 1
        keep[self.used] = True
        return self.order[keep[self.order]]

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
    flows = [_Flow(program, objective, block, separate) for block in program.blocks]
    flows.sort(key=lambda flow: -flow.block.layer.gb.max(initial=0))
    room = np.append(program.limit, 0)
    for flow in flows:
        flow.solve(room)
        flow.leave(room)

    rent = _rents(program, flows)
    contested = CONTESTED * max(program.root, FEW_NODES)
    outbid = _outbid(flows, rent)
    is_thin = len(program.cost) < THIN * program.root
    if is_thin and outbid > contested and (basis := _estimated(program, objective)):
        return basis

    # SCIP shares out the rows of sites faster than tolls do.
    rent[:NO_ROW] *= program.by_row(lambda limit: limit.per == "link")
    if outbid > contested and _outbid(flows, rent) > contested:
        _toll(program, flows)
    return _basis(program, flows)


def _toll(program: Program, flows: list[_Flow]) -> None:
    """Let the lighter workloads go first, at a toll that drifts towards each limit's rent."""
    heaviest, *lighter = flows
    rent = _rents(program, [heaviest])
    for _ in track(range(TOLL_ROUNDS), "Sharing out full links", TOLL_ROUNDS):
        room = np.append(program.limit, 0)
        for flow in reversed(lighter):
            flow.solve(room, rent)
            flow.leave(room)
        heaviest.solve(room)
        rent += TOLL_STEP * (_rents(program, flows) - rent)


def shortfall_alone(program: Program, block: Block) -> Floats:
    """By hub, the least required demand that goes short even with the limits all to its layer."""
    required = np.isinf(block.layer.penalty)
    cost = np.zeros(len(program.cost))
    cost[block.unserved] = required
    separate = program.by_row(lambda limit: limit.per is not None and not len(limit.columns.cost))
    flow = _Flow(program, Objective(cost, program.upper, 1.0), block, separate)
    flow.solve(np.append(program.limit, 0))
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
