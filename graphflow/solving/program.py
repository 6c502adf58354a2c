"""Lift the layers and their limits into one linear program.

    minimise cost @ x    subject to    out - in == demand    at every node
                                       usage @ x <= limit    for every shared limit
                                       0 <= x <= upper

A column carries tokens a second from node `tail` to node `head`. Offers end at `root`, which has
no row. Costs are in $/M tokens, so the objective times `MTOK_H` is in $/h. The rows of the shared
limits follow one another, and their own columns, which run from root to root, come last.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graphflow.layers import Layer
from graphflow.limits import Limit, Use
from graphflow.problem import Problem
from graphflow.routes import Routes
from graphflow.units import MTOK_H, Flags, Floats, Ints, sum_by

FIGURES = ("tail", "head", "cost", "upper")


@dataclass(frozen=True, eq=False)
class Columns:
    tail: Ints
    head: Ints
    cost: Floats
    upper: Floats
    usage: sparse.csc_array  # of the limits' rows


@dataclass(eq=False)
class Block:
    """Where one layer lies in the program."""

    layer: Layer
    nodes: slice
    arcs: Routes
    arc_columns: Ints
    offers: slice
    unserved: slice

    @property
    def lifted(self) -> slice:
        """Its columns, less the paths that were generated later."""
        return slice(self.offers.start - len(self.layer.arcs), self.unserved.stop)


@dataclass(eq=False)
class Share:
    """Where one limit lies in the program."""

    limit: Limit
    rows: slice
    columns: slice


@dataclass(eq=False)
class Program:
    """The whole program. Unserved demand that has no penalty is a column of infinite cost."""

    problem: Problem
    blocks: list[Block]
    shares: list[Share]
    demand: Floats
    limit: Floats
    tail: Ints
    head: Ints
    cost: Floats
    upper: Floats
    usage: sparse.csc_array

    @property
    def root(self) -> int:
        return len(self.demand)

    def by_row(self, figure: Callable[[Limit], Any]) -> NDArray[Any]:
        """A figure of each limit, or of each of its rows, for all the limits' rows."""
        parts = [np.broadcast_to(figure(s.limit), len(s.limit.size)) for s in self.shares]
        return np.concatenate([np.zeros(0, bool), *parts])

    @cached_property
    def exact(self) -> Flags:
        return self.by_row(lambda limit: limit.exact)

    @cached_property
    def full_slope(self) -> Floats:
        return self.by_row(lambda limit: limit.full_slope)

    @cached_property
    def own_columns(self) -> Ints:
        return np.concatenate([np.r_[:0], *(np.r_[share.columns] for share in self.shares)])

    def matrix(self, columns: Ints) -> sparse.csc_array:
        """These columns in full: a row for each node, then one for each shared limit."""
        count = len(columns)
        ends = np.column_stack([self.tail[columns], self.head[columns]]).ravel()
        signs, starts = np.tile([1.0, -1.0], count), 2 * np.arange(count + 1)
        balance = sparse.csc_array((signs, ends, starts), shape=(self.root + 1, count))
        return sparse.vstack([balance[: self.root], self.usage[:, columns]], format="csc")

    def add(self, columns: Columns) -> Ints:
        """Append columns, and return their numbers."""
        numbers = len(self.cost) + np.arange(len(columns.cost))
        for name in FIGURES:
            setattr(self, name, np.concatenate([getattr(self, name), getattr(columns, name)]))
        self.usage = sparse.hstack([self.usage, columns.usage], format="csc")
        return numbers

    def add_paths(self, block: Block, paths: Routes) -> Ints:
        numbers = self.add(_arcs(self.problem, block.layer, paths, block.nodes.start))
        block.arcs += paths
        block.arc_columns = np.concatenate([block.arc_columns, numbers])
        return numbers

    def revise(self, problem: Problem) -> bool:
        """Take another problem's figures, if it has the same rows and columns. Say if it has."""
        before = self.problem
        if not _same_shape(before, problem):
            return False
        self.problem = problem
        for block, old, layer in zip(self.blocks, before.layers, problem.layers, strict=True):
            block.layer = layer
            self.demand[block.nodes] = sum_by(layer.asks, layer.demand, layer.nodes)
            self.cost[block.offers], self.upper[block.offers] = (
                layer.offers.cost,
                layer.offers.upper,
            )
            self.cost[block.unserved], self.upper[block.unserved] = layer.penalty, layer.demand
            if layer.link_cost is not old.link_cost:
                self.cost[block.arc_columns] = block.arcs.total(layer.link_cost)
            pairs = zip(before.limits, problem.limits, strict=True)
            if not all(_same(a.offer_use(old), b.offer_use(layer)) for a, b in pairs):
                self._set_usage(block.offers, _offer_usage(problem, layer))
        for share, limit in zip(self.shares, problem.limits, strict=True):
            share.limit = limit
            self.limit[share.rows] = limit.size / MTOK_H
            self.cost[share.columns] = limit.columns.cost
            self.upper[share.columns] = limit.columns.upper / MTOK_H
        return True

    def _set_usage(self, columns: slice, new: sparse.csc_array) -> None:
        old = self.usage
        first, last = old.indptr[columns.start], old.indptr[columns.stop]
        data = np.concatenate([old.data[:first], new.data, old.data[last:]])
        rows = np.concatenate([old.indices[:first], new.indices, old.indices[last:]])
        later = old.indptr[columns.stop + 1 :] + first + new.nnz - last
        starts = np.concatenate([old.indptr[: columns.start], first + new.indptr, later])
        self.usage = sparse.csc_array((data, rows, starts), old.shape)


def _same(one: Sequence[Any] | None, other: Sequence[Any] | None) -> bool:
    """Whether two lists of arrays hold the same values."""
    if one is None or other is None:
        return one is other
    return all(a is b or np.array_equal(a, b) for a, b in zip(one, other, strict=True))


def _same_shape(one: Problem, other: Problem) -> bool:
    """Whether the two differ only in what `Program.revise` takes over."""

    def outline(problem: Problem) -> list[Any]:
        layers = [(layer.routing, layer.max_latency_ms) for layer in problem.layers]
        return [layers, [(type(limit), len(limit.size)) for limit in problem.limits]]

    def arrays(problem: Problem) -> list[Any]:
        network = problem.network
        found = [network.source, network.target, problem.sites.hub]
        if one.network is not other.network:
            found.append(network.links["latency_ms"].to_numpy())
        for layer in problem.layers:
            found += [layer.links, layer.asks, layer.serves]
        for limit in problem.limits:
            own = limit.columns.usage
            found += [limit.exact, limit.full_slope, own.indptr, own.indices, own.data]
            for layer in problem.layers:
                found += limit.link_use(layer) or (None, None)
        return found

    return outline(one) == outline(other) and _same(arrays(one), arrays(other))


def lift(problem: Problem) -> Program:
    root = sum(layer.nodes for layer in problem.layers)
    blocks, parts, node, column = [], [], 0, 0
    for layer in problem.layers:
        offers = column + len(layer.arcs)
        unserved = offers + len(problem.sites)
        stop = unserved + len(layer.demand)
        spans = slice(offers, unserved), slice(unserved, stop)
        nodes = slice(node, node + layer.nodes)
        blocks.append(Block(layer, nodes, layer.arcs, np.arange(column, offers), *spans))
        parts += [
            _arcs(problem, layer, layer.arcs, node),
            _offers(problem, layer, node, root),
            _unserved(problem, layer, node, root),
        ]
        node, column = nodes.stop, stop

    shares, row, rows = [], 0, _rows(problem)
    for limit in problem.limits:
        usage, cost, upper = limit.columns
        shares.append(
            Share(limit, slice(row, row + len(limit.size)), slice(column, column + len(cost)))
        )
        usage = sparse.csc_array((usage.data, usage.indices + row, usage.indptr), (rows, len(cost)))
        ends = np.full(len(cost), root)
        parts.append(Columns(ends, ends, cost, upper / MTOK_H, usage))
        row, column = row + len(limit.size), column + len(cost)

    demand = np.concatenate([sum_by(each.asks, each.demand, each.nodes) for each in problem.layers])
    size = np.concatenate([[], *(limit.size for limit in problem.limits)]) / MTOK_H
    figures = (np.concatenate([getattr(part, name) for part in parts]) for name in FIGURES)
    tail, head, cost, upper = figures
    usage = sparse.hstack([part.usage for part in parts], format="csc")
    return Program(problem, blocks, shares, demand, size, tail, head, cost, upper, usage)


def _rows(problem: Problem) -> int:
    return sum(len(limit.size) for limit in problem.limits)


def _usage(
    problem: Problem, use_of: Callable[[Limit], Use | None], items: Ints, starts: Ints
) -> sparse.csc_array:
    """The usage of columns that are each made of the links or sites `items[start:next start]`."""
    shape, first, parts = (_rows(problem), len(starts) - 1), 0, []
    for limit in problem.limits:
        if use := use_of(limit):
            entries = use.amount[items], use.row[items] + first, starts.copy()
            parts.append(sparse.csc_array(entries, shape))
        first += len(limit.size)
    usage = sum(parts[1:], parts[0]) if parts else sparse.csc_array(shape)
    usage.eliminate_zeros()
    return usage


def _arcs(problem: Problem, layer: Layer, arcs: Routes, first_node: int) -> Columns:
    return Columns(
        tail=(first_node + layer.asks)[arcs.origin],
        head=(first_node + layer.serves)[arcs.server],
        cost=arcs.total(layer.link_cost),
        upper=np.full(len(arcs), np.inf),
        usage=_usage(problem, lambda limit: limit.link_use(layer), arcs.links, arcs.starts),
    )


def _offers(problem: Problem, layer: Layer, first_node: int, root: int) -> Columns:
    offers = layer.offers
    return Columns(
        tail=first_node + layer.serves[offers.hub],
        head=np.full(len(offers.hub), root),
        cost=offers.cost,
        upper=offers.upper,
        usage=_offer_usage(problem, layer),
    )


def _offer_usage(problem: Problem, layer: Layer) -> sparse.csc_array:
    starts = np.arange(len(problem.sites) + 1)
    return _usage(problem, lambda limit: limit.offer_use(layer), starts[:-1], starts)


def _unserved(problem: Problem, layer: Layer, first_node: int, root: int) -> Columns:
    hubs = len(layer.demand)
    ends = first_node + layer.asks, np.full(hubs, root)
    return Columns(*ends, layer.penalty, layer.demand, sparse.csc_array((_rows(problem), hubs)))
