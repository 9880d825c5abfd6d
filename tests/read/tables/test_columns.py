import pytest

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.tables.columns import find_misspelt_columns, match_columns
from gisnoise.errors import InputError


@pytest.mark.parametrize(
    ("column", "name"),
    [
        ("HEIGHT", "height"),
        ("Design Speed", "design_speed"),
        ("design_spe", "design_speed"),
        ("SPEED_MEDI", "speed_medium"),
        ("路段", "road"),
        ("车道数", "lanes"),
        ("设计车", "design_speed"),
        ("小型车（辆/h）", "small"),
        ("大型车车速/(km/h)", "speed_large"),
        ("small [veh/h]", "small"),
        ("height_m", "height"),
        ("ｈｅｉｇｈｔ", "height"),
    ],
)
def test_spellings_of_a_header(column, name):
    wanted = ["road", "lanes", "height", "design_speed", "small", "large", "speed_medium", "speed_large"]
    assert match_columns(["id", column], wanted, {}, "x") == {name: column}


@pytest.mark.parametrize("unit", [" dB(A)", "/dB（A）", "dB(A)", "（dB(A)）", " [dB (A)]"])
def test_a_unit_that_has_brackets_of_its_own(unit):
    assert match_columns([f"昼间背景值{unit}"], ["background_day"], {}, "x")


def test_a_named_column_wins_over_our_name_and_that_over_an_alias():
    assert match_columns(["name", "road"], ["road"], {}, "x") == {"road": "road"}
    assert match_columns(["NAME", "road"], ["road"], {"road": "name"}, "x") == {"road": "NAME"}


def test_a_named_column_that_is_missing_suggests_the_nearest():
    with pytest.raises(InputError, match=r'no column "hieght"\. Did you mean "HEIGHT"'):
        match_columns(["HEIGHT"], ["height"], {"height": "hieght"}, "x")


def test_two_equally_good_columns_are_refused():
    with pytest.raises(InputError, match="could each mean `height`"):
        match_columns(["Height", "HEIGHT"], ["height"], {}, "x")


def test_names_that_a_shapefile_cut_to_the_same_ten_characters():
    wanted, diagnostics = ["background_day", "background_night"], Diagnostics()
    found = match_columns(["background", "backgrou_1"], wanted, {}, "x", diagnostics)
    assert found == {"background_day": "background", "background_night": "backgrou_1"}
    assert len(diagnostics.warnings) == 1
    with pytest.raises(InputError, match="background_day or background_night"):
        match_columns(["background"], wanted, {}, "x")


def test_misspellings_are_told_from_other_columns():
    assert find_misspelt_columns(["hieght", "osm_id", "width"], ["height"]) == {"height": "hieght"}
