"""What a reader sees first: cost, mean prices, and the limits that bind."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geodata import printable
from graphflow.clearing import Cleared
from graphflow.clearing.summary import earners, statuses
from graphflow.network.tables import is_relay
from graphflow.palette import workload_colours
from graphflow.units import Floats, Ints

LEADERS = 3
MOST_NOTICES = 50
LONGEST_NAME, LONGEST_NOTICE = 120, 2000


class Bottleneck(NamedTuple):
    """A scarce hub or a congested link."""

    row: int  # among the network's hubs, or its links
    name: str
    rent: float
    workload: int | None = None


def headline(result: Cleared) -> dict[str, Any]:
    """The values that the templates share."""
    summary, notices = result.summary, result.notices
    scenario, relay = summary["scenario"], is_relay(result.network.hubs)
    colours = workload_colours(scenario["workloads"])
    workloads = [
        {
            "name": name,
            "colour": colours[name],
            "mean": summary["mean_price"][name],
            "prices": priced.price[~relay & np.isfinite(priced.price)],
            "demand": priced.layer.demand.sum(),
            "unserved": priced.unserved.sum(),
        }
        for name, priced in zip(result.workloads, result.priced, strict=True)
    ]
    if len(notices) > MOST_NOTICES:
        notices[MOST_NOTICES:] = [f"and {len(notices) - MOST_NOTICES:,} more"]
    return {
        "summary": summary,
        "scenario": scenario,
        "relays": int(relay.sum()),
        "workloads": workloads,
        "statuses": statuses(result),
        "earners": earners(result),
        "scarce": scarcest(result),
        "congested": most_congested(result),
        "notices": [_clipped(notice, LONGEST_NOTICE) for notice in notices],
    }


def scarcest(result: Cleared) -> list[Bottleneck]:
    """The pairs of hub and workload with the highest rents."""
    rent = np.concatenate([priced.capacity_rent for priced in result.priced])
    processed = np.concatenate([priced.processed for priced in result.priced])
    pairs = _leaders(rent, processed)
    workloads, hubs = np.divmod(pairs, len(result.network.hub_ids))
    return list(map(Bottleneck, hubs, hub_titles(result, hubs), rent[pairs], workloads))


def most_congested(result: Cleared) -> list[Bottleneck]:
    network, rent = result.network, result.link_figures["rent_usd_gb"]
    links = _leaders(rent, result.link_figures["load_gbps"])
    ends = (hub_titles(result, end[links]) for end in (network.source, network.target))
    return list(map(Bottleneck, links, map("{} → {}".format, *ends), rent[links]))


def hub_titles(result: Cleared, hubs: Ints) -> list[str]:
    """Each hub's name, with its id where others have that name too."""
    names = result.network.hubs["name"]
    shared = names.duplicated(keep=False).to_numpy()[hubs]
    ids = map(shown_name, result.network.hub_ids[hubs])
    titles = []
    for name, hub, is_shared in zip(map(shown_name, names.take(hubs)), ids, shared, strict=True):
        titles.append(f"{name} ({hub})" if name and is_shared else name or hub)
    return titles


def shown_name(name: object) -> str:
    return _clipped(name.strip(), LONGEST_NAME) if isinstance(name, str) else ""


def _leaders(rent: Floats, size: Floats) -> Ints:
    """The highest rents, and of equal ones the largest in size."""
    rows = np.flatnonzero(rent)
    return rows[np.lexsort((-size[rows], -rent[rows]))][:LEADERS]


def _clipped(text: str, longest: int) -> str:
    return printable(text if len(text) <= longest else text[: longest - 1] + "…")
