import shutil

import pandas as pd
import pyogrio
import pytest
import shapely
import xlwt

from tests.geodata.samples import CLEAN, assert_clean, layer, load, refused, said, table, write


def test_an_old_excel_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sites")
    for column, (heading, cells) in enumerate(table().items()):
        for row, cell in enumerate([heading, *cells]):
            sheet.write(row, column, cell)
    book.save(tmp_path / "hubs.xls")
    assert_clean(load(tmp_path / "hubs.xls"))


def test_an_opendocument_workbook(tmp_path):
    pyogrio.write_dataframe(table(), tmp_path / "hubs.ods", driver="ODS")
    assert_clean(load(tmp_path / "hubs.ods"))


def test_a_format_that_cannot_be_read_is_named_with_the_way_out(tmp_path):
    message = refused(write(tmp_path / "a.dxf", "0"))
    assert "CAD" in message and "Export it as a GeoPackage" in message


@pytest.mark.parametrize("lost", [1, 8, 28, 40, 84])
def test_a_shapefile_that_is_cut_short(tmp_path, lost):
    path = tmp_path / "hubs.shp"
    layer().to_file(path)
    path.write_bytes(path.read_bytes()[:-lost])
    assert "cut short" in refused(path, skip_unplaced=True)


@pytest.mark.parametrize("name", ["a.gdb", "a.tab", "a.mif"])
def test_geodatabases_and_mapinfo_tables_zipped_or_not(tmp_path, name):
    (folder := tmp_path / "in").mkdir()
    options = {"driver": "MapInfo File", "ENCODING": "CP1252"}
    layer().to_file(folder / name, **{"driver": "OpenFileGDB"} if "gdb" in name else options)
    before = sorted(folder.rglob("*"))
    for path in folder / name, shutil.make_archive(tmp_path / "a", "zip", tmp_path, "in"):
        hubs = load(path).hubs
        pd.testing.assert_frame_equal(pd.DataFrame(hubs[list(CLEAN)]), table(), atol=1e-5)
    assert sorted(folder.rglob("*")) == before


def test_the_layers_of_a_geodatabase(tmp_path):
    path = tmp_path / "a.gdb"
    layer()[:1].to_file(path, driver="OpenFileGDB", layer="old")
    layer().to_file(path, driver="OpenFileGDB", layer="new")
    assert "several layers: old, new" in refused(path)
    bare = shutil.make_archive(tmp_path / "b", "zip", path)
    for source in path / "new", {"file": path, "layer": "new"}, {"file": bare, "layer": "new"}:
        assert_clean(load(source), exact=False)


def test_an_index_that_counts_the_last_records_header(tmp_path):
    layer().to_file(tmp_path / "a.shp")
    index = (tmp_path / "a.shx").read_bytes()
    longer = int.from_bytes(index[-4:]) + 4
    (tmp_path / "a.shx").write_bytes(index[:-4] + longer.to_bytes(4))
    assert_clean(load(tmp_path / "a.shp"))


@pytest.mark.parametrize("part", [".dat", ".map", ".id"])
def test_any_part_of_a_mapinfo_table_opens_it(tmp_path, part):
    layer().to_file(tmp_path / "a.tab", driver="MapInfo File", ENCODING="CP1252")
    assert load(tmp_path / f"a{part}").hubs["name"].tolist() == CLEAN["name"]


def test_a_text_file_beside_a_tab_that_is_text_too(tmp_path):
    table().to_csv(tmp_path / "a.dat", index=False)
    table()[:1].to_csv(tmp_path / "a.tab", sep="\t", index=False)
    assert_clean(load(tmp_path / "a.dat"))


def test_the_layer_that_is_advised_has_shapes_that_fit(tmp_path):
    path = tmp_path / "a.gpkg"
    layer().to_file(path, layer="sites")
    for name in "old", "new":
        layer().set_geometry(layer().shortest_line(shapely.Point(0, 0))).to_file(path, layer=name)
    assert "--set links.layer=old" in refused(path, path)


def test_lines_that_are_taken_for_hubs_get_a_notice():
    hubs = layer()
    assert "line" not in said(load(hubs))
    hubs.loc[1, "geometry"] = shapely.LineString([(0, 1), (2, 3)])
    assert "row 2 (São Paulo, SP): a line is taken for a hub" in said(load(hubs))
