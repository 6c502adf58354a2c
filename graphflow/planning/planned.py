"""A finished plan, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from graphflow.network import Periods
from graphflow.network.hardware import site_table
from graphflow.planning.futures import grown
from graphflow.planning.terms import with_capacity


@dataclass(frozen=True, eq=False)
class Planned:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    notices: list[str]
    inputs: list[Path]
    years: list[int]  # [0] for a plan that names none
    periods: dict[str, Periods]  # by future, in the first year
    growth: dict[str, float]

    def built(self, year: int, future: str) -> Periods:
        """That future's periods, with that year's MW, Gbps and demand."""
        periods = grown(self.periods[future], self.growth[future], year - self.years[0])
        network, settings = periods.base, periods.settings
        build, leases = self.tables["build"], self.tables["leases"]
        build, leases = build[build["year"] == year], leases[leases["year"] == year]
        sites = site_table(network, settings)
        keys = pd.MultiIndex.from_arrays([network.hub_ids[sites["position"]], sites["fleet"]])
        mw = build.set_index(["hub", "fleet"])["power_mw"].reindex(keys, fill_value=0.0)
        leased = leases.set_index("link")["leased_gbps"].reindex(network.link_ids, fill_value=0.0)
        gbps = network.links["gbps"].to_numpy() + leased.to_numpy(float)
        return replace(periods, base=with_capacity(network, settings, mw.to_numpy(float), gbps))
