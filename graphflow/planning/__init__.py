"""Plans: what to build, keep and lease over several years, when demand is uncertain."""

from graphflow.planning.planned import Planned
from graphflow.planning.running import run_plan

__all__ = ["Planned", "run_plan"]
