"""Plans: what to build, keep and lease over several years, when demand is uncertain."""

from graphflow.planning.planned import Planned

__all__ = ["Planned"]
