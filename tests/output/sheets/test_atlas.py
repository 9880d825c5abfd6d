import math
from itertools import pairwise

import numpy as np
import pypdf
import pytest
import shapely
from shapely.ops import substring

from gisnoise._output.sheets import check_sheets, sheet_names, write_sheets
from gisnoise._output.sheets.atlas import plan_atlas
from gisnoise._output.sheets.pages import Composer
from gisnoise.errors import InputError
from tests.output.sheets.scenes import DAY, NIGHT, frame, scene

TURN = np.linspace(0, 2 * math.pi, 90)
ROADS = {
    "straight": [(0, 0), (6000, 0)],
    "winding": [(x, 500 * math.sin(x / 500)) for x in range(0, 6001, 50)],
    "hairpins": [(0, 0), (900, 0), (900, 300), (0, 300), (0, 600), (900, 600), (900, 3000)],
    "ring": np.column_stack([1500 * np.cos(TURN), 1500 * np.sin(TURN)]).round(3),
    "short": [(0, 0), (80, 0)],
}


def plan(inputs):
    return plan_atlas(Composer(inputs["site"], inputs["project"], "", inputs["diagnostics"]))


@pytest.mark.parametrize("shape", ROADS)
def test_the_sheets_cover_the_road_and_its_buffer_at_one_scale(shape):
    inputs = scene(30, road=ROADS[shape], atlas=True)
    sheets, road = plan(inputs), inputs["site"].roads.geometry[0]
    assert {sheet.viewport.scale for sheet in sheets} == {5000}
    assert (sheets[0].start, sheets[-1].end) == pytest.approx((0, road.length))
    assert all(a.end == b.start and a.end % 100 == 0 for a, b in pairwise(sheets))
    for sheet in sheets:
        assert sheet.viewport.outline.contains(substring(sheet.route.line, sheet.start, sheet.end))
    covered = shapely.union_all([sheet.viewport.outline for sheet in sheets])
    assert covered.contains(road.buffer(195))
    assert len(sheets) <= math.ceil(road.length / 700)


@pytest.mark.parametrize("degrees", [30, 170, -100])
def test_each_sheet_is_turned_so_that_chainage_rises_to_the_right(degrees):
    for sheet in plan(scene(degrees, road=ROADS["straight"], atlas_scale=2000)):
        assert sheet.viewport.scale == 2000
        assert math.degrees(sheet.viewport.angle) == pytest.approx(degrees)


def test_one_pdf_holds_the_index_and_every_sheet(tmp_path):
    inputs = scene(30, road=[(0, 0), (2000, 0)], atlas=True)
    write_sheets(tmp_path, **inputs, scenarios=(DAY, NIGHT), threads=1)
    assert "atlas.pdf" in sheet_names(inputs["site"], inputs["project"], (DAY, NIGHT))
    index, *pages = (page.extract_text() for page in pypdf.PdfReader(tmp_path / "atlas.pdf").pages)
    assert "2 sheets at 1:5,000" in index
    # The frame is 1,345 m long; less 200 m round the road's start and 30 m of overlap, 1,100 m is round.
    stretches = [("G1 K0+000–K1+100", "Joins sheet 2")] * 2 + [("G1 K1+100–K2+000", "Joins sheet 1")] * 2
    for page, (stretch, neighbour), period in zip(pages, stretches, ["day", "night"] * 2, strict=True):
        assert f"{stretch} – Road traffic noise, 2030 {period}" in page
        assert neighbour in page and "Scale 1:5,000" in page


def test_unasked_only_a_long_corridor_without_areas_gets_one():
    long, areas = [(0, 0), (12_000, 0)], {"areas": frame([shapely.box(0, 0, 500, 150)], name=["Town"])}
    assert plan(scene(road=long))
    assert not plan(scene())
    assert not plan(scene(road=long, atlas=False))
    assert not plan(scene(road=long, layers=areas))
    assert not plan(scene(road=[(0, 0), (150_000, 0), (150_000, 150_000)]))


def test_roads_can_be_chosen_and_a_wrong_name_is_told_early():
    lines = [shapely.LineString([(0, y), (3000, y)]) for y in (0, 900)]
    roads = {"roads": frame(lines, road=["G205", "S55"], small=[400] * 2, speed=[60] * 2)}
    assert {sheet.route.name for sheet in plan(scene(layers=roads, atlas=True))} == {"G205", "S55"}
    assert {sheet.route.name for sheet in plan(scene(layers=roads, atlas_roads=["Ｇ２０５"]))} == {"G205"}
    inputs = scene(layers=roads, atlas_roads=["G250"])
    with pytest.raises(InputError, match=r'"G250".*G205'):
        check_sheets(inputs["site"], inputs["project"], inputs["diagnostics"])
