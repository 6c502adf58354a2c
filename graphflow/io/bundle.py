"""The files of a schedule or a plan: a summary, an archive, tables, map layers and a report."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd

from graphflow.io.delimited import write_csv
from graphflow.io.folder import Location, write_file, write_files
from graphflow.io.gis import MapLayer, write_geopackage
from graphflow.io.manifest import LOOSE
from graphflow.io.saving import REPORT, SUMMARY, chosen_formats, write_json
from graphflow.report import Page, render_page

FORMATS, DEFAULT_FORMATS = ("csv", "gpkg", "html", "parquet"), ("csv", "gpkg", "html")

T = TypeVar("T")
Methods = Mapping[str, Callable[[T, Path], None]]


@dataclass(frozen=True)
class Bundle(Generic[T]):
    """What one kind of outcome puts in each file."""

    kind: str  # names its files, in the folder and in its manifest
    single: str  # the command that saves one of its markets
    tables: tuple[str, ...]
    archive: Callable[[T, Path], None]
    summary: Callable[[T], Any]
    table: Callable[[T, Path], pd.DataFrame]  # for the file of this name
    layers: Callable[[T], dict[str, MapLayer]]
    page: Callable[[T], Page]

    def files(self, formats: Iterable[str] | None, too_long: Container[str] = ()) -> Methods[T]:
        """Each file's name and writer. A table that is too long for CSV goes into Parquet."""
        advice = f"A single market of it can be saved in any: see `graphflow {self.single} --help`"
        whose = f"a {self.kind} has no format", f". {advice}"
        chosen = chosen_formats(DEFAULT_FORMATS if formats is None else formats, FORMATS, *whose)
        files = {SUMMARY: self._summary, f"{self.kind}.graphflow": self.archive}
        for suffix in (each for each in ("csv", "parquet") if each in chosen):
            for name in self.tables:
                files[f"{name}.{'parquet' if name in too_long else suffix}"] = self._table
        others = {"gpkg": (f"{self.kind}.gpkg", self._geopackage), "html": (REPORT, self._report)}
        return files | dict(file for name, file in others.items() if name in chosen)

    def save(self, made: T, folder: Location, files: Methods[T], inputs: list[Path]) -> list[Path]:
        writers = {name: partial(write, made) for name, write in files.items()}
        return write_files(folder, writers, kind=self.kind, inputs=inputs)

    def write_report(self, made: T, path: Path) -> Path:
        """Write the report alone. Under its usual name, it counts as one of the bundle's files."""
        kind = self.kind if path.name == REPORT else LOOSE
        return write_file(path, partial(self._report, made), (), kind)

    def _summary(self, made: T, path: Path) -> None:
        write_json(self.summary(made), path)

    def _table(self, made: T, path: Path) -> None:
        if path.suffix == ".parquet":
            self.table(made, path).to_parquet(path, index=False, compression="zstd")
        else:
            write_csv(self.table(made, path), path)

    def _geopackage(self, made: T, path: Path) -> None:
        write_geopackage(self.layers(made), path)

    def _report(self, made: T, path: Path) -> None:
        path.write_text(render_page(self.page(made)), encoding="utf-8", newline="\n")
