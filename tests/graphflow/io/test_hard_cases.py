"""Names, numbers, places and machines that are hard on the writers."""

import csv
import json
import re
import sqlite3
import subprocess
import sys
import threading
import unicodedata
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from os import environ
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geodata
import graphflow as gf
from graphflow.cli import main
from graphflow.io import write_csv, write_table
from graphflow.network import memory
from graphflow.studies.journal import Journal
from tests.graphflow.io.samples import assert_same


def two_hubs(**columns):
    hubs = {"lon": [-77.0, 263.2], "lat": [39.0, 32.8], "power_mw": 500, "elec_price": 0.1}
    return gf.Market(pd.DataFrame(hubs | columns))


@pytest.mark.parametrize("name", ["Results!", "a;b", "x.zip", "50% #1"])
def test_any_name_will_do_for_a_folder_or_file(us5, tmp_path, name):
    written = us5.save(tmp_path / name, ["gpkg", "geojson", "shp", "parquet"])
    written += [
        write_table(us5.find_paths(), tmp_path / f"{name}.{end}") for end in ("gpkg", "geojson")
    ]
    found = {path for path in tmp_path.rglob("*") if path.is_file() and path.name[0] != "."}
    assert found == set(written)
    for path in written[-2:]:
        assert len(gpd.read_file(path.replace(tmp_path / f"plain{path.suffix}"))) == len(
            us5.find_paths()
        )


def test_geojson_keeps_hubs_past_180_degrees_and_stubs_at_whole_ones(tmp_path):
    two_hubs().clear().save(tmp_path, ["geojson"])
    hubs = json.loads((tmp_path / "hubs.geojson").read_bytes())["features"]
    assert hubs[1]["geometry"] == {"type": "Point", "coordinates": [-96.8, 32.8]}
    paths = gpd.read_file(tmp_path / "paths.geojson")
    assert shapely.length(paths.geometry.to_numpy()) == pytest.approx(1e-7, rel=0.01)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
def test_any_shapes_can_be_written(tmp_path, suffix):
    shapes = [shapely.box(0, 0, 1, 1), shapely.Point(2, 3), None]
    layer = gpd.GeoDataFrame({"n": [1, 2, 3]}, geometry=shapes, crs=4326)
    saved = gpd.read_file(write_table(layer, tmp_path / f"places.{suffix}"))
    assert list(saved.normalize()) == list(layer.normalize())


def test_writing_asks_no_server_for_a_grid(tmp_path):
    asked = []

    class Counter(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    code = """
import contextlib, sys, geopandas as gpd
from graphflow.io import write_table
crs = f"+proj=longlat +ellps=clrk66 +nadgrids=@{sys.argv[1]}/NAME.tif +type=crs"
def layer(name):
    return gpd.GeoDataFrame({"n": [1]}, geometry=gpd.points_from_xy([-97], [33]),
                            crs=crs.replace("NAME", name))
write_table(layer("ours"), "ours.geojson")
with contextlib.suppress(Exception):
    layer("unguarded").to_crs(4326)
"""
    with HTTPServer(("127.0.0.1", 0), Counter) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        online = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": address, "no_proxy": "127.0.0.1"}
        online["PROJ_USER_WRITABLE_DIRECTORY"] = str(tmp_path)
        command = [sys.executable, "-c", code, address]
        subprocess.run(command, cwd=tmp_path, env=environ | online, check=True, timeout=120)
        server.shutdown()
    assert {path.rpartition("/")[2] for path in asked} == {"unguarded.tif"}


def test_strict_graphml_has_only_tokens_and_opens_again(awkward, tmp_path):
    awkward.save(tmp_path, ["graphml", "graphml-strict"])
    assert b"<desc" not in (tmp_path / "market.graphml").read_bytes()
    for element in ElementTree.parse(tmp_path / "market-strict.graphml").iter():
        for name in element.attrib.keys() & {"id", "source", "target", "key", "attr.name"}:
            assert re.fullmatch(r"[\w.:-]+", element.get(name), re.ASCII)
    assert_same(awkward, gf.read_result(tmp_path / "market-strict.graphml"))


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_way_of_splitting_a_csv_finds_a_formula(tmp_path, delimiter):
    texts = ["x;=1+1;", "x\t@a", "x\n=1", 'x;"=1"', "x; +1", "x;'=1", "\t=1", "=1;=2"]
    write_csv(pd.DataFrame({"n": 1, "text": texts}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
    assert [cell for cell in cells if re.match(r'[ "]*[=+@-]', cell)] == []
    assert list(geodata.unguard(pd.read_csv(tmp_path / "t.csv")["text"])) == texts


def test_a_shapefile_owns_up_to_huge_numbers_and_many_fields(tmp_path):
    result = two_hubs(huge=[1e30, 0.5], **{f"c{n}": n for n in range(200)}).clear()
    with pytest.warns(UserWarning, match=r"hubs\.shp has 2\d\d fields"):
        result.save(tmp_path, ["shp"])
    assert list(gpd.read_file(tmp_path / "hubs.shp")["huge"].map(float)) == [1e30, 0.5]
    notes = pd.read_csv(tmp_path / "shapefile_fields.csv").query("file == 'hubs.shp'")
    assert "text" in notes.set_index("name")["note"]["huge"]
    assert notes["note"].str.contains("255").sum() == len(notes) - 255


def test_a_geopackage_says_what_its_fields_mean(us5, tmp_path):
    us5.save(tmp_path, ["gpkg"])
    with closing(sqlite3.connect(tmp_path / "market.gpkg")) as database:
        rows = database.execute("select * from gpkg_data_columns where table_name = 'links'")
        meanings = {row[1]: row[4] for row in rows}
    assert meanings.keys() >= set(us5.links.columns.drop("geometry"))
    assert meanings["rent_usd_gb"].endswith("[$/GB]")


def test_a_name_is_the_same_however_its_accents_are_stored(us5, tmp_path):
    composed, split = (tmp_path / unicodedata.normalize(f, "é.csv") for f in ("NFC", "NFD"))
    write_table(us5.find_paths(), composed).rename(split)
    for name in (composed, split):
        write_table(us5.find_paths(), name)
    assert len(list(tmp_path.glob("*.csv"))) == 1
    with pytest.raises(gf.InputError, match="is an input"):
        write_table(us5.find_paths(), composed, [split])


@contextmanager
def little_room(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "parquet", "csv"])
def test_a_disk_that_fills_is_reported_plainly(us5, tmp_path, suffix):
    with pytest.raises(gf.GraphflowError) as error, little_room(2000):
        write_table(us5.find_paths(), tmp_path / f"paths.{suffix}")
    assert str(error.value).startswith(f"{tmp_path}: cannot save here")
    assert not re.search("CREATE|INSERT|sqlite3", str(error.value))
    assert list(tmp_path.iterdir()) == []


def test_a_study_names_the_folder_that_filled(tmp_path):
    journal = Journal(tmp_path, "sweep", [], [])
    with pytest.raises(gf.GraphflowError, match=re.escape(str(tmp_path))), little_room(100):
        journal.keep([1], ["x" * 200])


def test_a_market_too_large_for_memory_is_refused_with_advice_that_works(monkeypatch, capsys):
    assert memory.memory_bytes() > 1e8
    monkeypatch.setattr(memory, "memory_bytes", lambda: 250 * 1100)
    assert main(["clear", "us20"]) == 2
    assert re.search("1,100 bytes each.*network.nearest=8", capsys.readouterr().err)
    assert main(["clear", "us20", "--set", "network.nearest=8"]) == 0
