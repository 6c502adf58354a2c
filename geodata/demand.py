"""Hubs' weights from a layer of cities or regions: each feature counts at its nearest hub."""

from __future__ import annotations

import numpy as np
import pandas as pd

from geodata.cells import Floats
from geodata.cleaning.columns import Column, Picker
from geodata.cleaning.positions import locate, no_positions
from geodata.errors import count
from geodata.geodesy import nearest_of
from geodata.hubs import name_rows, report_unplaced


def weights_from(
    picker: Picker, hubs: Floats, within_km: float | None, skip_unplaced: bool
) -> tuple[Floats | None, pd.DataFrame | None]:
    """The weight of each hub, given as rows of lon and lat, and the named features' positions."""
    names = name_rows(picker)
    places = locate(picker)
    weight = picker.take(Column("weight", "number", minimum=0))
    if places is None:
        no_positions(picker)
        return None, None
    report_unplaced(picker, places.unplaced, skip_unplaced)
    if picker.log.failed:
        return None, None
    if np.isnan(hubs).any():
        picker.problem("its demand cannot go to the nearest hub, since the hubs have no positions")
        return None, None
    if weight is None:
        picker.notice(
            'it has no weight, so each feature counts 1. Set weight = "COLUMN" in [demand]'
        )
        weight = np.ones(len(picker.table))

    # Hubs at one position share its demand, so that their order does not matter.
    sites, site, sharing = np.unique(hubs, axis=0, return_inverse=True, return_counts=True)
    placed = np.flatnonzero(~places.unplaced)
    nearest, km = nearest_of(sites, places.degrees[placed])
    near = km <= (np.inf if within_km is None else within_km)
    if not near.any():
        picker.problem(
            f"nothing is within {within_km:g} km of a hub; the nearest is {km.min():,.1f} km"
        )
    elif not near.all():
        far = np.isin(np.arange(len(weight)), placed[~near])
        share = weight[far].sum() / (weight.sum() or 1)
        picker.notice(
            f"left out {count(int(far.sum()), 'feature')} of {len(far):,}, with {share:.1%} of the "
            f"weight, more than {within_km:g} km from any hub: {picker.table.where(far, most=3)}"
        )
    order = np.argsort(weight[placed[near]])
    totals = np.bincount(nearest[near][order], weight[placed[near]][order], len(sites))
    lon, lat = places.degrees.T
    named = (
        None if names is None else pd.DataFrame({"name": names, "lon": lon, "lat": lat}).dropna()
    )
    return np.asarray((totals / sharing)[site]), named
