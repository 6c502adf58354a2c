"""The matrices of a MATPOWER case. A case is a MATLAB program, but here it is only ever data."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from geodata import max_sizes
from geodata.cells import Floats
from geodata.errors import refusal

# Each matrix, and how many of its columns are needed.
MATRICES = {"baseMVA": 1, "bus": 5, "gen": 10, "branch": 11, "gencost": 5}
_COMMENT = re.compile(r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$|('[^'\n]*')|[%#][^\n]*")
_ASSIGNMENT = re.compile(r"(?m)(?:^|;)[ \t]*\w+\.(\w+)[ \t]*(\([^=\n]*\))?[ \t]*=\s*")
_VALUE = re.compile(r"\[([^\[\]]*)\][ \t]*(?=[;\n])|\{([^{}]*)\}|([^;\n\[]+)")


def read_case(path: Path) -> tuple[dict[str, Floats], list[str]]:
    """The matrices by name, with `dcline` if there is one, and the generators' names if any."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_sizes.CASE_BYTES + 1)
    except OSError as error:
        raise refusal(str(path), error.strerror or "cannot be read") from None
    if len(raw) > max_sizes.CASE_BYTES:
        raise refusal(path.name, f"a case may hold {max_sizes.CASE_BYTES // 10**6} MB at most")
    text = re.sub(r"\r\n?", "\n", raw.decode("utf-8-sig", "replace")) + "\n"
    text = re.sub(r"\.\.\.[^\n]*\n", " ", _COMMENT.sub(lambda found: found[1] or "", text))

    values: dict[str, str] = {}
    for found in _ASSIGNMENT.finditer(text):
        name, value = found[1], _VALUE.match(text, found.end())
        if name in MATRICES and (found[2] or not value):
            raise refusal(
                path.name,
                f"mpc.{name} is cut short or changed by code, which is never run. If the file is "
                "whole, save it as plain numbers in MATPOWER: savecase('new', loadcase('old'))",
            )
        values[name] = value[value.lastindex or 0] if value and not found[2] else ""
    if values.get("version", "").strip("'\" ") != "2":
        raise refusal(path.name, "not a MATPOWER case of version 2, which has mpc.version = '2'")
    if missing := [f"mpc.{name}" for name in MATRICES if name not in values]:
        raise refusal(path.name, f"has no {' or '.join(missing)}")
    wanted = MATRICES | {"dcline": 0} if "dcline" in values else MATRICES
    names = re.findall(r"(?m)(?:^|;)\s*'([^'\n]*)'", values.get("gen_name", ""))
    return {name: _matrix(values[name], name, wanted[name], path.name) for name in wanted}, names


def _matrix(text: str, name: str, least: int, label: str) -> Floats:
    rows = [row for line in re.split("[;\n]", text) if (row := line.replace(",", " ").split())]
    matrix = np.zeros((len(rows), max([least, *map(len, rows)])))
    for number, row in enumerate(rows):
        where = f"mpc.{name}, row {number + 1}"
        if len(row) < least:
            raise refusal(label, f"{where} has {len(row)} numbers, and needs {least}")
        try:
            matrix[number, : len(row)] = [float(cell) for cell in row]
        except ValueError as error:
            raise refusal(label, f"{where}: {str(error).split(': ')[-1]} is not a number") from None
    return matrix
