"""The columns of a schedule's tables, and the keys of its summary."""

from collections.abc import Mapping

from graphflow.scenario import grid_outputs
from graphflow.scenario.fields import PRICE, RATE, Field, amount, signed, text

MTOK = "M tokens"
_TIME = text("time", "When the period starts, on the clock of `time.timezone`")
_FLAT = "The mean price weighted by demand, which a contract at one fixed price would charge"
_CO2 = amount("co2_t", "t", "Emissions of the processing over the horizon; only with `co2`")
_DEMAND = amount("demand_mtok", MTOK, "Demand over the horizon")
_UNSERVED = amount("unserved_mtok", MTOK, "Demand left unserved over the horizon")
END_TIME = text("end_time", "When the period ends")

Tables = Mapping[str, tuple[Field, ...]]


def schedule_tables(market: Tables) -> Tables:
    """`market` holds the tables of a single market, whose columns a schedule shares."""

    def shared(table: str, names: str) -> list[Field]:
        known = {field.name: field for field in market[table]}
        return [known[name] for name in names.split()]

    return {
        "schedule_summary": (
            text("kind", "`schedule`"),
            Field("format", "count", "", "The number of the schedule's format"),
            *shared("summary", "model hubs links"),
            Field("periods", "count", "", "Periods cleared"),
            amount("hours", "h", "The length of the horizon"),
            text("start", "When the first period starts"),
            text("end", "When the last period ends"),
            signed("cost", "$", "Cost over the horizon, with penalties and the cost of waiting"),
            amount("gap", "", "The share of `cost` that perfect foresight could save at most"),
            Field("windows", "count", "", "Overlapping windows in which waiting was solved"),
            _DEMAND,
            _UNSERVED,
            signed("flat_price", PRICE, "By workload: the mean price weighted by demand"),
            _CO2,
            signed("cost_without_waiting", "$", "Only with waiting; null if that cannot clear"),
            signed("waiting_saved", "$", "`cost_without_waiting` less `cost`"),
            Field("waiting", "table", "", "By workload: the `share` that waits, and `mean_wait_h`"),
            Field(
                "settlement", "table", "$", "A market's over the horizon, and the cost of `delay`"
            ),
            *shared("summary", "certificate scenario"),
        ),
        "schedule_periods": (
            _TIME,
            amount("hours", "h", "The period's length"),
            *shared("summary", "cost_per_hour demand_tok_s unserved_tok_s"),
            amount("waiting_tok_s", RATE, "Work waiting at its end, as a rate over one period"),
            *shared("summary", "co2_t_h"),
            signed("price_W", PRICE, "The mean over hubs, weighted by demand"),
            *shared("summary", "congested_links saturated_links implied_carbon_usd_t"),
            *grid_outputs.BY_PERIOD,
            amount("delay_cost_per_hour", "$/h", "The part of the cost that pays `delay_cost`"),
        ),
        "schedule_prices": (
            _TIME,
            *shared("prices", "hub workload"),
            signed("price", PRICE, "The price, which the parts from `energy` to `delay` add up to"),
            signed("spot_price", PRICE, "The price of work released at once"),
            *shared("prices", "energy opex carbon scarcity transfer congestion shortage"),
            amount("delay", PRICE, "The cost of waiting for the period that sets the price"),
            *shared("prices", "capacity_rent demand_tok_s"),
            amount("released_tok_s", RATE, "The hub's work that enters the network in the period"),
            *shared("prices", "processed_tok_s capacity_tok_s unserved_tok_s co2_t_h"),
        ),
        "schedule_hubs": (
            *shared("prices", "hub workload"),
            signed("flat_price", PRICE, _FLAT),
            signed("price_min", PRICE, "The lowest price"),
            *(signed(f"price_p{n}", PRICE, f"The price's {n}th percentile") for n in (5, 50, 95)),
            signed("price_max", PRICE, "The highest price"),
            amount("scarce_hours", "h", "Time in which the hub earns a capacity rent"),
            _DEMAND,
            amount("processed_mtok", MTOK, "Processed at the hub over the horizon, for anyone"),
            _UNSERVED,
            _CO2,
        ),
    }
