"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import zipfile
from typing import IO, Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

from geodata.cells import RECALCULATE, UNCALCULATED
from geodata.errors import some
from geodata.readers.request import Request
from geodata.readers.sheet_header import HEAD_ROWS, Merge, recognised
from geodata.readers.sheet_layout import grid_table
from geodata.readers.sheet_xml import check_workbook, uncalculated
from geodata.readers.stacking import stacked
from geodata.table import Table


def read_excel(request: Request) -> Table:
    with request.reading("a workbook"), request.path.open("rb") as file:
        if zipfile.is_zipfile(file):
            check_workbook(request, file)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        names = [s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if request.layer is not None:
            names = [request.choose(names, "sheet")]
        sheets = {name: workbook.get_sheet_by_name(name) for name in names}
        sheets = {name: sheet for name, sheet in sheets.items() if sheet.start}
        names = list(sheets) if request.role == "series" and sheets else [_pick(request, sheets)]
        tables = {name: _table(request, file, name, sheets[name]) for name in names}
    return stacked(request, tables) if len(names) > 1 else tables[names[0]]


def _table(request: Request, file: IO[bytes], name: str, sheet: Any) -> Table:
    grid = sheet.to_python(skip_empty_area=False)
    merges = [Merge(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
    if zipfile.is_zipfile(file):
        _mark(request, grid, uncalculated(file, name))
    return grid_table(request, grid, "object", merges)


def _mark(request: Request, grid: list[list[Any]], cells: dict[str, tuple[int, int]]) -> None:
    """Tell formulas without a result from empty cells, which a `fill` would replace."""
    for row, column in cells.values():
        grid += [[] for _ in range(row + 1 - len(grid))]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = UNCALCULATED
    if cells:
        request.notice(f"the formulas in {some(cells)} have not been calculated. {RECALCULATE}")


def _pick(request: Request, sheets: dict[str, Any]) -> str:
    """The only sheet with cells, or the only one with the expected headings."""
    if not sheets:
        raise request.refusal("it has no rows")
    if len(sheets) > 1:
        fitting = [
            name
            for name, sheet in sheets.items()
            if any(recognised(row, request.expected) >= 2 for row in sheet.to_python()[:HEAD_ROWS])
        ]
        if len(fitting) == 1:
            request.notice(f'read the sheet "{fitting[0]}", the only one with headings that fit')
            return fitting[0]
    return request.choose(list(sheets), "sheet")
