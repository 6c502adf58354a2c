"""The columns that graphflow writes, with their units."""

from graphflow.scenario import grid_outputs
from graphflow.scenario.answer_fields import ANSWERS
from graphflow.scenario.fields import PRICE, RATE, Field, amount, flag, signed, text
from graphflow.scenario.plan_fields import PLANS
from graphflow.scenario.schedule_fields import schedule_tables


def _count(name: str, meaning: str) -> Field:
    return Field(name, "count", "", meaning)


_HUB = text("hub", "The hub's id")
_WORKLOAD = text("workload", "The workload's name")
_FLOW = amount("flow_tok_s", RATE, "Requests carried, from the asking hub towards the serving hub")
_CO2 = amount("co2_t_h", "t/h", "Emissions of the processing; only with `co2`")
_UNSERVED = amount("unserved_tok_s", RATE, "Demand left unserved")
_COST = signed("cost_per_hour", "$/h", "Cost of the whole market")
_SCARCE = _count("scarce_pairs", "Pairs of hub and workload that earn a capacity rent")
_CONGESTED = _count("congested_links", "Links that earn a rent")
_IMPLIED = amount("implied_carbon_usd_t", "$/t", "The rent of the cap; only with `carbon_cap_t_h`")
_EVENT = text("event", "What changes at this breakpoint; only with `--exact`")
_LABEL = text("label", "What people call the hub or link")
_FEASIBLE = flag("feasible", "The market clears")
_FULL_COST = signed(
    "full_cost", PRICE, "Cost without rents, with the hardware; only with ownership"
)
_COVER = amount("rent_cover", "", "Rents over the cost of owning; only with ownership")
_ENDS = (
    text("link", "`source>target`, with `#2`, `#3` for parallel links"),
    text("source", "The hub where the link starts"),
    text("target", "The hub where the link ends"),
)
_PRICE_AND_PARTS = (
    signed("price", PRICE, "The price, which the next seven parts add up to"),
    signed("energy", PRICE, "Electricity"),
    amount("opex", PRICE, "Operating cost"),
    amount("carbon", PRICE, "The carbon price, and the rent of a carbon cap"),
    amount("scarcity", PRICE, "The rent of the serving hub's capacity or power"),
    amount("transfer", PRICE, "Tariffs and route costs"),
    amount("congestion", PRICE, "The rents and tolls of links"),
    amount("shortage", PRICE, "The penalty for unserved demand"),
)
_SETTLEMENT = (
    signed("users", "$/h", "What users pay: `compute` + `network` + `carbon_rent` + `surplus`"),
    signed("compute", "$/h", "What hubs earn: their costs and rents"),
    amount("network", "$/h", "What the network earns: the next three"),
    amount("tariff", "$/h", "Tariffs"),
    amount("route_cost", "$/h", "Route costs"),
    amount("congestion_rent", "$/h", "The rents and tolls of links"),
    amount("carbon_cost", "$/h", "The part of `compute` that pays `carbon_usd_t`"),
    amount("carbon_rent", "$/h", "What the carbon cap earns"),
    signed("surplus", "$/h", "What is left over: 0 but for rounding"),
    amount("penalty", "$/h", "Penalties for unserved demand: a cost, but nobody's income"),
    *grid_outputs.SETTLEMENT,
)

OUTPUTS: dict[str, tuple[Field, ...]] = {
    "prices": (
        _HUB,
        _WORKLOAD,
        *_PRICE_AND_PARTS,
        amount("capacity_rent", PRICE, "What the hub earns above its cost"),
        amount("demand_tok_s", RATE, "The hub's own demand"),
        amount("processed_tok_s", RATE, "Processed at the hub, for anyone"),
        amount("capacity_tok_s", RATE, "The most that the hub could process"),
        _UNSERVED,
        _CO2,
        _FULL_COST,
        signed("price_low", PRICE, "What one token less would save; only with `--ranges`"),
        signed("price_high", PRICE, "What one token more would cost; only with `--ranges`"),
    ),
    "links": (
        *_ENDS,
        amount("km", "km", "Length along the line, or the geodesic"),
        amount("latency_ms", "ms", "Latency"),
        amount("gbps", "Gbps", "Bandwidth"),
        amount("tariff", "$/GB", "Charge for data sent"),
        amount("load_gbps", "Gbps", "Bandwidth in use"),
        amount("utilisation", "", "Load over bandwidth, from 0 to 1"),
        amount("rent_usd_gb", "$/GB", "What one more GB of capacity would save"),
        amount("toll_usd_gb", "$/GB", "The slope of `congestion_cost`; only with that key"),
        flag("oneway", "Always true, so that the links can be read back; not in `links.csv`"),
    ),
    "flows": (*_ENDS, _WORKLOAD, _FLOW),
    "paths": (
        _WORKLOAD,
        text("origin", "The hub that asks"),
        text("server", "The hub that processes; empty for unserved demand"),
        text("route", "`a > b > c`, for reading"),
        text("links", "The links' ids, as a JSON list"),
        _count("hops", "Links crossed"),
        amount("latency_ms", "ms", "Latency from end to end"),
        _FLOW,
        *_PRICE_AND_PARTS,
        _CO2,
        text("fleets", "The server's running fleets; only with `fleets`"),
        amount("link_rent_usd_h", "$/h", "Rent paid to the link asked about; only with `--link`"),
    ),
    "hubs": (
        amount("power_used_mw", "MW", "Power that all workloads occupy"),
        amount("power_rent_usd_mwh", "$/MWh", "The site's rent; only with `shared_power`"),
        signed("bus_price_usd_mwh", "$/MWh", "The price at the hub's bus; only with a grid"),
        amount("ownership_usd_h", "$/h", "What its hardware costs to own, if anything"),
        _COVER,
        _CO2,
    ),
    **grid_outputs.TABLES,
    "fleets": (
        _HUB,
        text("fleet", "The fleet's name"),
        _WORKLOAD,
        signed("cost", PRICE, "The fleet's energy, opex and carbon"),
        amount("capacity_rent", PRICE, "What the fleet earns above its cost"),
        amount("processed_tok_s", RATE, "Processed by the fleet"),
        amount("capacity_tok_s", RATE, "The most that the fleet could process"),
        amount("power_used_mw", "MW", "Power that the workload occupies"),
        signed("revenue_usd_h", "$/h", "What the fleet is paid"),
        amount("rent_usd_h", "$/h", "The part of its revenue above its cost"),
        _FULL_COST,
        _COVER,
    ),
    "graph": (
        _HUB,
        text("label", "The hub's name"),
        text("wkb", "The input's geometry as hexadecimal WKB; in WGS84 for a link"),
        signed("potential_W", PRICE, "The price before the hub's penalty caps it"),
        signed("offer_price_W", PRICE, "What the hub is paid, where paths are bounded"),
    ),
    "summary": (
        _count("format", "The version of the saved format"),
        text("model", "The scenario's `model`"),
        _count("hubs", "Hubs, relays included"),
        _count("links", "One-way links"),
        amount("demand_tok_s", RATE, "All demand"),
        _UNSERVED,
        _COST,
        signed("mean_price", PRICE, "By workload: the unweighted mean over hubs, without relays"),
        signed("weighted_price", PRICE, "By workload: the mean weighted by demand"),
        _FULL_COST,
        Field("ownership", "table", "", "What the hardware costs to own, if anything"),
        _SCARCE,
        _CONGESTED,
        _count("saturated_links", "Links that are full"),
        _CO2,
        _IMPLIED,
        *grid_outputs.SUMMARY,
        Field("settlement", "table", "$/h", "Who pays whom"),
        Field("certificate", "table", "", "The proof that the result is optimal"),
        Field("scenario", "table", "", "Every scenario key, with the defaults filled in"),
    ),
    "settlement": _SETTLEMENT,
    "ownership": (
        amount("cost_per_hour", "$/h", "What all sites cost to own"),
        amount("idle_per_hour", "$/h", "The part for MW that do no work, which `full_cost` omits"),
        amount("rent_per_hour", "$/h", "What those sites earn above their running costs"),
        _count("sites", "Fleets, and hubs that list none, that cost anything to own"),
        _count("sites_covered", "Those whose rents cover that cost"),
    ),
    "certificate": (
        amount("primal", "", "The largest relative violation of a balance or limit"),
        amount("dual", "", "The largest relative amount by which an offer undercuts a price"),
        amount("gap", "", "The relative gap between the cost and the value of the prices"),
    ),
    "upgrades": (
        text("kind", "`hub` for one more MW, `link` for one more Gbps"),
        text("name", "The id of the hub or link"),
        text("fleet", "The fleet that would grow; only with `fleets`"),
        amount("saving_usd_yr", "$/year", "What the upgrade would save"),
        amount("estimate_usd_yr", "$/year", "What today's rent promises: never less"),
        flag("confirmed", "The saving is exact, not only the estimate"),
        _LABEL,
    ),
    "sweep": (
        _FEASIBLE,
        _COST,
        _SCARCE,
        _CONGESTED,
        signed("mean_price_W", PRICE, "Unweighted mean over the hubs"),
        _EVENT,
        _UNSERVED,
        _CO2,
        _IMPLIED,
        *_SETTLEMENT,
        signed("price_W.HUB", PRICE, "Each hub's price"),
    ),
    "sweep_prices": (_HUB, _WORKLOAD, signed("price", PRICE, "The hub's price at this point")),
    "breakpoints": (_COST, _EVENT),
    "outages": (
        text("kind", "`hub` or `link`"),
        text("name", "The id of what is lost"),
        _FEASIBLE,
        _COST,
        signed("extra_cost_per_hour", "$/h", "Cost above that of the whole network"),
        _UNSERVED,
        _LABEL,
    ),
    **ANSWERS,
}
OUTPUTS |= {**schedule_tables(OUTPUTS), **PLANS}
