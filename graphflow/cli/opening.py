"""The result that a command asks about: a saved one, or a scenario cleared on the spot."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import geodata
from graphflow.cli.console import notify
from graphflow.cli.source import load_market
from graphflow.market import Market
from graphflow.result import Result, read_result

SAVED = (".graphflow", ".graphml", ".xml", ".json")


def is_saved(path: Path) -> bool:
    """What is neither a result nor a source counts as saved, and is refused on opening."""
    if not path.exists():
        return not geodata.dataset(str(path).lower()) and path.suffix.lower() != ".toml"
    return path.is_dir() or path.suffix.lower() in SAVED


def open_market(path: Path, settings: Sequence[str] = ()) -> Market:
    return load_market(Namespace(source=str(path), set=list(settings)))


def open_result(path: Path) -> Result:
    if is_saved(path):
        return read_result(path)
    market = open_market(path)
    notify(market.notices)
    return market.clear()
