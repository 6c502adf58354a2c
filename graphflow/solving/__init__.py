"""Solve the layers together, as one flow program in SCIP."""

from __future__ import annotations

from graphflow.problem import Problem
from graphflow.solution import Solution
from graphflow.solving.extract import extract
from graphflow.solving.infeasible import explain, largest_scale
from graphflow.solving.search import Search, Shortfall
from graphflow.solving.warm_start import WarmStart

__all__ = ["Shortfall", "WarmStart", "attempt", "largest_scale", "solve"]


def solve(problem: Problem) -> Solution:
    """The optimum with SCIP's duals, or an `InfeasibleError` that explains why there is none."""
    outcome = attempt(problem)
    if isinstance(outcome, Shortfall):
        raise explain(problem, outcome)
    return outcome


def attempt(problem: Problem, warm: WarmStart | None = None) -> Solution | Shortfall:
    """Like `solve`, for studies: it can start from the last basis, and explains nothing."""
    search = Search(problem, warm)
    outcome = search.run()
    return outcome if isinstance(outcome, Shortfall) else extract(search.program, outcome)
