"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import re
import zipfile
from typing import IO, Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

from geodata.readers.archive import check_size
from geodata.readers.request import Request
from geodata.readers.sheet_layout import HEAD_ROWS, grid_table, recognised
from geodata.table import Table

_FILLED_CELL = re.compile(rb"""\br=["']([A-Z]{1,7})(\d{1,10})["'][^>/]{0,200}>""")


def read_excel(request: Request) -> Table:
    with request.reading("a workbook"), request.path.open("rb") as file:
        if zipfile.is_zipfile(file):
            _check_extent(request, file)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        names = [s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if request.layer is not None:
            names = [request.choose(names, "sheet")]
        sheets = {name: workbook.get_sheet_by_name(name) for name in names}
        sheet = sheets[_pick(request, {name: s for name, s in sheets.items() if s.start})]
        grid = sheet.to_python(skip_empty_area=False)
    return grid_table(request, grid, "object")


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


def _check_extent(request: Request, file: IO[bytes]) -> None:
    """A sheet is read as a full rectangle, so one cell in a far corner could exhaust memory."""
    with zipfile.ZipFile(file) as archive:
        check_size(request, archive)
        for name in archive.namelist():
            if "worksheets/" in name:
                with archive.open(name) as sheet:
                    rows, columns, has_errors = _scan(sheet)
                request.check_cells(rows, columns)
                if has_errors:
                    request.notice("cells that show an error, such as #N/A, are read as empty")


def _scan(sheet: IO[bytes]) -> tuple[int, int, bool]:
    """A sheet's last filled row and column, and whether a formula in it failed."""
    rows, columns, has_errors, chunk = 0, 0, False, b""
    while more := sheet.read(2**22):
        chunk = chunk[-300:] + more
        has_errors |= b' t="e"' in chunk
        cells = _FILLED_CELL.findall(chunk)
        rows = max([rows, *(int(row) for _, row in cells)])
        for letters in {letters for letters, _ in cells}:
            columns = max(columns, sum((c - 64) * 26**at for at, c in enumerate(letters[::-1])))
    return rows, columns, has_errors
