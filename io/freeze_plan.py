"""Save the sample plan of the current format into io/plan-N, unless it is there already."""

import sys
from pathlib import Path

import pandas as pd

import graphflow as gf
from graphflow.io.manifest import MANIFEST
from graphflow.planning.planned import FORMAT


def sample_plan() -> gf.Plan:
    """Three made-up sites with series, waiting, a lease, a fleet for sale and two futures."""
    hubs = {
        "id": ["007", "=Wien", "Łódź"],
        "lon": [14.4, 16.4, 19.5],
        "lat": [50.1, 48.2, 51.8],
        "power_mw": [20, 10, 30],
        "site_mw": [25, 10, None],
        "elec_price": [0.11, 0.14, 0.06],
        "weight": [1, 2, 0.5],
    }
    sale = {"hub": ["*"], "fleet": "new", "accelerator": "b200", "power_mw": 0, "build_mw": 40}
    times = pd.date_range("2027-01-04", periods=3, freq="8h", tz="UTC")
    prices = pd.DataFrame({"time": times, "007": [0.05, 0.2, 0.1], "Łódź": [0.04, 0.09, 0.3]})
    market = gf.Market(
        pd.DataFrame(hubs),
        preset="measured",
        fleets=pd.DataFrame(sale),
        series=[{"file": prices, "sets": "elec_price"}],
        time={"step": "8h", "timezone": "Europe/Prague"},
        network={"gbps": 5, "lease_usd_gbps_yr": 9000},
        workloads={"batch": {"max_delay_h": 8}, "code": {"enabled": False}},
        plan={"years": [2027, 2030]},
        futures={"klid": {"probability": 0.7}, "růst": {"plan": {"growth": 0.2}}},
    )
    return market.plan()


if __name__ == "__main__":
    folder = Path(__file__).with_name(f"plan-{FORMAT}")
    if folder.exists():
        sys.exit(f"{folder.name} is frozen: users have files like it, so it must not change")
    sample_plan().save(folder, ["csv"])
    (folder / MANIFEST).unlink()
    (folder / ".gitattributes").write_text("* -text\n", encoding="utf-8")
