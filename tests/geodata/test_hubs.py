"""Ids, columns and positions."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geodata
from tests.geodata.samples import (
    ANY_POWER,
    CLEAN,
    HUB_COLUMNS,
    assert_clean,
    layer,
    load,
    refused,
    said,
    table,
)


def test_frames_are_left_as_they_were_and_loading_again_changes_nothing():
    for given in table(extra=[1, 2, 3]), layer(extra=[1, 2, 3]).to_crs(3857).set_axis([9, 9, 1]):
        before = given.copy(deep=True)
        hubs = load(given).hubs
        pd.testing.assert_frame_equal(given, before)
        pd.testing.assert_frame_equal(load(hubs).hubs, hubs)
        assert list(hubs) == [*CLEAN, "extra", "geometry"]


def test_ids_fall_back_on_names_and_then_on_row_numbers():
    assert load(table(id=None)).hubs["id"].tolist() == CLEAN["name"]
    loaded = load(table(id=None, name=["a", "a", None]))
    assert loaded.hubs[["id", "name"]].to_numpy().tolist() == [["1", "a"], ["2", "a"], ["3", "3"]]
    assert "ids are 1, 2, 3" in said(loaded)
    assert_clean(load(table().set_index("id")))


def test_repeated_ids_are_listed_but_repeated_positions_are_fine():
    assert '"a" (rows 1, 3)' in refused(table(id=["a", "None", "a"]))
    assert len(load(table(lon=0, lat=0, name="same")).hubs) == 3


def test_every_problem_of_every_file_comes_at_once():
    hubs = table(power_mw=None, CAP_MW=1, elec_price=[0.1, "dear", 0.1], lat=[0, 0, 95])
    assert refused(hubs, pd.DataFrame({"source": ["NA"], "target": ["008"]})).splitlines() == [
        "hubs: 3 problems",
        "  row 3 (Montréal): longitude -73.57, latitude 95 look swapped. If all rows are, "
        "try --set columns.lon=lat --set columns.lat=lon",
        "  power_mw: no such column. The file has id, name, lon, lat, elec_price, CAP_MW. "
        "Try --set columns.power_mw=CAP_MW",
        '  elec_price, row 2 (São Paulo, SP): "dear" is not a number',
        "links: 1 problem",
        '  target, row 1: "008" is not a hub. Did you mean "007"?',
    ]


def test_messages_cannot_drive_a_terminal():
    assert "\x1b" not in refused(table(name="\x1b[2J", power_mw="\x1b[31m"))


@pytest.mark.parametrize("heading", ["DEMAND_CHAT", "Demand chat", "demand_cha", "DEMAND_CHA"])
def test_headings_in_other_forms(heading):
    hubs = load(table(**{heading: [1, None, 3]})).hubs
    np.testing.assert_array_equal(hubs["demand_chat"], [1, np.nan, 3])
    assert heading not in hubs


def test_a_heading_is_matched_only_if_one_column_can_be_meant():
    assert "could be any of ZONE, Zone" in refused(table(ZONE="a", Zone="b"))
    wanted = [*HUB_COLUMNS, geodata.Column("demand_chatbot", "number")]
    options = {"hub_columns": wanted, "link_columns": []}
    with pytest.raises(geodata.DataError, match="could mean demand_chat, demand_chatbot"):
        geodata.load(table(demand_cha=1), **options)
    hubs = geodata.load(table(demand_cha=1), columns={"demand_chat": "demand_cha"}, **options).hubs
    assert "demand_chat" in hubs and "demand_chatbot" not in hubs


def test_mapping_constants_conversion_and_fill():
    given = table(power_mw=None, KW=[1500, None, 300], weight=[7, 8, 9], elec_price=[7.8, 5.2, 18])
    loaded = load(
        given,
        columns={
            "power_mw": {"from": "kw", "times": 0.001, "fill": 2},
            "elec_price": {"times": 0.01},
            "weight": 1,
            "backbone": True,
        },
    )
    hubs = loaded.hubs
    assert hubs["power_mw"].tolist() == [1.5, 2, 0.3] and "filled with 2 in 1 row" in said(loaded)
    assert hubs["elec_price"].tolist() == pytest.approx([0.078, 0.052, 0.18])
    assert (hubs["weight"] == 1).all() and hubs["backbone"].all()
    for kept, old in {
        "KW": "KW",
        "input_weight": "weight",
        "input_elec_price": "elec_price",
    }.items():
        np.testing.assert_array_equal(hubs[kept], given[old])
    assert 'no column "KWH". ' in refused(given, columns={"power_mw": "KWH"})


@pytest.mark.parametrize("gap", [None, "", " ", -99, "-9999", "?", "n/a", "N/A", "-", "#DIV/0!"])
@pytest.mark.parametrize("column", ["power_mw", "elec_price"])
def test_gaps_are_listed_and_fill_closes_them(column, gap):
    hubs = table(**{column: [1, gap, 1]})
    message = refused(hubs)
    assert f"{column}, row 2 (São Paulo, SP)" in message
    assert f"fill = {1 if column == 'elec_price' else 0} }}" in message
    assert load(hubs, columns={column: {"fill": 0.5}}).hubs[column].tolist() == [1, 0.5, 1]


@pytest.mark.parametrize("cell", ["12 MWh", "1.2.3", np.inf, "1e999", -1])
def test_fill_does_not_hide_a_wrong_number(cell):
    assert "power_mw, row 2" in refused(
        table(power_mw=[1, cell, 1]), columns={"power_mw": {"fill": 0}}
    )


def test_a_hub_without_power_needs_no_price():
    assert (
        load(table(power_mw=[1, 0, 0], elec_price=[0.1, None, "n/a"])).hubs["elec_price"].count()
        == 1
    )
    assert "elec_price" not in load(table(power_mw=0, elec_price=None)).hubs


def test_flags():
    assert load(table(backbone=["Yes", " FALSE", None])).hubs["backbone"].tolist() == [1, 0, 0]
    assert '"2" is not yes or no' in refused(table(backbone=[1, 2, 0]))


@pytest.mark.parametrize(("price", "words"), [(7.8, "cents/kWh"), (78, "$/MWh")])
def test_prices_in_other_units_get_a_notice(price, words):
    loaded = load(table(elec_price=price))
    assert words in said(loaded) and "0.078 $/kWh" in said(loaded)
    assert (loaded.hubs["elec_price"] == price).all() and not load(table()).notices


@pytest.mark.parametrize(
    "crs", [2263, 3857, 4269, "+proj=aea +lat_1=30 +lat_2=45 +lon_0=-80 +units=us-ft +datum=WGS84"]
)
def test_any_crs_gives_the_same_places_and_is_kept(crs):
    given = layer(lon=[-74.0, -73.9, -73.5], lat=[40.7, 40.8, 40.6]).to_crs(crs)
    hubs = load(given).hubs
    assert hubs["lon"].tolist() == pytest.approx([-74, -73.9, -73.5], abs=1e-7)
    assert hubs.crs == given.crs and hubs.geometry.geom_equals(given.geometry).all()


def test_each_shape_stands_at_a_point_inside_it():
    wkt = [
        "POLYGON ((0 0, 9 0, 9 1, 1 1, 1 8, 9 8, 9 9, 0 9, 0 0))",
        "MULTIPOLYGON (((179 0, 180 0, 180 1, 179 0)), ((-180 0, -178 0, -180 1, -180 0)))",
        "POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))",
        "MULTIPOINT ((0 0), (4 4))",
        "POINT ZM (1 2 3 4)",
    ]
    shapes = gpd.GeoSeries.from_wkt(wkt, crs=4326)
    hubs = load(gpd.GeoDataFrame(geometry=shapes), columns=ANY_POWER).hubs
    assert shapely.intersects_xy(shapes.make_valid(), hubs["lon"], hubs["lat"]).all()
    assert (hubs.geom_type == "Point").all() and not hubs.has_z.any()


@pytest.mark.parametrize("nothing", [None, shapely.Point(), "lon"])
def test_rows_without_a_position(nothing):
    hubs = layer(power_mw=[1, None, 3])
    hubs.loc[1, "geometry"] = None if nothing == "lon" else nothing
    hubs = table(power_mw=[1, None, 3], lon=[1, None, 3]) if nothing == "lon" else hubs
    assert "row 2 (São Paulo, SP): no position" in refused(hubs)
    links = pd.DataFrame({"source": ["NA", "NA"], "target": ["007", "1e5"]})
    loaded = load(hubs, links, skip_unplaced=True)
    assert loaded.hubs["power_mw"].tolist() == [1, 3] and len(loaded.links) == 1
    assert "row 2 (São Paulo, SP)" in said(loaded) and "left out links" in said(loaded)


@pytest.mark.parametrize(
    ("lon", "lat", "cause"),
    [(37.4, -122.0, "swapped"), (400, 10, "out of range"), (583000, 4507000, "projected")],
)
def test_coordinates_out_of_range_say_what_they_look_like(lon, lat, cause):
    assert cause in refused(table(lon=lon, lat=lat))
    assert cause in refused(layer(lon=lon, lat=lat))


def test_longitudes_to_360_and_of_minus_99():
    assert load(table(lon=[202.5, -99, 360])).hubs["lon"].tolist() == [-157.5, -99, 0]


def test_projected_columns_need_a_crs_and_are_kept():
    hubs = table(lon=None, lat=None, x=[0, 111319.49, 5e5], y=[0, 0, 5e6])
    assert "no usable CRS" in refused(hubs)
    read = load({"file": hubs, "crs": "EPSG:3857"}).hubs
    assert read["lon"][1] == pytest.approx(1) and read["x"][1] == 111319.49
    assert "not known" in refused({"file": hubs, "crs": "EPSG:0"})


def test_us5_is_shipped():
    scenario = geodata.dataset("us5")
    assert len(load(scenario.with_name("hubs.csv")).hubs) == 5
    assert geodata.dataset("us6") is None and geodata.dataset("../data/us5") is None


@pytest.mark.parametrize("column", ["lon", "power_mw"])
def test_a_fill_that_is_not_a_number(column):
    assert "fill must be a number" in refused(table(), columns={column: {"fill": "none"}})


def test_a_rent_or_a_rate_of_tokens_is_not_advised_as_power():
    hubs = table(power_mw=None, capacity_rent=1.0, capacity_tok_s=2.0)
    assert "columns.power_mw=YOUR_COLUMN" in refused(hubs)
