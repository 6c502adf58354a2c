"""The columns that graphflow writes about a power grid."""

from graphflow.scenario.fields import Field, amount, flag, signed, text

_BUS = Field("bus", "count", "", "The bus's number in the case")
BY_PERIOD = (
    signed("grid_cost_per_hour", "$/h", "Cost of all generation; only with a grid"),
    signed("grid_cost_alone_per_hour", "$/h", "The same with no hubs"),
    signed("other_consumers_change_per_hour", "$/h", "What the hubs add to the bills of the rest"),
    Field("congested_lines", "count", "", "Lines that earn a rent"),
)
SUMMARY = (
    *BY_PERIOD,
    amount(
        "saved_by_moving_work_per_hour", "$/h", "Against serving all demand at home, if possible"
    ),
)
SETTLEMENT = (
    signed("grid_hubs", "$/h", "The part of `compute` that hubs pay the grid; only with a grid"),
    signed("grid_consumers", "$/h", "What the grid's own load pays"),
    signed("generators", "$/h", "What generators earn"),
    signed("grid_congestion_rent", "$/h", "What lines earn: the first two, less the third"),
)
TABLES = {
    "buses": (
        _BUS,
        signed("price_usd_mwh", "$/MWh", "The price of power"),
        signed("price_alone_usd_mwh", "$/MWh", "The same with no hubs"),
        signed("load_mw", "MW", "The grid's own load, with shunts"),
        amount("hub_load_mw", "MW", "What hubs draw"),
        signed("generation_mw", "MW", "What generators make"),
    ),
    "lines": (
        Field("line", "count", "", "The line's row in the case, from 1"),
        Field("from_bus", "count", "", "Where it starts"),
        Field("to_bus", "count", "", "Where it ends"),
        signed("flow_mw", "MW", "What it carries from `from_bus` to `to_bus`"),
        amount("load_mw", "MW", "What it carries, either way"),
        amount("limit_mw", "MW", "Its rating; empty for none"),
        amount("rent_usd_mwh", "$/MWh", "What one more MW of rating would save"),
    ),
    "generators": (
        Field("generator", "count", "", "The generator's row in the case, from 1"),
        text("name", "Its name, if the case gives one"),
        signed("min_mw", "MW", "The least that it makes"),
        signed("max_mw", "MW", "The most that it can make"),
        _BUS,
        signed("output_mw", "MW", "What it makes"),
        signed("cost_usd_h", "$/h", "What that costs"),
        signed("revenue_usd_h", "$/h", "What it is paid, at its bus's price"),
        flag("marginal", "It could make more or less at its bus's price"),
    ),
}
