import numpy as np
import pandas as pd
import pytest

from geodata import DataError, decode, guard, printable, unguard


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Zürich, São Paulo, Malmö, 5 €", "cp1252"),
        ("Hněvošický háj", "cp1250"),
        ("Łódź, Gdańsk", "cp1250"),
        ("Москва, Новосибирск", "cp1251"),
        ("Αθήνα, Θεσσαλονίκη", "cp1253"),
        ("Eskişehir, Diyarbakır, Muğla, Şanlıurfa", "cp1254"),
        ("id,name\n1,東京データセンター\n2,大阪の第二センター\n", "cp932"),
    ],
)
def test_a_guessed_code_page_comes_with_a_notice(text, encoding):
    decoded, [notice] = decode(text.encode(encoding), "a.csv")
    assert decoded == text and encoding in notice


def test_one_stray_byte_does_not_spoil_utf8():
    text, [notice] = decode("Zürich, São Paulo, Łódź\n".encode() + b"Caf\xe9", "a.csv")
    assert text == "Zürich, São Paulo, Łódź\nCafé" and "line 2" in notice


@pytest.mark.parametrize(("encoding", "cause"), [("utf-8", "line 2"), ("klingon", "not an enc")])
def test_a_wrong_encoding(encoding, cause):
    with pytest.raises(DataError, match=cause):
        decode(b"a\n\xe9", "a.csv", encoding)


def test_guarding_hides_every_formula_and_can_be_undone():
    letters = np.random.default_rng(0).choice([*"'=+-@\t\r\na", ""], (2000, 3))
    cells = pd.Series([*map("".join, letters), None], dtype="str")
    assert not guard(cells).str.match("[=+@\t\r-]").any()
    pd.testing.assert_series_equal(unguard(guard(cells)), cells)
    assert guard(pd.Series(["a=1", "'a"])).tolist() == ["a=1", "'a"]


def test_printable_spells_out_control_characters_only():
    assert printable("\x1b[31m東京\n\u202e<b>&") == r"\x1b[31m東京\n\u202e<b>&"
