import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisnoise._read.tables.columns import normal_key
from gisnoise._read.tables.numbers import parse_number, parse_numbers
from gisnoise.errors import InputError


@pytest.mark.parametrize(
    ("cell", "mark", "expected"),
    [
        ("1,200", ".", 1200),
        ("1,200", ",", 1.2),
        ("1.200", ",", 1200),
        ("1200,5", "", 1200.5),
        ("1.200,5", "", 1200.5),
        ("1,200.5", "", 1200.5),
        ("1\u00a0200", "", 1200),
        ("1'200", "", 1200),
        ("0,125", "", 0.125),
        ("１２．５", "", 12.5),
        ("12。5", "", 12.5),
        ("−3", "", -3),
        ("1.200E+03", "", 1200),
        ("12 m", "", 12),
        ("1.5万", "", 15_000),
    ],
)
def test_spellings_of_a_number(cell, mark, expected):
    assert parse_number(cell, mark) == expected


@pytest.mark.parametrize("cell", ["", "nan", "NULL", "—", "/", "无"])
def test_blanks(cell):
    assert math.isnan(parse_number(cell))


@pytest.mark.parametrize("cell", ["40-60", "about 3", "#DIV/0!", "inf", "1e999", "12 ft", "1,2,3", "1 2"])
def test_other_text_is_refused_with_its_row(cell):
    with pytest.raises(InputError, match=r't\.csv, column "small": row 7 has'):
        parse_numbers(pd.Series(["1", cell], [6, 7], name="small"), place="t.csv")


def test_a_column_tells_its_own_decimal_mark():
    assert parse_numbers(pd.Series(["1,200", "3,5"])).tolist() == [1.2, 3.5]
    assert parse_numbers(pd.Series(["1,200", "3.5"])).tolist() == [1200, 3.5]


@given(st.integers(0, 10**10))
def test_both_conventions_give_the_same_value(hundredths):
    text = f"{hundredths / 100:,.2f}"
    swapped = text.translate(str.maketrans(",.", ".,"))
    assert parse_number(text, "") == parse_number(swapped, "") == hundredths / 100


@pytest.mark.parametrize(
    ("one", "other"),
    [(1, "1.0"), (1.0, "001"), ("Ｇ２０５", "g205"), ("八 一 路", "八一路"), ("K1—K2", "K1-K2")],
)
def test_keys_that_look_alike_match(one, other):
    assert normal_key(one) == normal_key(other)


@pytest.mark.parametrize(("one", "other"), [("1.1", "1.10"), ("10", "1"), ("G205", "G2050"), ("0", "")])
def test_different_keys_stay_apart(one, other):
    assert normal_key(one) != normal_key(other)
