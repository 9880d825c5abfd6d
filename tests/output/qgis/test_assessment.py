"""The project of an assessment with a variant, and that of a construction site without roads."""

import pytest
import rasterio
import shapely
from PIL import ImageColor

import gisnoise
from gisnoise._output.colours import DIFFERENCE_COLOURS
from tests.mapping import scenes
from tests.output.exports.mapped import COLOURS, FAR_OVER
from tests.output.qgis.real import BOX, in_qgis, need_qgis, pixel

pytestmark = pytest.mark.slow

DRAGGED = ["exceedance/day.tif", "assessment.gpkg|layername=exceedance", "variants/slow/difference/day.tif"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("assessed")


@pytest.fixture(scope="module")
def seen(home):
    need_qgis()
    gisnoise.assess(
        output=home / "base",
        draw_sheets=False,
        roads=scenes.road(),
        buildings=scenes.building(),
        receivers=scenes.receivers((300, 60), floors=[3]),
        assessment={"zone": "1"},
        variants={"slow": {"title": "No lorries", "ban": ["medium", "large"]}},
    )
    sources = scenes.frame([shapely.Point(0, 0)], name=["Pile driver"], level=[97])
    gisnoise.map_noise(output=home / "works", draw_sheets=False, sources=sources)
    folders = {name: home / name for name in ("base", "works")}
    return in_qgis("open_results.py", home, folders=folders, dragged=DRAGGED, box=BOX)


def value(path, x, y):
    with rasterio.open(path) as raster:
        return next(raster.sample([(scenes.X + x, scenes.Y + y)]))[0]


def test_a_variant_has_a_group_with_its_own_levels(seen, home):
    groups = seen["base"]["groups"]
    assert [group["name"] for group in groups] == ["day", "No lorries: day"]
    assert all(layer["valid"] for group in groups for layer in group["layers"])
    colours = [pixel(group, 855, -45) for group in groups]
    levels = [value(home / "base" / folder / "levels/day.tif", 855, -45) for folder in ("", "variants/slow")]
    assert colours == [COLOURS[level // 5 * 5] for level in levels] and colours[0] != colours[1]
    assert pixel(groups[0], 505, 35) == FAR_OVER  # The building.
    assert "R1" in groups[1]["labels"]


def test_exceedance_and_difference_arrive_styled(seen, home):
    assert pixel(seen[DRAGGED[0]], 855, -55) == pixel(seen[DRAGGED[1]], 855, -55) == FAR_OVER
    assert -10 < value(home / "base" / DRAGGED[2], 855, -55) < -5
    assert pixel(seen[DRAGGED[2]], 855, -55) == ImageColor.getrgb(DIFFERENCE_COLOURS[1])


def test_construction_sources_are_shown(seen, home):
    (group,) = seen["works"]["groups"]
    assert all(layer["valid"] for layer in group["layers"]) and "Pile driver" in group["labels"]
    assert pixel(group, 125, 5) == COLOURS[value(home / "works/levels/construction.tif", 125, 5) // 5 * 5]
