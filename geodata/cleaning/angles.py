"""Coordinates written with a hemisphere, or in degrees, minutes and seconds."""

from __future__ import annotations

import numpy as np
import pandas as pd

from geodata.cells import as_text

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ANGLE = (
    rf"^([NSEW]?) *([-+]?){_NUMBER}(?:[°º˚: ]+{_NUMBER}(?:['′’: ]+{_NUMBER})?)?"
    r"""[°º˚'′’"″” ]*([NSEW]?)$"""
)
_HEMISPHERES = {"lon": ("E", "W"), "lat": ("N", "S")}


def decimal_degrees(cells: pd.Series, axis: str) -> pd.Series:
    """The cells, with `96.8 W` and `39°02'24"N` as numbers. Any that make no sense stay."""
    if pd.api.types.is_numeric_dtype(cells.dtype):
        return cells
    text = as_text(cells).str.strip().str.upper()
    parts = text[text.str.contains("[NSEW°º˚:]")].str.extract(_ANGLE).dropna(subset=2)
    if parts.empty:
        return cells
    degrees, minutes, seconds = (
        parts[at].fillna("0").str.replace(",", ".").astype(float) for at in (2, 3, 4)
    )
    side, minus = parts[0].fillna("") + parts[5].fillna(""), parts[1] == "-"
    positive, negative = _HEMISPHERES[axis]
    sound = (side.isin(["", negative]) | ((side == positive) & ~minus)) & (
        np.maximum(minutes, seconds) < 60
    )
    angles = (degrees + minutes / 60 + seconds / 3600) * np.where(minus | (side == negative), -1, 1)
    return cells.astype(object).mask(cells.index.isin(angles.index[sound]), angles)
