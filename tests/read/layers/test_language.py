"""Messages about layers are whole in each language, including the parts that are put together."""

import re

import pytest

from gisnoise._common.i18n import verbatim
from gisnoise.errors import InputError
from tests.read.layers.base import HOUSE, ROAD, frame, point, save


def english_prose(text, tmp_path):
    """Pairs of English words outside paths, names and settings."""
    return re.findall(r"[a-z]{2,} [a-z]{2,}", text.replace(str(tmp_path), ""))


def test_a_warning_names_the_layer_and_its_features_in_both_languages(read, tmp_path):
    path = save(frame([ROAD]), tmp_path / "site.gpkg", layer="roads")
    save(frame([HOUSE, point(0, 50)], height=10.0), path, layer="houses")
    (warning,) = read(buildings={"file": path, "layer": "houses"}).diagnostics.warnings
    assert warning.text.render("en") == (
        f'{path}, layer "houses": 1 feature (2): parts that are not polygons; those are skipped.'
    )
    assert (
        warning.text.render("zh") == f"{path} 的图层“houses”：1 个要素（2）：含有不是面的图形，该部分已跳过。"
    )


@pytest.mark.parametrize(
    "tables",
    [
        {"roads": frame([ROAD], lanes=99)},
        {"roads": frame([ROAD], structure="floating")},
        {"roads": (frame([ROAD], kind="a"), {"where": "kind = 'b'"})},
        {"roads": (frame([ROAD], road="G1"), {"trunk": ["G2"]})},
        {"buildings": frame([point(0, 50)], height=10.0)},
        {"buildings": frame([HOUSE])},
        {"buildings": (frame([HOUSE], height=10.0), {"swap_xy": True})},
        {"buildings": {"file": "absent.shp"}},
    ],
)
def test_errors_have_no_english_left_in_chinese(read, tmp_path, tables):
    with pytest.raises(InputError) as error:
        read(**tables)
    assert english_prose(verbatim(error.value).render("en"), tmp_path)
    assert english_prose(verbatim(error.value).render("zh"), tmp_path) == []
