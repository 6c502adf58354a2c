"""Turn a network and a scenario into layers."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from graphflow.layers.layer import Layer, Offers, Sites
from graphflow.network import Network
from graphflow.network.hardware import looked_up, site_table
from graphflow.scenario import Settings
from graphflow.units import MTOK_H, Floats, Ints, ratio


def build_layers(network: Network, settings: Settings) -> tuple[Sites, tuple[Layer, ...]]:
    table, workloads = site_table(network, settings), settings.enabled
    lightest = min(workload.gb_per_mtok for workload in workloads.values())
    hub, fleet = table["position"].to_numpy(), table["fleet"].tolist()
    layers = tuple(_layer(network, settings, table, name, lightest) for name in workloads)
    return Sites(network, hub, fleet, column(table, "power_mw")), layers


def column(table: pd.DataFrame, name: str, default: float | Floats = 0.0) -> Floats:
    """A column's numbers, with `default` for an empty cell or a missing column."""
    if name not in table:
        return np.broadcast_to(np.asarray(default, float), len(table))
    values = table[name].to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def _layer(
    network: Network, settings: Settings, sites: pd.DataFrame, name: str, lightest_gb: float
) -> Layer:
    hubs, links, workload = network.hubs, network.links, settings.workloads[name]
    bound = np.inf if workload.max_latency_ms is None else workload.max_latency_ms
    penalty = np.inf if workload.penalty is None else workload.penalty
    zone = _zones(network) if workload.stay_in_zone else np.zeros(len(hubs), int)
    usable = (column(links, "latency_ms") <= bound) & (column(links, "gbps") > 0)
    if workload.stay_in_zone:
        usable &= zone[network.source] == zone[network.target]

    routing: Literal["link", "path", "pool"] = "link"
    asks: Ints = np.arange(len(hubs))
    serves = asks
    if settings.model == "dispatch":
        routing, asks, serves, usable = "pool", zone, zone, usable[:0]
    elif settings.latency == "path" and bound < np.inf:
        routing, serves = "path", asks + len(hubs)

    if settings.model == "baseline":
        billed: Floats | float = workload.gb_per_mtok
        gb: Floats = np.full(len(links), float(lightest_gb))
    else:
        overhead = workload.overhead * column(links, "overhead", 1.0)
        billed = gb = workload.gb_per_mtok * overhead
    demand = column(hubs, f"demand_{name}", column(hubs, "weight") * workload.base_demand)
    return Layer(
        workload=name,
        network=network,
        routing=routing,
        max_latency_ms=bound,
        asks=asks,
        serves=serves,
        demand=demand * settings.scale,
        penalty=column(hubs, f"penalty_{name}", penalty),
        offers=_offers(network, settings, sites, name),
        links=np.flatnonzero(usable),
        tariff=billed * column(links, "tariff"),
        route_cost=column(links, f"route_cost_{name}", workload.route_cost),
        gb=gb,
    )


def energy_use(network: Network, settings: Settings, name: str) -> Floats:
    """A workload's kWh per M tokens at each site."""
    return _performance(network.hubs, settings, site_table(network, settings), name)[1]


def _performance(
    hubs: pd.DataFrame, settings: Settings, sites: pd.DataFrame, name: str
) -> tuple[Floats, Floats]:
    """Each site's throughput and energy use: its own, its accelerator's or the workload's."""
    workload, key = settings.workloads[name], f"tokens_per_mw_{name}"
    accelerators = sites["accelerator"]
    named = (accelerators != "").to_numpy()
    listed = np.nan_to_num(looked_up(accelerators, key, settings))
    tokens_per_mw = column(sites, key, np.where(named, listed, workload.tokens_per_mw))
    drawn = ratio(1000 * looked_up(accelerators, "draw", settings), tokens_per_mw * MTOK_H)
    # The paper's energy is a figure apart. Measured energy is in step with the power occupied.
    slower = ratio(np.asarray(workload.tokens_per_mw), tokens_per_mw)
    usual = workload.kwh_per_mtok * (slower if settings.preset == "measured" else 1)
    of_hub = column(hubs, f"kwh_{name}", np.nan)[sites["position"]]
    kwh = np.where(np.isnan(of_hub), np.where(named, drawn, usual), of_hub)
    return tokens_per_mw, column(sites, f"kwh_{name}", kwh)


def _offers(network: Network, settings: Settings, sites: pd.DataFrame, name: str) -> Offers:
    hubs, hub = network.hubs, sites["position"].to_numpy()
    elec_price = column(hubs, "elec_price") * ~network.at_a_bus  # there it is the bus's rent
    tokens_per_mw, kwh = _performance(hubs, settings, sites, name)
    mwh = ratio(np.ones(len(sites)), tokens_per_mw * MTOK_H)
    co2_kg = column(hubs, "co2")[hub] * kwh

    powered = column(sites, "power_mw") * tokens_per_mw
    own = np.where(sites["fleet"] == "", column(hubs, f"cap_{name}", np.inf)[hub], np.inf)
    if settings.shared_power:
        capacity, upper = np.minimum(own, powered), np.where(powered > 0, own, 0.0)
    else:
        capacity = upper = np.where(np.isfinite(own), own, powered)
    return Offers(
        hub=hub,
        energy=elec_price[hub] * settings.elec_price_scale * kwh,
        kwh=kwh,
        opex=column(sites, "opex_usd_mwh", settings.opex_usd_mwh) * mwh,
        carbon=co2_kg * settings.carbon_usd_t / 1000,
        co2_kg=co2_kg,
        mwh=mwh,
        capacity=capacity,
        upper=upper,
    )


def _zones(network: Network) -> Ints:
    """Each hub's zone as a number. A relay takes the zone of the hub nearest along the links."""
    names = network.hubs["zone"]
    zone: Ints = pd.factorize(names.mask(names == ""), sort=True)[0]
    if zone.min() < 0 <= zone.max():
        pairs = np.column_stack([network.source, network.target])
        order = np.argsort(column(network.links, "km"), kind="stable")
        shortest = order[np.unique(pairs[order], axis=0, return_index=True)[1]]
        km = column(network.links, "km")[shortest] + 1e-9
        graph = sparse.csr_array((km, pairs[shortest].T), shape=(len(zone), len(zone)))
        _, _, nearest = csgraph.dijkstra(
            graph, False, np.flatnonzero(zone >= 0), return_predecessors=True, min_only=True
        )
        zone = np.where(zone >= 0, zone, np.where(nearest >= 0, zone[nearest.clip(0)], -1))
    return np.unique(zone, return_inverse=True)[1]
