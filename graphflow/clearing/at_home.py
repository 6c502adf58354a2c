"""What the network is worth: the same market, with every hub serving its own demand."""

from __future__ import annotations

from dataclasses import replace

from graphflow.pricing import PricedMarket
from graphflow.pricing.settlement import total_cost
from graphflow.solving import Shortfall, attempt


def saved_by_moving_work(market: PricedMarket) -> float | None:
    """In $/h. None if the hubs could not serve their demand at home."""
    problem, cost = market.problem, total_cost(market)
    if not market.solution.flow.any() and problem.settings.model != "dispatch":
        return 0.0
    cut = replace(problem.network, links=problem.network.links.assign(gbps=0.0))
    layers = problem.changed(cut, replace(problem.settings, model="transfer")).layers
    at_home = replace(problem, layers=layers)
    solution = attempt(at_home)
    if isinstance(solution, Shortfall):
        return None
    return max(total_cost(PricedMarket(at_home, solution)) - cost, 0.0)
