"""The columns of priced places, of reach and of comparisons."""

from graphflow.scenario.fields import PRICE, RATE, Field, amount, text

_SIDES = {"before": "before", "after": "after", "change": "the change"}


def _compared(name: str, unit: str, meaning: str, ending: str = "") -> list[Field]:
    return [
        Field(f"{name}_{side}{ending}", "number", unit, f"{meaning}: {words}")
        for side, words in _SIDES.items()
    ]


_HUB, _WORKLOAD = text("hub", "The hub's id"), text("workload", "The workload's name")
_NAME = text("name", "What people call the hub")
_STATUS = text("status", "Whether it is in `both` markets, `new` or `removed`")
_ENDS = (
    text("link", "The link's id"),
    text("source", "The hub where the link starts"),
    text("target", "The hub where the link ends"),
)
_FLOW = _compared("flow_tok_s", RATE, "Requests carried")

ANSWERS: dict[str, tuple[Field, ...]] = {
    "places": (
        Field("price_W", "number", PRICE, "What the place would pay"),
        text("via_W", "The hub at which its requests would enter the network"),
        amount("latency_ms_W", "ms", "Latency from the place to the hub that would serve it"),
    ),
    "reach": (
        _HUB,
        _NAME,
        amount("latency_ms", "ms", "Latency of the fastest way there"),
        text("route", "That way, as `a > b > c`"),
    ),
    "price_changes": (
        _HUB,
        _WORKLOAD,
        *_compared("price", PRICE, "Price"),
        *_compared("demand_tok_s", RATE, "The hub's own demand"),
        *_compared("processed_tok_s", RATE, "Processed at the hub"),
    ),
    "flow_changes": (*_ENDS, _WORKLOAD, *_FLOW),
    "income_changes": (
        text(
            "party",
            "`users`, `hubs`, `network`, a limit that earns its own rent, or a grid's party",
        ),
        *_compared("income_usd_h", "$/h", "Income, which for users is negative"),
        Field("gain_usd_h", "number", "$/h", "The change in income, less the change in costs"),
    ),
    "hub_changes": (
        text("id", "The hub's id"),
        _NAME,
        Field("lon", "number", "degrees", "Longitude"),
        Field("lat", "number", "degrees", "Latitude"),
        _STATUS,
        *_compared("power_mw", "MW", "Power for compute"),
        *_compared("paid_usd_h", "$/h", "What the hub's users pay"),
        *_compared("income_usd_h", "$/h", "What the hub is paid"),
        *_compared("rent_usd_h", "$/h", "Its income above its costs"),
        *_compared("co2_t_h", "t/h", "Emissions"),
        *_compared("price", PRICE, "Price", "_W"),
    ),
    "link_changes": (
        *_ENDS,
        _STATUS,
        *_compared("load_gbps", "Gbps", "Bandwidth in use"),
        *_compared("utilisation", "", "Load over bandwidth"),
        *_compared("rent_usd_gb", "$/GB", "Rent"),
        *_FLOW,
    ),
}
