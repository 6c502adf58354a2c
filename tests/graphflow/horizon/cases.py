"""Seeded random schedules, and their optimum in HiGHS through a program of the tests' own."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

import graphflow as gf

HUBS, MTOK = ["a", "b", "c", "d"], 3600 / 1e6
ENDS = [(0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2)]  # a line, with 6 ms a link
STEPS = 200  # in which a congestion cost is approximated, from above
KINDS = {
    "chat": {"tokens_per_mw": 2e6, "kwh_per_mtok": 0.11, "gb_per_mtok": 0.3, "base_demand": 9e6},
    "batch": {"tokens_per_mw": 2.4e6, "kwh_per_mtok": 0.1, "gb_per_mtok": 0.05, "base_demand": 9e6},
}


class Case:
    def __init__(self, seed, folder, periods=10, wait=3, chat=None, batch=None, **keys):
        rng, shape = np.random.default_rng(seed), (periods, len(HUBS))
        self.folder, self.keys, self.periods = folder, {"shared_power": True} | keys, periods
        self.mw, self.gbps = rng.uniform(5, 20, 4), rng.uniform(2, 20)
        self.series = {
            "elec_price": rng.uniform(-0.01, 0.15, shape),
            "co2": rng.uniform(0.1, 0.8, shape),
            "availability": rng.choice([0, 0.5, 1], shape, p=[0.1, 0.2, 0.7]),
            "load_chat": rng.uniform(0, 1.5, shape),
            "load_batch": rng.uniform(0, 1.5, shape) * (rng.random(shape) > 0.2),
        }
        waits = {"max_delay_h": wait, "delay_cost": float(rng.choice([0, 1e-3])), "penalty": 0.03}
        self.workloads = {
            "chat": KINDS["chat"] | {"penalty": 5, "max_latency_ms": 13} | (chat or {}),
            "batch": KINDS["batch"] | waits | (batch or {}),
        }

    def market(self):
        times = pd.date_range("2027-01-04", periods=self.periods, freq="h", tz="UTC")
        series = []
        for name, values in self.series.items():
            table = pd.DataFrame(values, times.strftime("%Y-%m-%dT%H:%MZ"), HUBS)
            table.to_csv(self.folder / f"{name}.csv", index_label="time")
            series.append({"file": str(self.folder / f"{name}.csv"), "sets": name})
        hubs = {"id": HUBS, "lon": [-97, -95, -93, -91], "lat": 33, "power_mw": self.mw}
        hubs |= {"elec_price": 0.05, "co2": 0.4, "weight": 1, "zone": list("xxyy")}
        links = {"source": HUBS[:-1], "target": HUBS[1:], "latency_ms": 6, "gbps": self.gbps}
        off = {"enabled": False}
        workloads = self.workloads | {"image": off, "code": off}
        tables = pd.DataFrame(hubs), pd.DataFrame(links | {"tariff": 0.002})
        return gf.Market(*tables, series=series, workloads=workloads, **self.keys)

    def _routes(self, workload):
        """Every way from a hub to a server along the line, as its ends and links."""
        for origin, server in np.ndindex(4, 4):
            step = 1 if server >= origin else -1
            links = [ENDS.index((at, at + step)) for at in range(origin, server, step)]
            bound = workload.get("max_latency_ms", 99) if self.keys.get("latency") == "path" else 99
            abroad = workload.get("stay_in_zone") and origin // 2 != server // 2
            if 6 * len(links) <= bound and not abroad:
                yield origin, server, [] if self.keys.get("model") == "dispatch" else links

    def optimum(self, more=None):
        """The least cost, with a column for each hub, hour, wait and route, in M tokens."""
        rows, limits, asks, costs, uses, asked = {}, [], [], [], [], []
        series, keys = self.series, self.keys

        def use(key, size, amount):
            if key not in rows:
                rows[key] = len(limits)
                limits.append(size)
            uses.append((rows[key], len(costs), amount))

        for name, w in self.workloads.items():
            for t, hub in np.ndindex(self.periods, 4):
                extra = (more or {}).get((name, t, hub), 0)
                asked.append(w["base_demand"] * series[f"load_{name}"][t, hub] * MTOK + extra)
                asks.append(len(asked) - 1)
                costs.append(w["penalty"])
                for run in range(t, min(t + w.get("max_delay_h", 0) + 1, self.periods)):
                    for _, server, links in (r for r in self._routes(w) if r[0] == hub):
                        kwh, co2 = w["kwh_per_mtok"], series["co2"][run, server]
                        mw = self.mw[server] * series["availability"][run, server]
                        site = run, server, keys["shared_power"] or name
                        use(("power", *site), mw, 1 / (w["tokens_per_mw"] * MTOK))
                        for link in links:
                            use(("link", run, link), self.gbps * 450, w["gb_per_mtok"])
                        if "carbon_cap_t_h" in keys:
                            use(("cap", run), 1000 * keys["carbon_cap_t_h"], co2 * kwh)
                        price = series["elec_price"][run, server]
                        price += co2 * keys.get("carbon_usd_t", 0) / 1000
                        carried = 0.002 * w["gb_per_mtok"] * len(links)
                        asks.append(len(asked) - 1)
                        costs.append(price * kwh + carried + (run - t) * w.get("delay_cost", 0))
        bounds = [(0, None)] * len(costs)
        full = keys.get("network", {}).get("congestion_cost")
        curved = {key: limits[row] for key, row in rows.items() if full and key[0] == "link"}
        # A link's room is bought in equal steps, each at the slope of its chord of the curve.
        for (key, size), step in product(curved.items(), range(STEPS)):
            limits[rows[key]] = 0
            use(key, 0, -1)
            costs.append(full * (2 * step + 1) / STEPS / size)
            bounds.append((0, size / STEPS))
        row, column, amount = zip(*uses, strict=True)
        usage = sparse.csr_array((amount, (row, column)), (len(limits), len(costs)))
        demand = sparse.csr_array(
            (np.ones(len(asks)), (asks, np.arange(len(asks)))), (len(asked), len(costs))
        )
        return linprog(1000 * np.array(costs), usage, limits, demand, asked, bounds).fun / 1000
