"""Advice about input files, followed to the right result."""

import re
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import graphflow as gf
from tests.geodata.linking.test_links import drawn, km
from tests.graphflow.cli.test_advice import SITES, advice


def followed(run, command):
    """The result of a command with the options that it advised."""
    assert run(f"{command} --out out --formats csv", *advice(run(command))).status == 0
    return gf.read_result("out")


@pytest.fixture(autouse=True)
def sites(run):
    SITES.to_csv("a.csv", index=False)


def test_a_gap_between_lines(run):
    first, second = [(-77, 39), (-77.5, 38)], [(-77.5005, 38), (-78, 38)]
    drawn(first, second).to_file("lines.geojson")
    message = " ".join(run("clear a.csv --links lines.geojson").err.split())
    assert "Features 1 and 2 end 44 m apart near longitude -77.5, latitude 38" in message
    links = followed(run, "clear a.csv --links lines.geojson").links
    assert links["km"].tolist() == pytest.approx([km(*first, *second)] * 2, abs=0.1)


def test_a_matrix_of_latencies(run):
    Path("m.csv").write_text("Source,A,B\nA,,32\nB,33,\n")
    assert followed(run, "clear a.csv --links m.csv").links["latency_ms"].tolist() == [32, 33]


def test_link_columns_that_are_not_used(run):
    Path("m.csv").write_text("source,target,capacity,free_speed,rtt_ms\nA,B,40,25,30\n")
    links = followed(run, "clear a.csv --links m.csv").links
    assert links[["gbps", "latency_ms"]].to_numpy().tolist() == [[40, 15]] * 2


def test_ids_that_repeat(run):
    SITES.assign(id=7).to_csv("a.csv", index=False)
    assert followed(run, "clear a.csv").hubs["id"].tolist() == ["A", "B"]
    SITES.assign(id=7, name="A").to_csv("a.csv", index=False)
    assert followed(run, "clear a.csv").hubs["id"].tolist() == ["1", "2"]


def test_the_positions_of_demand(run):
    Path("d.txt").write_text("weight\tINTPTLAT\tINTPTLONG\n0.3\t39.1\t-77\n2\t38\t-78.1\n")
    result = followed(run, "clear a.csv --set demand.file=d.txt")
    assert result.hubs["weight"].tolist() == [0.3, 2]


def test_a_join_with_a_row_for_each_year_and_sector(run):
    keys = pd.MultiIndex.from_product([[2031, 2030], ["Works", "Homes"], ["A", "B"]])
    prices = keys.to_frame(name=["Year", "Sector", "site"])
    prices.assign(price=[0.088, 0.06, 1, 2, 3, 4, 5, 6]).to_csv("p.csv", index=False)
    text = (
        'hubs = "a.csv"\ncolumns.elec_price = "price"\n[[join]]\nfile = "p.csv"\non.name = "site"\n'
    )
    Path("s.toml").write_text(text)
    where = re.search(r"where = \{.*\}", " ".join(run("clear s.toml").err.split()))[0]
    Path("s.toml").write_text(text + where)
    assert gf.load("s.toml").hubs["elec_price"].tolist() == [0.088, 0.06]


def test_where_on_the_command_line(run):
    assert run("clear a.csv --json --set hubs.where.lat=39").json["hubs"] == 1
    assert "a value or a list" in " ".join(run("clear a.csv --set hubs.where.lat=[]").err.split())


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson", ".fgb", ".gdb", ".tab"])
def test_a_semicolon_in_a_name(run, suffix):
    points = gpd.GeoDataFrame(SITES, geometry=gpd.points_from_xy(SITES.lon, SITES.lat), crs=4326)
    points = points.astype(dict.fromkeys(["lon", "lat", "power_mw"], float))
    points.to_file(
        f"plain{suffix}", driver={".gdb": "OpenFileGDB", ".tab": "MapInfo File"}.get(suffix)
    )
    for part in list(Path().glob("plain.*")):
        part.rename(part.with_stem("a;b!c"))
    assert run(f"clear a;b!c{suffix} --json --out out --formats csv").json["hubs"] == 2


def test_the_hubs_may_be_a_layer_of_a_geodatabase(run):
    sites = gf.load("a.csv").hubs[["name", "power_mw", "elec_price", "geometry"]]
    sites[:1].to_file("a.gdb", driver="OpenFileGDB", layer="old")
    sites.to_file("a.gdb", driver="OpenFileGDB", layer="new")
    assert len(gf.load("a.gdb/new").hubs) == len(SITES)
    assert 'no layer "neu"' in run("clear a.gdb/neu").err
