"""The files of comparisons, priced places, and rankings of hubs and links."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd

from graphflow.clearing import Cleared
from graphflow.clearing.comparison import Compared
from graphflow.clearing.elements import element_layers
from graphflow.io.delimited import write_csv
from graphflow.io.folder import Location, Writer, write_file, write_files
from graphflow.io.gis import MapLayer, write_geopackage
from graphflow.io.saving import write_json, write_table
from graphflow.io.styles import Colours, Widths
from graphflow.network import Network
from graphflow.report import render, render_comparison
from graphflow.scenario.answer_fields import ANSWERS
from graphflow.scenario.fields import for_workloads
from graphflow.scenario.outputs import OUTPUTS

_RANKED_BY = {"upgrades": "saving_usd_yr", "outages": "extra_cost_per_hour"}


def save_comparison(compared: Compared, folder: Location) -> list[Path]:
    """Their names differ from a result's, so that both may share a folder."""
    workloads = compared.workloads
    layers = {
        "hub_changes": MapLayer(
            compared.hubs,
            "What changes at each hub",
            for_workloads(ANSWERS["hub_changes"], workloads),
            [
                Colours(name, diverging=True)
                for name in ("paid_usd_h_change", *(f"price_change_{w}" for w in workloads))
            ],
        ),
        "link_changes": MapLayer(
            compared.links,
            "What changes on each link in use",
            ANSWERS["link_changes"],
            [Colours("load_gbps_change", diverging=True)],
        ),
    }
    tables = {
        "price_changes": compared.prices,
        "flow_changes": compared.flows,
        "income_changes": compared.parties,
        "hub_changes": compared.hubs.drop(columns="geometry"),
        "link_changes": compared.links.drop(columns="geometry"),
    }
    writers: dict[str, Writer] = {
        "comparison.json": partial(write_json, compared.summary),
        **{f"{name}.csv": partial(write_csv, table) for name, table in tables.items()},
        "comparison.gpkg": partial(write_geopackage, layers),
        "comparison.html": partial(_write_page, render_comparison(compared)),
    }
    return write_files(folder, writers, kind="comparison", inputs=compared.inputs)


def write_places(
    result: Cleared, priced: gpd.GeoDataFrame, path: Path, inputs: Iterable[Path]
) -> Path:
    """As a layer, or under the hubs of the result's report."""
    if path.suffix.lower() == ".html":
        return write_file(path, partial(_write_page, render(result, priced)), inputs)
    styles = [Colours(f"price_{workload}") for workload in result.workloads]
    fields = for_workloads(ANSWERS["places"], result.workloads)
    layer = MapLayer(priced, "What each place would pay", fields, styles)
    return write_table(layer, path, inputs, name="places")


def write_ranking(name: str, table: pd.DataFrame, network: Network, path: Path) -> None:
    """Upgrades or outages as a GeoPackage, with a layer of hubs and one of links."""
    figure = _RANKED_BY[name]
    layers = {
        f"{kind}_{name}": MapLayer(
            layer, f"The {name} of each {kind}", OUTPUTS[name], [style(figure)]
        )
        for (kind, layer), style in zip(
            element_layers(table, network, figure).items(), (Colours, Widths), strict=True
        )
    }
    write_geopackage(layers, path)


def _write_page(page: str, path: Path) -> None:
    path.write_text(page, encoding="utf-8", newline="\n")
