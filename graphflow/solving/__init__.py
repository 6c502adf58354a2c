"""Solve the layers together, as one flow program in SCIP."""

from __future__ import annotations

from graphflow.problem import Problem
from graphflow.solution import Solution
from graphflow.solving.alone import solve_alone
from graphflow.solving.engine import Engine, Solved, Start
from graphflow.solving.infeasible import explain, largest_scale
from graphflow.solving.search import Shortfall

__all__ = [
    "Engine",
    "Shortfall",
    "Solved",
    "Start",
    "WarmStart",
    "attempt",
    "explain",
    "largest_scale",
    "solve",
    "solve_alone",
]

WarmStart = Engine


def solve(problem: Problem) -> Solution:
    """The optimum with SCIP's duals, or an `InfeasibleError` that explains why there is none."""
    outcome = attempt(problem)
    if isinstance(outcome, Shortfall):
        raise explain(problem, outcome)
    return outcome


def attempt(problem: Problem, engine: Engine | None = None) -> Solution | Shortfall:
    """Like `solve`, for studies: it can start from an engine's last basis, and explains nothing."""
    for limit in problem.limits:
        if limit.has_own_load:
            solve_alone(problem, limit)  # to say where it fails, if it does
    outcome = (engine or Engine()).solve(problem)
    return outcome if isinstance(outcome, Shortfall) else outcome.solution()
