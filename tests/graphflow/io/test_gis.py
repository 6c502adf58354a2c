import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest

import graphflow as gf
from graphflow.io import write_table
from graphflow.io.shapefile import short_names
from tests.graphflow.io.samples import IDS, NO_REPORT, awkward_market

LAYERS = ["hubs", "links", "flows", "paths"]


def read_layer(folder, name, suffix):
    if suffix == "gpkg":
        return gpd.read_file(folder / "market.gpkg", layer=name)
    return (gpd.read_parquet if suffix == "parquet" else gpd.read_file)(folder / f"{name}.{suffix}")


@pytest.mark.filterwarnings("error")
def test_awkward_columns_draw_no_warning(tmp_path):
    assert awkward_market().clear().with_ranges().save(tmp_path, NO_REPORT)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
def test_layers_join_back_to_the_input(awkward, awkward_folder, suffix):
    hubs, links, flows, paths = (read_layer(awkward_folder, name, suffix) for name in LAYERS)
    assert {layer.crs.to_epsg() for layer in (hubs, links, flows, paths)} == {5070}
    assert hubs.geometry.geom_equals_exact(awkward.hubs.geometry, 0).all()
    for column in ("id", "name", "big", "flag", "price_chat", "input_price_chat", "名前"):
        assert list(hubs[column]) == list(awkward.hubs[column])
    assert set(hubs["input_Text"]) == {"mine"}
    assert list(links["rent_usd_gb"]) == list(awkward.links["rent_usd_gb"])
    pd.testing.assert_frame_equal(pd.DataFrame(flows.drop(columns="geometry")), awkward.flows)
    pd.testing.assert_frame_equal(pd.DataFrame(paths.drop(columns="geometry")), awkward.paths)
    assert list(flows.geometry) == list(links.set_index("link").geometry[flows["link"]])


def test_geojson_is_strict_and_in_wgs84(awkward, awkward_folder):
    def features(name):
        text = (awkward_folder / f"{name}.geojson").read_text("utf-8")
        return json.loads(text, parse_constant=pytest.fail)["features"]

    hubs = features("hubs")
    assert [hub["properties"]["id"] for hub in hubs] == sorted(IDS)
    positions = [hub["geometry"]["coordinates"] for hub in hubs]
    np.testing.assert_allclose(positions, awkward.hubs[["lon", "lat"]], atol=1e-8, rtol=0)
    assert [path["properties"]["links"] for path in features("paths")] == list(
        awkward.paths["links"]
    )


def test_the_field_table_explains_every_shapefile(awkward, awkward_folder):
    table = pd.read_csv(awkward_folder / "shapefile_fields.csv")
    for name in LAYERS:
        fields = table[table["file"] == f"{name}.shp"]
        assert list(pyogrio.read_info(awkward_folder / f"{name}.shp")["fields"]) == list(
            fields["field"]
        )
    fields = table[table["file"] == "hubs.shp"].set_index("name")
    assert tuple(fields.loc["price_image", ["field", "unit"]]) == ("pric_image", "$/M tokens")
    hubs = gpd.read_file(awkward_folder / "hubs.shp")
    assert list(hubs["id"]) == sorted(IDS)
    assert hubs.crs.to_epsg() == 5070
    np.testing.assert_allclose(hubs["pric_image"], awkward.hubs["price_image"], rtol=1e-13)


def test_a_shapefile_owns_up_to_cut_text_and_holds_large_numbers(tmp_path):
    hubs = gf.load("us5").hubs.assign(remark=["é" * 200, *"abcd"], large=1.234567890123e15)
    gf.Market(hubs).clear().save(tmp_path, ["shp"])
    saved = gpd.read_file(tmp_path / "hubs.shp")
    assert list(saved["remark"]) == ["é" * 125 + "...", *"abcd"]
    assert set(saved["large"]) == {1.234567890123e15}
    table = pd.read_csv(tmp_path / "shapefile_fields.csv").query("texts_cut > 0")
    assert table[["field", "texts_cut"]].to_numpy().tolist() == [["remark", 1]]


def test_short_names_are_distinct_and_those_that_fit_stay():
    workloads = [f"inference_{number}" for number in range(12)]
    names = [f"price_{w}" for w in workloads] + ["pric_infer", "pric_inf_2", "東京", "大阪", "2 é"]
    short = short_names(names, workloads)
    assert len({name.lower() for name in short.values()}) == len(names)
    assert all(
        len(name) <= 10 and name.isascii() and name.isidentifier() for name in short.values()
    )
    assert (short["pric_infer"], short["pric_inf_2"]) == ("pric_infer", "pric_inf_2")


@pytest.mark.parametrize("crs", [4326, 3857, 3832])
def test_lines_are_cut_at_the_antimeridian(tmp_path, crs):
    points = gpd.points_from_xy([139.7, -157.9, 174.8], [35.7, 21.3, -36.8], crs=4326).to_crs(crs)
    hubs = gpd.GeoDataFrame({"power_mw": [500, 0, 0], "elec_price": 0.1}, geometry=points)
    gf.Market(hubs, network={"radius_km": 10_000}).clear().save(tmp_path, ["gpkg", "geojson"])
    assert set(read_layer(tmp_path, "links", "gpkg").geom_type) == {"MultiLineString"}
    for name in LAYERS[1:]:
        spans = read_layer(tmp_path, name, "geojson").explode().bounds
        assert (spans["maxx"] - spans["minx"]).max() < 45


def test_a_geopackage_may_be_looked_at_but_not_edited(us5, tmp_path):
    us5.save(tmp_path, ["gpkg"])
    with closing(sqlite3.connect(tmp_path / "market.gpkg")) as database:
        database.execute("pragma journal_mode = wal")
        database.execute("pragma journal_mode = delete")
    us5.save(tmp_path, ["gpkg"])
    with closing(sqlite3.connect(tmp_path / "market.gpkg")) as database:
        database.execute("pragma journal_mode = wal")
        database.execute("create table remarks (remark text)")
        with pytest.raises(gf.InputError, match="open in another program"):
            us5.save(tmp_path, ["gpkg"])
    with pytest.raises(gf.InputError, match="has been changed"):
        us5.save(tmp_path, ["gpkg"])


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
@pytest.mark.parametrize("server", ["seattle", "silicon_valley"])
def test_a_query_is_written_even_when_empty(us5, tmp_path, suffix, server):
    paths = us5.find_paths(server=server)
    for _ in range(2):
        written = write_table(paths, tmp_path / f"found.{suffix}")
    assert len(gpd.read_file(written)) == len(paths)
