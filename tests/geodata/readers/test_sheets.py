"""Headers of several rows, merged cells, formulas without results, and pasted tables."""

import zipfile

import openpyxl
import pytest

from geodata import max_sizes
from tests.geodata.samples import CLEAN, assert_clean, load, refused, said, table, write

HUBS = table(state=["East", "South", "North"], elec_price=None)
ROWS = [list(CLEAN), *table().to_numpy().tolist()]
CSV = table().to_csv(index=False, lineterminator="\n")


def saved(path, rows, merges=()):
    if path.suffix == ".csv":
        lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
        return write(path, "\n".join(lines))
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def rewritten(path, change, added=()):
    with zipfile.ZipFile(path) as archive:
        members = {name: change(archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members | dict(added)).items():
            archive.writestr(name, content)


def joined(path, heading, times):
    columns = {"elec_price": {"from": heading, "times": times}}
    return {"columns": columns, "joins": [{"file": path, "on": {"state": "Region"}}]}


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
@pytest.mark.parametrize("gaps", [(None, None), ("Residential", "Industrial")])
def test_groups_tell_repeated_headings_apart(tmp_path, suffix, gaps):
    rows = [
        ["Cents"],
        [None, "Residential", gaps[0], "Industrial", gaps[1]],
        ["Region", *["May 2031", "May 2030"] * 2],
        ["East", 15, 14, 8.8, 8],
        ["South", 13, 12, 6.3, 6],
        ["North", 17, 16, 9.1, 9],
    ]
    path = saved(tmp_path / f"a{suffix}", rows, [] if gaps[0] else ["A1:E1", "B2:C2", "D2:E2"])
    hubs = load(HUBS, **joined(path, "Industrial May 2031", 0.01)).hubs
    assert hubs["elec_price"].tolist() == pytest.approx([0.088, 0.063, 0.091])
    message = refused(HUBS, **joined(path, "May 2031", 0.01))
    assert "ambiguous" in message and "Residential May 2031, Industrial May 2031" in message


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
@pytest.mark.parametrize("heading", ["2031", "Estimate 2031"])
def test_a_header_of_two_rows(tmp_path, suffix, heading):
    rows = [
        ["People"],
        ["Region", "Base", "Estimate"],
        [None, None, 2029, 2030, 2031],
        ["East", 1, 2, 3, 8_300_000],
        ["South", 1, 2, 3, 30_500_000],
        ["North", 1, 2, 3, 12_300_000],
    ]
    path = saved(tmp_path / f"a{suffix}", rows, ["A2:A3", "B2:B3", "C2:E2"])
    hubs = load(HUBS, **joined(path, heading, 1e-7)).hubs
    assert hubs["elec_price"].tolist() == pytest.approx([0.83, 3.05, 1.23])


def test_a_header_of_three_rows(tmp_path):
    rows = [
        [None, "Homes", None, None, None, "Works"],
        [None, *["Sales", None, "Price", None] * 2],
        ["Region", *["Old", "New"] * 4],
        *([state, *range(1, 9)] for state in HUBS["state"]),
    ]
    path = saved(tmp_path / "a.csv", rows)
    assert load(HUBS, **joined(path, "Works Price Old", 1)).hubs["elec_price"][0] == 7


def test_a_first_row_with_gaps_is_not_taken_into_the_header(tmp_path):
    rows = [["lon", "lat", "note", None], [1, 2, None, "x"], [3, 4, "y", "z"]]
    assert len(load(saved(tmp_path / "a.csv", rows), columns={"power_mw": 0}).hubs) == 2


def test_the_first_of_two_equal_headings_is_not_taken_in_silence(tmp_path):
    path = saved(tmp_path / "a.csv", [["lon", "lat", "P", "P"], [1, 2, 0, 9]])
    assert 'The next is "P_"' in said(load(path, columns={"power_mw": "P"}))


def test_a_merged_cell_counts_in_each_of_its_rows(tmp_path):
    rows = [["Sites"], [], *([None, *row] for row in ROWS)]
    loaded = load(saved(tmp_path / "a.xlsx", rows, ["G4:G5"]))
    assert loaded.hubs["elec_price"].tolist() == [0.172, 0.172, -0.045]
    assert "elec_price, rows 4, 5" in said(loaded) and "merged" in said(loaded)


def test_a_label_merged_down_the_side_is_no_header_of_many_rows(tmp_path):
    assert_clean(load(saved(tmp_path / "a.xlsx", [["Sites", *row] for row in ROWS], ["A1:A4"])))


@pytest.mark.parametrize("stored", [b"", b"<v></v>", b"<v>0</v>", b"<v>90</v>"])
def test_a_formula_without_its_result_is_never_filled(tmp_path, stored):
    path = saved(tmp_path / "a.xlsx", [ROWS[0], [*ROWS[1][:4], "=30*3", 0.1], *ROWS[2:]])
    rewritten(path, lambda xml: xml.replace(b"<v></v>", b"<v />").replace(b"<v />", stored))
    options = {"columns": {"power_mw": {"fill": 0}}}
    if b"90" in stored:
        assert load(path, **options).hubs["power_mw"][0] == 90
    else:
        assert "row 2 (Zürich): holds a formula that has not been" in refused(path, **options)


def test_such_a_formula_in_another_column_is_empty(tmp_path):
    loaded = load(saved(tmp_path / "a.xlsx", [[*ROWS[0], "sum"], [*ROWS[1], "=1+1"], *ROWS[2:]]))
    assert loaded.hubs["sum"].isna().all() and "formulas in G2" in said(loaded)


def test_a_shared_text_counts_towards_the_size_limit_in_each_cell(tmp_path, monkeypatch):
    path = saved(tmp_path / "a.xlsx", [[0]] * 100)
    texts = {"xl/sharedStrings.xml": f"<sst><si><t>{'x' * 30_000}</t></si></sst>"}
    rewritten(path, lambda xml: xml.replace(b't="n"', b't="s"'), texts)
    monkeypatch.setattr(max_sizes, "UNZIPPED_BYTES", 2_000_000)
    assert "would unzip to 3 MB" in refused(path)


MARKDOWN = [f"| {' | '.join(map(str, row))} |\n" for row in [ROWS[0], ["---"] * 6, *ROWS[1:]]]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", f"```csv\n{CSV}```\n"),
        (
            "a.csv",
            f"Here, as asked:\n\n```\n{CSV}```\nAnything else, just say.".replace("\n", "\r\n"),
        ),
        ("a.txt", f"```\n{''.join(MARKDOWN)}```"),
        ("a.json", f"```json\n{table().to_json(orient='records')}\n```"),
    ],
)
def test_a_table_in_a_code_fence(tmp_path, name, text):
    assert_clean(load(write(tmp_path / name, text)))


def test_a_fence_inside_a_cell_stays(tmp_path):
    table(note="a\n```\nb\n```\nc").to_csv(tmp_path / "a.csv", index=False)
    assert load(tmp_path / "a.csv").hubs["note"].str.count("```").tolist() == [2, 2, 2]


def test_files_that_are_not_tables_with_a_header_say_so(tmp_path):
    message = refused(write(tmp_path / "a.csv", "1,elm,39.5,-77.5\n2,oak,32.8,-96.8\n"))
    assert "1 problem" in message and "row 1 looks like data: add a header" in message
    assert "SNDlib" in refused(write(tmp_path / "a.txt", "?SNDlib native format; type: network\n"))
