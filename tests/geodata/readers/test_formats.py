import pyogrio
import pytest
import xlwt

from tests.geodata.samples import assert_clean, layer, load, refused, table, write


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


@pytest.mark.parametrize("lost", [1, 28, 40, 84])
def test_a_shapefile_that_is_cut_short(tmp_path, lost):
    path = tmp_path / "hubs.shp"
    layer().to_file(path)
    path.write_bytes(path.read_bytes()[:-lost])
    assert "cut short" in refused(path, skip_unplaced=True)
