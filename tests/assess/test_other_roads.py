"""Maps that leave out the noise of roads outside the project say so."""

from unittest.mock import Mock

import docx
import pytest

from gisnoise._output.sheets import plates, workers
from tests.assess.sites import assess, houses, line, road
from tests.mapping.scenes import box

NOTES = {
    "en": ("project's contribution alone", "without their noise"),
    "zh": ("仅为本项目贡献值", "不含其噪声"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("language", "own"), [("en", ["G1"]), ("zh", ["G1"]), ("en", ["G1", "old"])])
def test_every_sheet_and_plate_has_the_note_if_a_road_is_left_out(tmp_path, monkeypatch, language, own):
    sheets, plate = Mock(wraps=workers.PageJob), Mock(wraps=plates.draw_plate)
    monkeypatch.setattr(workers, "PageJob", sheets)
    monkeypatch.setattr("gisnoise._output.sheets.pages.PageJob", sheets)
    monkeypatch.setattr(plates, "draw_plate", plate)
    result = assess(
        tmp_path,
        roads=road(
            line((0, 0), (1000, 0)), line((0, 90), (1000, 90)), road=["G1", "old"], small=800, speed=60
        ),
        traffic=None,
        buildings=houses((490, 70, 500, 80), floors=[1]),
        assessment={"zone": 2, "roads": own},
        grid={"bounds": box(400, -50, 600, 150), "spacing": 50, "refine": False},
        sheets={"dpi": 72},
        language=language,
        draw_sheets=True,
        threads=1,
    )
    (on_map, in_text), left_out = NOTES[language], "old" not in own
    notes = [call.args[0].notes for call in sheets.call_args_list] + [plate.call_args.args[-1]]
    assert [on_map in " ".join(each) for each in notes] == [
        left_out
    ] * 4  # levels, exceedance, façades, plate
    assert any(in_text in each.text for each in docx.Document(result.report).paragraphs) == left_out
