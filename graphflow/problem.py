"""A market as the solver takes it: its layers, and the limits that they share."""

from __future__ import annotations

from dataclasses import dataclass

from graphflow.layers import Layer, Sites, build_layers
from graphflow.limits import KINDS, Limit
from graphflow.network import Network
from graphflow.scenario import Settings


@dataclass(frozen=True, eq=False)
class Problem:
    network: Network
    settings: Settings
    sites: Sites
    layers: tuple[Layer, ...]
    limits: tuple[Limit, ...]
    kinds: tuple[type[Limit], ...]  # with those that do not apply to this market

    def changed(self, network: Network | None = None, settings: Settings | None = None) -> Problem:
        return pose(network or self.network, settings or self.settings, self.kinds)


def pose(network: Network, settings: Settings, kinds: tuple[type[Limit], ...] = KINDS) -> Problem:
    sites, layers = build_layers(network, settings)
    limits = tuple(limit for kind in kinds if (limit := kind(network, settings, sites)).applies)
    return Problem(network, settings, sites, layers, limits, kinds)
