import re

import numpy as np
import pytest
import shapely

import gisnoise
from tests.mapping import scenes
from tests.output.exports.browser import open_browser
from tests.output.exports.mapped import NAME, NIGHT, TITLE, colour_at, level_at

# One metre to a pixel, about the road's middle.
MIDDLE = f"#0/{scenes.X + 500}/{scenes.Y}/1"


@pytest.fixture(scope="module")
def browser():
    with open_browser() as page:
        yield page


@pytest.fixture
def page(browser, exported):
    browser.open(exported.folder / "map.html", MIDDLE)
    yield browser
    assert browser.complaints() == []


def colour(page, x, y):
    picture = page.picture()
    return picture.getpixel((picture.width // 2 + x - 500, picture.height // 2 - y))


def test_the_page_names_no_other_file_or_host(exported):
    text = (exported.folder / "map.html").read_text("utf-8")
    assert not re.search(r"https?:|<script[^>]* src|@import|url\(", text)
    assert "default-src 'none'" in text


def test_the_cursor_shows_the_level_of_its_cell(page, exported):
    for x, y in [(305, 45), (505, 55), (155, -35), (995, -155), (-25, 15)]:
        assert page.point(x - 500, -y) == f"{level_at(exported, 'day', x, y):.1f} dB(A)"
    assert page.point(0, -35) == "Inside a building"
    assert page.point(125, -55).endswith("dB(A)")  # A courtyard.
    assert page.point(0, -250) == "No level"


def test_switching_the_scenario_changes_levels_and_colours(page, exported):
    day = float(page.point(-145, 45).split()[0])
    assert colour(page, 855, -45) == colour_at(exported, "day", 855, -45)
    page.choose(1)
    assert float(page.point(-145, 45).split()[0]) == pytest.approx(day - 10, abs=0.11)
    assert colour(page, 855, -45) == colour_at(exported, NIGHT, 855, -45)
    assert colour(page, 604, 50) == (141, 145, 152)


def test_the_level_follows_panning_and_zooming(page, exported):
    page.mouse().drag_and_drop_by_offset(page.element("main"), 100, 50).perform()
    page.element("#zoom-in").click()
    assert page.point(10, -70) == f"{level_at(exported, 'day', 405, 85):.1f} dB(A)"
    assert page.element("#scale").text == "50 m"
    page.until(lambda: page.driver.current_url.endswith(f"#0/{scenes.X + 400}.0/{scenes.Y + 50}.0/0.5000"))


def test_users_text_stays_text(page, exported):
    page.point(-200, -20)
    first = exported.receivers.iloc[0]
    assert page.element("#tip").text.startswith(NAME + "\n")
    assert f"Exceedance: {first['contribution'] - 55:.2f} dB" in page.element("#tip").text
    assert page.driver.title == page.element("h1").text == TITLE
    assert page.element("option:nth-child(2)").text == NIGHT
    assert page.run("return document.querySelectorAll('img, b').length") == 0


def test_a_chinese_map_of_several_blocks_on_a_local_grid(browser, tmp_path):
    road = scenes.road(scenes.line((0, 0), (700, 700))).set_crs(None, allow_override=True)
    settings = {"grid": {"spacing": 4, "buffer": 40}, "exports": {"html": True}, "language": "zh"}
    result = gisnoise.map_noise(roads=road, **settings)
    browser.open(result.folder / "map.html", f"#0/{scenes.X + 600}/{scenes.Y + 100}/0.5")
    assert browser.point(4, 4) == "无预测值"
    for x, y in [(602, 622), (102, 82)]:
        browser.open(result.folder / "map.html", f"#0/{scenes.X + x}/{scenes.Y + y}/0.5")
        assert np.isfinite(level := level_at(result, "day", x, y))
        assert browser.point(0, 0) == f"{level:.1f} dB(A)"
    assert "独立坐标系" in browser.element("#notes").text
    assert browser.complaints() == []


def test_a_construction_site_without_roads(browser):
    sources = scenes.frame([shapely.Point(5, 5), shapely.box(50, 50, 70, 70)], level=[97, 60])
    exports = dict.fromkeys(("dxf", "kmz", "html"), True)
    result = gisnoise.map_noise(
        sources=sources, method={"ground": "hard", "air_absorption": 0}, exports=exports
    )
    browser.open(result.folder / "map.html", f"#0/{scenes.X + 5}/{scenes.Y + 5}/1")
    assert browser.point(-100, 0) == "71.0 dB(A)"  # 97 - 20 lg(100 / 5)
    assert colour(browser, 500, 0) == (26, 26, 26)
    assert "Working area" in browser.element("#symbols").text and browser.complaints() == []
