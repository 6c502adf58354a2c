"""A workbook's sheets as one table, for files with a sheet for each month or place."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from geodata.errors import some
from geodata.readers.request import Request
from geodata.table import Table, free_name


def stacked(request: Request, sheets: dict[str, Table]) -> Table:
    """The sheets that have the headings of the longest, with a column `sheet` of their names."""
    longest = max(sheets.values(), key=lambda table: len(table) * len(table.columns))
    alike = {name: t for name, t in sheets.items() if set(t.columns) == set(longest.columns)}
    if others := [name for name in sheets if name not in alike]:
        request.notice(
            f"read {some(alike)}, but not {some(others)}, whose headings differ. "
            "To read one sheet alone, set layer"
        )
    names = pd.Series(np.repeat(list(alike), [len(table) for table in alike.values()]), dtype="str")
    columns = {
        heading: pd.concat([table.columns[heading] for table in alike.values()], ignore_index=True)
        for heading in longest.columns
    }
    return replace(
        longest,
        columns=columns | {free_name("sheet", columns): names},
        rows=np.concatenate([table.rows for table in alike.values()]),
        names=names,
        titles={name: table.titles[""] for name, table in alike.items()},
    )
