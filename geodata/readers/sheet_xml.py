"""What an .xlsx file's XML shows and its reader does not: its true size, and missing results."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from html import unescape
from typing import IO

from geodata.readers.archive import check_size
from geodata.readers.request import Request

_PLACE = rb"""\br=["']([A-Z]{1,7})(\d{1,10})["']"""
_FILLED_CELL = re.compile(_PLACE + rb"[^>/]{0,200}>")
_SHARED_TEXT = re.compile(rb"""\bt=["']s["'][^>]{0,200}>\s*<(?:\w+:)?v>(\d{1,10})<""")
_FORMULA = re.compile(
    _PLACE + rb"([^>/]{0,200})>\s*<f\b[^>]{0,200}?(?:/>|>[^<]*</f>)\s*(?:<v>([^<]*))?"
)
_CELL_START = re.compile(rb"(?s).*(<(?:\w+:)?c )")


def check_workbook(request: Request, file: IO[bytes]) -> None:
    """A sheet is read as a full rectangle, with a copy of a shared text in each cell."""
    with zipfile.ZipFile(file) as archive:
        check_size(request, archive)
        names = archive.namelist()
        shared = b"".join(archive.read(name) for name in names if "sharedstrings" in name.lower())
        lengths = dict(enumerate(map(len, re.split(rb"<(?:\w+:)?si\b", shared)[1:])))
        text = 0
        for name in (name for name in names if "worksheets/" in name):
            rows, columns, has_errors = 0, 0, False
            for chunk in _chunks(archive, name):
                has_errors |= b' t="e"' in chunk
                cells = _FILLED_CELL.findall(chunk)
                rows = max([rows, *(int(row) for _, row in cells)])
                columns = max([columns, *map(_column, {letters for letters, _ in cells})])
                text += sum(lengths.get(int(each), 0) for each in _SHARED_TEXT.findall(chunk))
            request.check_cells(rows, columns)
            request.check_unzipped_size(text)
            if has_errors:
                request.notice("cells that show an error, such as #N/A, are read as empty")


def uncalculated(file: IO[bytes], sheet: str) -> dict[str, tuple[int, int]]:
    """The row and column, from 0, of each formula without a result, as scripts write them."""
    with zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        book = archive.read("xl/workbook.xml").decode(errors="replace")
        links = archive.read("xl/_rels/workbook.xml.rels").decode(errors="replace")
        link = _attribute(book, "name", sheet, "id")
        target = _attribute(links, "Id", link, "Target").removeprefix("/").removeprefix("xl/")
        if f"xl/{target}" not in archive.namelist():
            return {}
        # Some writers store 0 for every result, and ask for the workbook to be calculated.
        missing = (b"", b"0") if 'fullCalcOnLoad="1"' in book else (b"",)
        return {
            (letters + row).decode(): (int(row) - 1, _column(letters) - 1)
            for chunk in _chunks(archive, f"xl/{target}")
            if b"<f" in chunk
            for letters, row, kind, result in _FORMULA.findall(chunk)
            if result in missing and b'"str"' not in kind
        }


def _attribute(xml: str, key: str, value: str, wanted: str) -> str:
    """An attribute of the sheet or relationship whose `key` is `value`."""
    for tag in re.findall(r'<(?:\w+:)?(?:sheet|Relationship)((?:\s+[\w:]+="[^"]*")+)', xml):
        attributes = {name: unescape(text) for name, text in re.findall(r'(\w+)="([^"]*)"', tag)}
        if attributes.get(key) == value:
            return attributes.get(wanted, "")
    return ""


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A sheet's XML in pieces that end between cells."""
    with archive.open(name) as sheet:
        rest = b""
        while more := sheet.read(2**22):
            last = _CELL_START.match(more)
            cut = last.start(1) if last else len(more)
            yield rest + more[:cut]
            rest = more[cut:]
        yield rest


def _column(letters: bytes) -> int:
    return int(sum((code - 64) * 26**at for at, code in enumerate(letters[::-1])))
