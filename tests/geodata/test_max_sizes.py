"""Oversized input is refused, and no file makes the program reach the network."""

import json
import multiprocessing
import sqlite3
import zipfile
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.request import ProxyHandler, build_opener

import numpy as np
import openpyxl
import pandas as pd
import pytest

import geodata
from geodata import max_sizes
from tests.geodata.samples import ANY_POWER, layer, load, refused, said, table, write


def serve(port, requests):
    class Counter(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.value += 1
            self.send_error(404)

        do_HEAD = do_GET

    server = HTTPServer(("127.0.0.1", 0), Counter)
    port.put(server.server_port)
    server.serve_forever()


@pytest.fixture(scope="module")
def server():
    """A server on loopback, in its own process since GDAL may hold the interpreter's lock."""
    context = multiprocessing.get_context("spawn")
    port, requests = context.Queue(), context.Value("i", 0)
    process = context.Process(target=serve, args=(port, requests), daemon=True)
    process.start()
    address = f"http://127.0.0.1:{port.get(timeout=120)}"
    with pytest.raises(OSError, match="404") as caught:
        build_opener(ProxyHandler({})).open(address)
    caught.value.close()
    assert requests.value == 1
    yield address, requests
    process.terminate()
    process.join()


@pytest.fixture
def url(server, monkeypatch):
    """An address that the test fails for having been asked."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    address, requests = server
    requests.value = 0
    yield f"{address}/data.geojson"
    assert requests.value == 0


@pytest.mark.parametrize(
    "form", ["{}", "/vsicurl/{}", "/vsizip//vsicurl/{}", "GeoJSON:{}", "zip+{}"]
)
def test_addresses_are_not_file_names(url, form):
    message = refused(form.format(url))
    assert "only local files" in message or "no such file" in message


@pytest.mark.parametrize(
    "suffix", [".vrt", ".shp", ".gpkg", ".fgb", ".geojson", ".kml", ".gml", ".csv", ".xlsx", ".zip"]
)
def test_a_virtual_layer_under_any_name(tmp_path, url, suffix):
    virtual = (
        f'<OGRVRTDataSource><OGRVRTLayer name="data"><SrcDataSource>/vsicurl/{url}'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    layer().to_file(tmp_path / "sites.shp")
    path = write(tmp_path / f"sites{suffix}", virtual)
    if suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("sites.gpkg", virtual)
    assert refused(path).startswith(path.name)


@pytest.mark.parametrize("suffix", [".tab", ".mif", ".gdb"])
def test_a_virtual_layer_inside_a_mapinfo_table_or_geodatabase(tmp_path, url, suffix):
    virtual = (
        f'<OGRVRTDataSource><OGRVRTLayer name="data"><SrcDataSource>/vsicurl/{url}'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    path = tmp_path / f"a{suffix}"
    layer().to_file(path, driver="OpenFileGDB" if suffix == ".gdb" else "MapInfo File")
    start = {".tab": "!table\n", ".mif": "Version 300\n", ".gdb": ""}[suffix]
    write(path / "a00000001.gdbtable" if suffix == ".gdb" else path, start + virtual)
    assert refused(path).startswith(path.name)


@pytest.mark.parametrize("text", ['Open Table "{}"\nCreate View v As', '"\\IsSeamless" = "TRUE"'])
def test_a_mapinfo_table_that_draws_on_others(tmp_path, url, text):
    path = write(tmp_path / "a.tab", "!table\n" + text.format(f"/vsicurl/{url}"))
    assert "outside the file" in refused(path)


@pytest.mark.parametrize("form", ["dictionary", "list", "prefixes"])
def test_repeated_text_in_parquet_counts_at_its_full_size(tmp_path, monkeypatch, form):
    text = "x" * 10_000
    hubs = table().loc[[0] * 300].assign(note=[[text] if form == "list" else text] * 300)
    prefixes = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
    hubs.to_parquet(tmp_path / "a.parquet", **prefixes if form == "prefixes" else {})
    monkeypatch.setattr(max_sizes, "UNZIPPED_BYTES", 3_200_000)
    assert len(load(tmp_path / "a.parquet", number_rows=True).hubs) == 300
    monkeypatch.setattr(max_sizes, "UNZIPPED_BYTES", 2_900_000)
    assert "would unzip to 3 MB" in refused(tmp_path / "a.parquet")
    assert "Keep only the rows and columns" in refused(tmp_path / "a.parquet")


def test_a_virtual_layer_as_a_lone_dbf(tmp_path, url):
    virtual = f"<OGRVRTDataSource><OGRVRTLayer><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>"
    assert "not a shapefile" in refused(table(), write(tmp_path / "links.dbf", virtual))


def test_a_geopackage_that_draws_on_another_source(tmp_path, url):
    path = tmp_path / "sites.gpkg"
    layer().to_file(path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        definition = f"CREATE VIRTUAL TABLE far USING VirtualOGR('{url}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table','far','far',0,?)", [definition])
    assert "outside the file" in refused(path)


def test_a_linked_crs_is_not_fetched(tmp_path, url):
    document = json.loads(layer().to_json())
    for crs in ({"type": "link", "properties": {"href": url}}, {"properties": {"name": url}}):
        path = write(tmp_path / "sites.geojson", json.dumps(document | {"crs": crs}))
        assert "WGS84 is assumed" in said(load(path))
    layer().to_file(tmp_path / "sites.shp")
    write(tmp_path / "sites.prj", url)
    assert "WGS84 is assumed" in said(load(tmp_path / "sites.shp"))


def test_a_grid_that_a_crs_names_is_not_fetched(url):
    from pyproj import network

    network.set_network_enabled(True)
    try:
        hubs = layer().set_crs(f"+proj=longlat +ellps=GRS80 +nadgrids=@{url}", allow_override=True)
        with pytest.raises(geodata.DataError, match="power_mw"):
            load(hubs.drop(columns="power_mw"))
        assert network.is_network_enabled()
    finally:
        network.set_network_enabled(None)


def test_kml_network_links_and_outside_doctypes_are_not_followed(tmp_path, url):
    link = f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink>"
    point = "<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark>"
    path = write(tmp_path / "a.kml", f'<!DOCTYPE kml SYSTEM "{url}"><kml>{link}{point}</kml>')
    assert "not followed" in said(load(path, columns=ANY_POWER))


@pytest.mark.parametrize("suffix", [".graphml", ".kml"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_never_expanded(tmp_path, url, suffix, encoding):
    for entity in ('"text"', f'SYSTEM "{url}"'):
        text = f"<!DOCTYPE a [<!ENTITY e {entity}>]><a>&e;</a>"
        assert "never expanded" in refused(write(tmp_path / f"a{suffix}", text, encoding))


@pytest.mark.parametrize(
    ("suffix", "opening", "cause"),
    [
        (".graphml", "<a>", "deeper than 100"),
        (".kml", "<a>", "deeper than 100"),
        (".gml", "a [ ", "deeper than 100"),
        (".geojson", "[", "cannot be read"),
    ],
)
def test_deep_nesting(tmp_path, suffix, opening, cause):
    assert cause in refused(write(tmp_path / f"a{suffix}", opening * 100_000))


def test_deep_nesting_in_wkt():
    shapes = ["POINT (1 2)", "GEOMETRYCOLLECTION (" * 100_000, "POINT (3 4)"]
    assert "is not a point" in refused(table(lon=None, lat=None, wkt=shapes))


@pytest.mark.parametrize("suffix", [".zip", ".xlsx", ".parquet"])
def test_unzipped_size(tmp_path, monkeypatch, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix == ".zip":
        table().to_csv(path, compression={"method": "zip", "archive_name": "a.csv"})
    else:
        table().to_excel(path) if suffix == ".xlsx" else table().to_parquet(path)
    assert len(load(path).hubs) == 3
    monkeypatch.setattr(max_sizes, "UNZIPPED_BYTES", 100)
    assert "would unzip to" in refused(path)


def test_a_cell_in_the_far_corner_of_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", "stray"
    book.save(tmp_path / "a.xlsx")
    assert "1,048,576 rows and 16,384 columns" in refused(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("backbone", "nearest", "way_out"),
    [(False, None, "network.nearest=6"), (False, 5000, "smaller"), (True, 3, "fewer hubs")],
)
def test_too_many_generated_links(backbone, nearest, way_out):
    lon, lat = np.random.default_rng(0).uniform(0, 10, (2, 20_000))
    hubs = pd.DataFrame({"lon": lon, "lat": lat, "backbone": backbone})
    with pytest.raises(geodata.DataError, match=f"the limit is 10,000,000.*{way_out}"):
        geodata.generate_links(hubs, radius_km=2500, nearest=nearest)
