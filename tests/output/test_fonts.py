import io

import pytest
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from gisnoise._output import fonts


def test_the_packaged_font_has_every_chinese_character_of_gbk():
    font = FT2Font(str(fonts.PACKAGED_FONT))
    assert all(font.get_char_index(code) for code in range(0x4E00, 0x9FA6))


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
