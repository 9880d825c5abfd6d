"""A road of 1 km whose chainage jumps from K0+500 to K2+000, so that it ends at K2+500."""

import re

import pytest
from openpyxl import load_workbook

from gisnoise._read.layers.chainage import parse_chainage
from tests.assess.test_options import PRICES, options, village
from tests.mapping.scenes import X, Y

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_word")]


@pytest.fixture
def roads(tmp_path):
    (tmp_path / "a.xml").write_text(
        '<LandXML><Units><Metric linearUnit="meter"/></Units><CoordinateSystem epsgCode="4547"/><Alignments>'
        f'<Alignment name="G1" staStart="0"><CoordGeom><Line><Start>{Y} {X}</Start><End>{Y} {X + 1000}</End>'
        '</Line></CoordGeom><StaEquation staInternal="500" staAhead="2000"/></Alignment>'
        "</Alignments></LandXML>"
    )
    return {"file": tmp_path / "a.xml", "defaults": {"boundary": 30}}


def test_the_report_gives_spans_and_true_lengths(tmp_path, roads):
    span = {"start": "K0+300", "end": "K2+100"}
    variants = {
        "wall": {"walls": [span | {"side": "left", "height": 4}]},
        "surface": {"changes": [span | {"surface": "low_noise"}]},
    }
    result = village(tmp_path / "a", roads=roads, variants=variants, measures={"options": []})
    rows = [row for sheet in load_workbook(result.workbook) for row in sheet.iter_rows(values_only=True)]
    assert "K0+000–K2+500" in str(rows)
    for place in ("G1 left K0+300–K2+100", "G1 K0+300–K2+100"):
        sizes = {str(row[row.index(place) + 1]).split()[0] for row in rows if place in row}
        assert sizes == {"300"}


def test_options_extend_equally_far_on_both_sides_of_the_jump(tmp_path, roads):
    barrier, surface, _windows = options(village(tmp_path / "a", roads=roads, **PRICES)).values()
    for option in (barrier, surface):
        start, end = map(parse_chainage, re.findall(r"K\d\+\d+", option["place"]))
        before, after = 500 - start, end - 2000
        assert before > 0 and after == pytest.approx(before, abs=10)
        assert option["size"].startswith(f"{before + after:.0f} m ×")
