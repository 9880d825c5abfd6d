"""The places and lists inside a message are translated with it."""

import pandas as pd
import pytest

from gisnoise._common.i18n import use_language, verbatim
from gisnoise.errors import InputError
from tests.read.traffic.reading import Reading


@pytest.mark.parametrize(
    ("table", "english", "chinese"),
    [
        ({"road": ["A"], "small": [-1]}, "The traffic table, row 2: ", "交通量表 第 2 行：“small”为负数"),
        ({"road": ["A"], "small": ["x"]}, 'row 2 has "x", which', "第 2 行为“x”，不是数值"),
        ({"road": ["A", "B"], "small": [1, 2]}, '"B" (row 3), but no road has that name', "“B”（第 3 行）"),
    ],
)
def test_an_error_can_be_shown_in_either_language(table, english, chinese):
    with use_language("zh"), pytest.raises(InputError) as error:
        Reading(table=pd.DataFrame(table))
    assert chinese in str(error.value)
    assert english in verbatim(error.value).render("en")


def test_the_recorded_warning_stays_english():
    with use_language("zh"):
        reading = Reading(names=("",), table=pd.DataFrame({"small": [9000]}))
    assert "Up to 9,000 vehicles an hour is more than the lanes of feature 0 can" in reading.warnings[0]
