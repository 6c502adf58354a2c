"""Explain one price: its paths hop by hop, the limits that bind, and who sets it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from geodata import printable
from graphflow.formatting import listing, money, percent, rate
from graphflow.limits import PricedLimit, Use
from graphflow.paths.margin import Margin
from graphflow.paths.parts import NOBODY, PARTS
from graphflow.paths.traced import TracedMarket
from graphflow.units import Floats

MOST_PATHS = 12  # told in words; `paths` has them all


class Trace:
    """Why a workload costs what it does at a hub. Print it to read the explanation."""

    def __init__(self, market: TracedMarket, k: int, hub: int) -> None:
        self._market, self._k, self._hub = market, k, hub
        self._traced = market.traced[k]
        self._priced = self._traced.priced
        self._rows = self._traced.paths_from(hub)
        self.hub: str = market.network.hub_ids[hub]
        self.workload: str = self._priced.layer.workload
        self.price = float(self._priced.price[hub])

    @cached_property
    def paths(self) -> pd.DataFrame:
        """The paths from this hub, or with no demand the path of its next token, at a flow of 0."""
        return self._market.path_rows(self._k, self._rows)

    @cached_property
    def hops(self) -> pd.DataFrame:
        """Each path from its server back to this hub, with the running `price` after each link."""
        ids, link_ids = self._market.network.hub_ids, self._market.network.link_ids
        rows = [
            (number, ids[hub], None if link is None else link_ids[link], transfer, rent, price)
            for number, row in enumerate(self._rows)
            for hub, link, transfer, rent, price in self._running(row)
        ]
        return pd.DataFrame(rows, columns=["path", "hub", "link", *PARTS[4:6], "price"])

    @property
    def limits(self) -> list[str]:
        """The limits that bind along the paths, in words."""
        paths = self._traced.paths
        found: list[str] = []
        for row in self._rows[paths.server[self._rows] != NOBODY]:
            found += self._site_limits(paths.server[row])
            found += [
                w for link in paths.links_of(row) for w in _binding(self._priced.link_uses, link)
            ]
        return list(dict.fromkeys(found))

    @property
    def marginal_supplier(self) -> str | None:
        """The hub that would make the next token; None if none would."""
        margin = self._margin
        return (
            self._market.network.hub_ids[margin.hub] if margin and margin.site is not None else None
        )

    def __str__(self) -> str:
        return "\n".join(map(printable, self._lines()))

    __repr__ = __str__

    @cached_property
    def _margin(self) -> Margin | None:
        priced, hub = self._priced, self._hub
        if not priced.potential[hub] <= self.price + priced.noise(priced.price[hub]):
            return None
        return self._market.margins(self._k).of(hub)

    def _name(self, hub: int) -> str:
        return self._market.network.labels[hub]

    def _running(self, row: int) -> Iterator[tuple[int, int | None, float, float, float]]:
        """The hub, link, transfer, congestion and running price of each step of a path."""
        priced, paths = self._priced, self._traced.paths
        if paths.server[row] == NOBODY:
            yield self._hub, None, 0.0, 0.0, self.price
            return
        price = float(priced.server_parts[paths.server[row]].sum())
        yield int(paths.server[row]), None, 0.0, 0.0, price
        for link in paths.links_of(row)[::-1].tolist():
            transfer, congestion = priced.layer.link_cost[link], priced.congestion[link]
            price += transfer + congestion
            yield int(priced.layer.network.source[link]), link, transfer, congestion, price

    def _lines(self) -> Iterator[str]:
        subject = f"{self.workload} at {self._name(self._hub)}"
        if np.isnan(self.price):
            yield f"{subject} has no price: it has no demand, and no supply in reach{self._reach()}"
            return
        yield f"{subject} costs {money(self.price)} $/M tokens; {self._where_processed()}"
        for row in self._rows[:MOST_PATHS]:
            yield from self._path_lines(row)
        if len(rest := self._rows[MOST_PATHS:]):
            flow = self._traced.paths.flow[rest].sum()
            yield f"  and {len(rest):,} more paths at the same price, with {rate(flow)} tokens/s"
        if np.isnan(self._priced.potential[self._hub]):
            yield f"  No supply is in reach{self._reach()}."
        limits = self.limits
        yield from (f"  limit: {limit}" for limit in limits[:MOST_PATHS])
        if len(limits) > MOST_PATHS:
            yield f"  and {len(limits) - MOST_PATHS:,} more limits"
        if self._traced.path_parts[self._rows, PARTS.index("scarcity")].any():
            yield from self._margin_lines()

    def _reach(self) -> str:
        """The rules that narrow this workload's reach."""
        keys = self._market.settings.workloads[self.workload]
        rules = ["its zone"] * keys.stay_in_zone
        if keys.max_latency_ms is not None and self._priced.layer.routing != "pool":
            rules.append(f"its {keys.max_latency_ms:g} ms")
        return f" within {listing(rules)}" if rules else ""

    def _where_processed(self) -> str:
        paths, demand = self._traced.paths, self._priced.layer.demand[self._hub]
        if not demand:
            return "it asks for none, so this is what its first token would cost"
        home = paths.flow[self._rows][paths.server[self._rows] == self._hub].sum() / demand
        share = "none" if not home else "all" if home > 1 - 1e-9 else percent(home)
        return f"{share} of it is processed there"

    def _path_lines(self, row: int) -> Iterator[str]:
        paths, parts = self._traced.paths, self._traced.path_parts[row]
        server, steps = int(paths.server[row]), list(self._running(row))
        if server in (NOBODY, self._hub):
            way = "unserved" if server == NOBODY else "at home"
        elif len(steps) == 1:
            way = f"from {self._name(server)}"
        else:
            route = " > ".join(self._name(hub) for hub, *_ in reversed(steps))
            way = f"via {route} ({self._traced.latency_ms[row]:.1f} ms)"
        yield f"  {way}: {_sum(PARTS, parts)}"
        if len(self._rows) > 1:
            share = paths.flow[row] / self._priced.layer.demand[self._hub]
            yield f"      {rate(paths.flow[row])} tokens/s, {percent(share)} of its demand"
        if server != NOBODY:
            yield from self._fleet_lines(server)
        if len(steps) > 1:
            for hub, link, transfer, congestion, price in steps:
                added = _sum(PARTS[4:6], np.array([transfer, congestion]))
                after = " where it is made" if link is None else f" after {added}"
                yield f"      {money(price)} at {self._name(hub)}{after}"

    def _sites(self, hub: int) -> list[int]:
        """The hub's sites that run, or the one that would."""
        first, stop = np.searchsorted(self._priced.layer.offers.hub, [hub, hub + 1])
        return [site for site in range(first, stop) if self._priced.share[site]]

    def _fleet_lines(self, hub: int) -> Iterator[str]:
        priced = self._priced
        for site in self._sites(hub):
            if self._market.problem.sites.fleet[site]:
                parts = _sum(PARTS[:4], priced.offer_parts[site])
                name = self._market.problem.sites.label(site)
                yield f"      {name} makes {percent(priced.share[site])}: {parts}"

    def _site_limits(self, hub: int) -> Iterator[str]:
        priced = self._priced
        for site in self._sites(hub):
            if priced.own_rent[site]:
                name = self._market.problem.sites.label(site)
                yield (
                    f"{name} is at its {self.workload} capacity of {rate(priced.output[site])} "
                    f"tokens/s (rent {money(priced.own_rent[site])} $/M tokens)"
                )
            yield from _binding(priced.offer_uses, site)

    def _margin_lines(self) -> Iterator[str]:
        margin, priced = self._margin, self._priced
        if margin is None:
            yield "  No further token can be made for it, so this is the lowest price that holds."
            return
        if margin.site is None and margin.hub == self._hub:
            setter = "go unserved, at its penalty of"
        elif margin.site is None:
            setter = f"displace one at {self._name(margin.hub)}, whose penalty is"
        else:
            displacing = ", in place of other work," * bool(priced.rent_in("scarcity")[margin.site])
            by = "by" if self._market.problem.sites.fleet[margin.site] else "at"
            name = self._market.problem.sites.label(margin.site)
            setter = f"be made {by} {name}{displacing} for"
        shifts = [
            f"{'more' if shift.more else 'less'} from {self._name(shift.origin)} to "
            f"{self._name(shift.server)} ({'+' if shift.more else '-'}{money(abs(shift.price))})"
            for shift in margin.shifts
            if shift.origin != shift.server
        ]
        ending = ", and flows would shift to suit:" if shifts else "."
        yield f"  The next token would {setter} {money(margin.price)}{ending}"
        if shifts:
            yield f"      {listing(shifts, most=MOST_PATHS)}"


def _binding(uses: list[tuple[PricedLimit, Use]], item: int) -> Iterator[str]:
    """The shared limits to which this link or site pays a rent, in words."""
    for each, (row, amount) in uses:
        if amount[item] and each.rent[row[item]]:
            yield each.limit.binds(each, int(row[item]))


def _sum(names: list[str], values: Floats) -> str:
    terms = [f"{name} {money(value)}" for name, value in zip(names, values, strict=True) if value]
    return " + ".join(terms) or "no cost"
