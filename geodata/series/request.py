"""What a caller wants of a series file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from geodata.cleaning.columns import Column


@dataclass(frozen=True)
class Wanted:
    """The options are those of a scenario's [[series]]."""

    figure: Column
    #: For each place, the keys that the file may know it by, the likeliest first.
    places: Sequence[Sequence[str]] = ()
    #: Where those keys came from, if the user said.
    by: str | None = None
    times: float | None = None
    timezone: str | None = None
    day_first: bool | None = None
    time: str | None = None
    key: str | None = None
    value: str | None = None


def advice(*lines: str) -> str:
    """How to set an option, with its alternatives."""
    return f"Write {' or '.join(lines)} under [[series]]"
