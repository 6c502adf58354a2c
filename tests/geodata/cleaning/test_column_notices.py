"""Input that can be read in a way that its author did not mean."""

import re
import tomllib

import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString

from tests.geodata.samples import layer, load, refused, said, table, write

LINK = {"source": ["NA"], "target": ["007"]}


def advised(text):
    """The last [columns] entry that a message spells out."""
    return tomllib.loads(re.findall(r"under \[columns\]: (.*\})", text)[-1])


@pytest.mark.parametrize(
    ("name", "heading", "given", "meant"),
    [
        ("power_mw", "Power (kW)", 900, 0.9),
        ("power_mw", "CapGW", 0.2, 200),
        ("elec_price", "Price ($/MWh)", 1.2, 0.0012),
        ("elec_price", "Rate (c/kWh)", 1.2, 0.012),
        ("gbps", "Bandwidth (Mbps)", 400, 0.4),
        ("gbps", "speed_mbit_s", 400, 0.4),
        ("gbps", "Speed (GB/s)", 2, 16),
        ("latency_ms", "Delay (µs)", 900, 0.9),
        ("latency_ms", "Delay (s)", 0.02, 20),
    ],
)
def test_a_heading_in_another_unit_is_noticed_with_its_conversion(name, heading, given, meant):
    of_hubs = name in table()
    hubs = table(**{name: None, heading: given}) if of_hubs else table()
    links = pd.DataFrame(LINK | ({} if of_hubs else {heading: given}))
    hint = refused(hubs, links) if of_hubs else said(load(hubs, links))
    assert heading in hint and f"--set columns.{name}.times={meant / given:g}" in hint

    notice = said(load(hubs, links, columns={name: heading}))
    assert f"{given:g} would be {meant:g}" in notice
    fixed = load(hubs, links, columns=advised(notice))
    assert (fixed.hubs if of_hubs else fixed.links)[name][0] == pytest.approx(meant)
    assert fixed.notices == []
    assert load(hubs, links, columns={name: {"from": heading, "times": 1}}).notices == []


def test_a_row_of_units_counts_in_joined_files_too(tmp_path):
    rows = "id,power_mw\n,kW\nNA,900\n007,800\n1e5,700\n"
    joins = [{"file": write(tmp_path / "p.csv", rows), "on": "id"}]
    assert "800 would be 0.8 MW" in said(load(table(power_mw=None), joins=joins))
    own = write(
        tmp_path / "h.csv", "lat,lon,power_mw,elec_price\ndeg,deg,kW,$/kWh\n1,2,9,.1\n3,4,9,.1"
    )
    assert advised(said(load(own))) == {"power_mw": {"from": "power_mw", "times": 0.001}}


@pytest.mark.parametrize("heading", ["Power (MW)", "IT load", "Kwajalein MW", "MW_2030"])
def test_ordinary_columns_get_no_notice(heading):
    links = pd.DataFrame(LINK | {"Gb/s": 10, "Capacity owner": "Acme", "Year": 2020})
    hubs = table(power_mw=None).assign(**{heading: 5})
    assert load(hubs, links, columns={"power_mw": heading, "gbps": "Gb/s"}).notices == []


def test_another_currency_is_named():
    hubs = table(elec_price=None).assign(**{"Tariff (EUR/kWh)": 0.2})
    assert "is in EUR" in said(load(hubs, columns={"elec_price": "Tariff (EUR/kWh)"}))


@pytest.mark.parametrize("odd", [7.8, 78, 9999, -500])
def test_one_price_far_from_the_rest_is_noticed(odd):
    loaded = load(table(elec_price=[0.07, odd, 0.08]))
    assert f"row 2 (São Paulo, SP): {odd} $/kWh" in said(loaded)
    assert loaded.hubs["elec_price"][1] == odd


def test_cells_may_carry_their_unit():
    assert load(table(power_mw=["200 MW", "1.5mw", 3])).notices == []
    loaded = load(table(power_mw=["200 MW", "1.2 GW", "500 kW"], elec_price=["7.2¢", "$0.1", 0.2]))
    assert loaded.hubs["power_mw"].tolist() == [200, 1200, 0.5]
    assert loaded.hubs["elec_price"].tolist() == pytest.approx([0.072, 0.1, 0.2])
    assert '"1.2 GW" is 1200 MW' in said(loaded)
    in_kw = {"power_mw": {"times": 0.001}}
    assert load(table(power_mw=["500 kW", 1, 1]), columns=in_kw).hubs["power_mw"][0] == 0.5
    assert "row 1" in refused(table(power_mw=["500 MW", 1, 1]), columns=in_kw)


@pytest.mark.parametrize("cell", ["5 MW by 2030", "5 kW/rack", "5-10 MW", "5 Gbps", "<5 MW"])
def test_a_cell_that_says_more_than_a_unit_is_refused(cell):
    assert "power_mw, row 1" in refused(table(power_mw=[cell, 1, 1]))


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        ("77.49 W", "39.04 N"),
        ("W77,49", "n39,04"),
        ("77°29'24\"W", "39°02'24\"N"),
        ("-77° 29′ 24″", "39° 2.4′"),
        ("-77:29:24", "39 02 24 N"),
        ("-77.49°", "39.04°"),
    ],
)
def test_degrees_as_people_write_them(lon, lat):
    hubs = load(table(lon=[lon, "1.125", "2"], lat=[lat, "1", "0°30'S"])).hubs
    assert hubs["lon"].tolist() == pytest.approx([-77.49, 1.125, 2])
    assert hubs["lat"].tolist() == pytest.approx([39.04, 1, -0.5])


@pytest.mark.parametrize("lat", ["39 W", "-39 N", "39°61'N", "N 39 S"])
def test_a_senseless_latitude_is_refused(lat):
    assert "lat, row 1" in refused(table(lat=[lat, "1", "2"]))


def test_a_join_names_near_misses_and_never_suggests_free_electricity():
    prices = pd.DataFrame(
        {"name": ["Zürich", "São Paulo, SP", "Montral"], "elec_price": [1, 0.5, 1]}
    )
    message = refused(table(elec_price=None), joins=[{"file": prices, "on": "name"}])
    assert '"Montréal" (but has "Montral")' in message
    assert advised(message)["elec_price"]["fill"] == 0.75


def test_a_wrong_crs_is_noticed(tmp_path):
    layer().set_crs(3857, allow_override=True).to_file(tmp_path / "a.gpkg")
    assert "--set hubs.crs=EPSG:4326" in said(load(tmp_path / "a.gpkg"))
    both = layer().assign(lon=table()["lon"], lat=table()["lat"]).to_crs(3857)
    assert load(both).notices == []
    assert "from where lon and lat say" in said(load(both.set_crs(4087, allow_override=True)))


def test_a_failed_geocode_is_noticed_unless_it_has_neighbours():
    assert "row 1 (Zürich): at 0, 0" in said(load(table(lon=[0, -46, -73], lat=[0, -23, 45])))
    assert load(table(lon=[0, 1, 2], lat=[0, 1, 2])).notices == []


@pytest.mark.parametrize("crs", [4326, 3857])
def test_a_spur_that_shares_no_vertex_with_its_trunk_is_called_that(crs):
    hubs = layer(lon=[-77, -96, -88], lat=[39, 33, 42])
    trunk = gpd.GeoSeries([LineString([(-77, 39), (-96, 33)])], crs=4326).to_crs(crs)[0]
    spur = LineString([trunk.interpolate(0.5, normalized=True), hubs.to_crs(crs).geometry[2]])
    notices = said(load(hubs, gpd.GeoDataFrame(geometry=[trunk, spur], crs=crs)))
    assert "no vertex there, and so not joined to it: row 2" in notices and "miss" not in notices
