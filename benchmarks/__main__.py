"""Print graphflow's speed and memory beside HiGHS and PyPSA, as Markdown tables."""

from __future__ import annotations

import argparse
import os
import pkgutil
import platform
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

import benchmarks
from benchmarks.race import METHODS


def main(argv: Sequence[str] | None = None) -> None:
    tables = _tables()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=150, help="seconds that a peer may take")
    parser.add_argument(
        "--methods",
        nargs="*",
        choices=METHODS,
        default=METHODS,
        help="of HiGHS, in order; each gets only as long as the best before it took",
    )
    parser.add_argument("--no-pypsa", dest="pypsa", action="store_false", help="skip PyPSA")
    for name, table in tables.items():
        if hasattr(table, "add_options"):
            table.add_options(parser.add_argument_group(f"the table of {name}"))
    options = parser.parse_args(argv)

    peers = ", ".join(f"{name} {version(name)}" for name in ("pyscipopt", "highspy"))
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {peers}")
    for name in options.tables:
        with TemporaryDirectory() as folder:
            tables[name].report(options, Path(folder))


def _tables() -> dict[str, ModuleType]:
    """The modules of this package that have a function `report(options, folder)`."""
    names = [found.name for found in pkgutil.iter_modules(benchmarks.__path__)]
    modules = {name: import_module(f"benchmarks.{name}") for name in names if name != "__main__"}
    return {name: module for name, module in modules.items() if hasattr(module, "report")}


if __name__ == "__main__":
    main()
