"""Save the sample result of the current format into io/format-N, unless it is there already.

Run it once, when the format number rises: python io/freeze.py
"""

import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
from shapely import LineString, Point

import graphflow as gf
from graphflow.clearing.summary import FORMAT
from graphflow.io.manifest import MANIFEST


def sample() -> gf.Result:
    """Four made-up sites that use everything a saved result can hold."""
    places = {
        "007": Point(14.4, 50.1),
        "Brno": Point(16.6, 49.2),
        "Łódź": Point(19.5, 51.8),
        "=Wien": Point(16.4, 48.2),
    }
    hubs = {
        "id": list(places),
        "name": ["Praha", "Brno <jih> & okolí", "Łódź\x1b", "維也納"],
        "power_mw": [60, 0, 80, 10],
        "elec_price": [0.11, None, 0.06, 0.14],
        "co2": [0.4, None, 0.7, 0.1],
        "weight": [1.5, 1, 0.5, 1],
        "opened": pd.to_datetime(["2019-05-01", None, "2024-02-29", "2021-11-30"]),
        "halls": pd.array([3, None, 2, 1], "Int64"),
    }
    fibres = {
        "owner": ["north", "south", None, "north"],
        "gbps": [1, 0.5, 4, 0.2],
        "latency_ms": [4, 5, 7, 4],
    }
    lines = [
        LineString([places["007"], (15.6, 50.0), places["Brno"]]),
        LineString([places["007"], (15.2, 49.3), places["Brno"]]),
        LineString([places["Brno"], (18.3, 49.8), places["Łódź"]]),
        LineString([places["Brno"], places["=Wien"]]),
    ]
    fleets = {
        "hub": ["007", "007"],
        "fleet": ["new", "old"],
        "power_mw": [40, 20],
        "tokens_per_mw_chat": [9000, 0],
        "kwh_image": [300, 800],
    }
    market = gf.Market(
        gpd.GeoDataFrame(hubs, geometry=list(places.values()), crs=4326).to_crs(3035),
        gpd.GeoDataFrame(fibres, geometry=lines, crs=4326),
        fleets=pd.DataFrame(fleets),
        latency="path",
        shared_power=True,
        carbon_usd_t=20,
        carbon_cap_t_h=11,
        network={"congestion_cost": 5},
        workloads={
            "chat": {"max_latency_ms": 10},
            "image": {"penalty": 120},
            "code": {"enabled": False},
            "batch": {"enabled": False},
        },
    )
    return market.clear().with_ranges()


if __name__ == "__main__":
    folder = Path(__file__).with_name(f"format-{FORMAT}")
    if folder.exists():
        sys.exit(f"{folder.name} is frozen: users have files like it, so it must not change")
    sample().save(folder, ["csv", "graphml"])
    # Without its manifest, no later save will replace it.
    (folder / MANIFEST).unlink()
    (folder / ".gitattributes").write_text("* -text\n", encoding="utf-8")
