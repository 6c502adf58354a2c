"""Shared limits: rows across the layers that earn a rent. Each is one class in one file."""

from graphflow.limits.bandwidth import Bandwidth
from graphflow.limits.carbon_cap import CarbonCap
from graphflow.limits.grid import Grid
from graphflow.limits.limit import Limit, Outcome, OwnColumns, PricedLimit, Use
from graphflow.limits.site_power import SitePower

KINDS: tuple[type[Limit], ...] = (Bandwidth, SitePower, CarbonCap, Grid)

__all__ = [
    "KINDS",
    "Bandwidth",
    "Limit",
    "Outcome",
    "OwnColumns",
    "PricedLimit",
    "SitePower",
    "Use",
]
