import io
import runpy
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from gisnoise._output import fonts


def test_the_packaged_font_has_every_chinese_character_of_gbk():
    font = FT2Font(str(fonts.PACKAGED_FONT))
    assert all(font.get_char_index(code) for code in range(0x4E00, 0x9FA6))


def test_the_packaged_font_has_every_character_of_the_catalogue():
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "make_font.py"))
    characters, font = script["catalogue_characters"](), FT2Font(str(fonts.PACKAGED_FONT))
    assert set("等声级线Isoline") <= characters
    # Noto Sans CJK has no subscript zero. No picture uses it, and matplotlib's own font would print it.
    assert {each for each in characters if not font.get_char_index(ord(each))} <= {"₀"}
    assert fonts.missing_characters(characters) == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_names_print_without_a_system_font(kind, monkeypatch, request):
    monkeypatch.setattr(fonts, "SYSTEM_FAMILIES", ())
    fonts.font_families.cache_clear()
    request.addfinalizer(fonts.font_families.cache_clear)
    name = "衡东县 垇塘 Ｇ２０５ Одинцово façade ≥ $x^$"
    with fonts.plot_style():
        figure = Figure()
        figure.text(0, 0.5, name)
        figure.savefig(io.BytesIO(), format=kind)
    assert fonts.missing_characters([name, "\U0010fffd"]) == ["\U0010fffd"]
