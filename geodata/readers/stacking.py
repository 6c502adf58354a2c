"""A workbook's sheets as one table, for files with a sheet for each month or place."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geodata.errors import some
from geodata.readers.request import Request
from geodata.readers.sheet_layout import grid_table
from geodata.table import Table, free_name


def stacked(request: Request, workbook: dict[str, Any]) -> Table:
    """The sheets that have the headings of the longest, with a column `sheet` of their names."""
    sheets = {
        name: grid_table(request, sheet.to_python(skip_empty_area=False), "object")
        for name, sheet in workbook.items()
        if sheet.start
    }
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
