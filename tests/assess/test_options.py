"""The options for a target above its limit. Expected values are worked by hand, or by a variant in full."""

import re
import zipfile

import docx
import pytest
from openpyxl import load_workbook

from gisnoise.errors import InputError
from tests.assess.sites import assess, houses, line, receivers, road, traffic

OPEN = {"ground": "hard", "air_absorption": 0}
PRICES = {"design": {"wall_cost": 1200}, "measures": {"surface_cost": 40, "window_cost": 800}}


def village(folder, distance=60, years=(2030,), columns=None, **settings):
    """400 cars at 60 km/h give 66.59 dB at 7.5 m, so 57.2 dB at 60 m from the middle of 1 km of road."""
    columns = {"name": ["village"], "floors": [2], "households": [7]} | (columns or {})
    usual = {
        "traffic": traffic(years, small=400, large=0),
        "receivers": receivers((500, distance), **columns),
        "method": OPEN,
        "measures": {},
        "assessment": {"zone": 2, "background_day": 30, "background_night": 30},
    }
    return assess(folder, **(usual | settings))


def options(result):
    sheet = load_workbook(result.workbook)["Options"]
    names = (
        "name",
        "day",
        "night",
        "households",
        "kind",
        "place",
        "size",
        "area",
        "effect",
        "left",
        "cost",
        "verdict",
    )
    rows = [dict(zip(names, row[1:], strict=True)) for row in sheet.iter_rows(4, values_only=True) if row[1]]
    return {row["kind"].split()[-1]: row for row in rows}


def text_of(result):
    return "\n".join(each.text for each in docx.Document(result.report).paragraphs)


@pytest.mark.slow
def test_each_option_is_sized_and_the_cheapest_that_suffices_is_recommended(tmp_path):
    result = village(tmp_path / "a", **PRICES)
    barrier, surface, windows = options(result).values()
    assert (windows["size"], windows["area"], windows["cost"]) == ("7 × 10 m²", 70, 56_000)
    assert windows["place"] == "Grade V"
    # The night exceeds by 7 dB, and a low-noise surface takes at most 3.
    assert surface["left"] > 4 and surface["cost"] == surface["area"] * 40
    assert [each["verdict"] for each in (barrier, surface, windows)] == [
        "Suffices",
        "Not enough",
        "Recommended",
    ]
    assert "They cost 56,000 in all." in text_of(result)

    start, end = re.match(r"G1 left (\S+)–(\S+)", barrier["place"]).groups()
    length, height = re.match(r"(\d+) m × (\S+) m high", barrier["size"]).groups()
    assert barrier["cost"] == int(length) * float(height) * 1200
    wall = {"side": "left", "start": start, "end": end, "offset": 4.75}
    variants = {
        name: {"walls": [wall | {"height": float(height) - less}]}
        for name, less in (("full", 0), ("lower", 0.5))
    }
    checked = village(tmp_path / "b", variants=variants, measures={"options": []}).variants
    assert checked["full"]["exceedance"].max() == 0 < checked["lower"]["exceedance"].max()


def test_a_surface_wins_where_it_suffices_and_is_cheaper(tmp_path):
    prices = {"design": {"wall_cost": 1200}, "measures": {"surface_cost": 1, "window_cost": 800}}
    limits = {"zone": 2, "background_night": 30, "limits": {2: {"night": 56}}}
    found = options(village(tmp_path, assessment=limits, **prices))
    assert [row["verdict"] for row in found.values()] == ["Suffices", "Recommended", "Suffices"]
    assert found["surface"]["area"] % 7.5 == 0


def test_without_prices_no_cost_is_invented_and_nothing_is_recommended(tmp_path):
    result = village(tmp_path)
    assert all(row["cost"] is None and row["verdict"] != "Recommended" for row in options(result).values())
    assert "without their costs none is recommended" in text_of(result)


@pytest.mark.slow
def test_a_target_that_exceeds_only_in_the_far_term_is_monitored(tmp_path):
    growing = traffic((2025, 2031, 2039), large=0).assign(small=[400, 400, 400, 400, 400, 800])
    settings = {"zone": 2, "background_night": 30, "limits": {2: {"night": 59}}}
    result = village(tmp_path, traffic=growing, assessment=settings, **PRICES)
    assert "In reserve" in [row["verdict"] for row in options(result).values()]
    assert "only in the long term at village" in text_of(result) and "They cost" not in text_of(result)


def test_a_chinese_report_has_no_english_period_even_in_its_warnings(tmp_path):
    closed_at_night = traffic(small=[400, 0], large=0).assign(year="远期")
    settings = {"language": "zh", "traffic": closed_at_night, "assessment": {"zone": 2}}
    result = village(tmp_path, 200, columns={"昼间背景值": [45]}, **settings)
    assert any("远期_night" in warning for warning in result.warnings)
    assert result.receivers["background"].max() == 45
    cells = [cell.text for table in docx.Document(result.report).tables for cell in table._cells]
    assert any("“夜间背景值”" in text for text in cells)
    assert [text for text in (text_of(result), *cells) if "_night" in text or "_day" in text] == []


def test_an_exceedance_of_the_background_gets_no_measure(tmp_path):
    result = village(tmp_path, 900, assessment={"zone": 2, "background_night": 58}, **PRICES)
    assert result.receivers["exceedance"].max() > 8
    assert "Options" not in load_workbook(result.workbook).sheetnames
    assert "does not cause that exceedance" in text_of(result)


@pytest.mark.slow
def test_neighbouring_buildings_share_options_and_all_their_people_are_counted(tmp_path):
    row = houses(
        (480, 60, 490, 70), (510, 60, 520, 70), floors=[2, 3], households=[4, 5], residents=[11, None]
    )
    result = village(tmp_path, receivers=None, buildings=row, **PRICES)
    windows = options(result)["windows"]
    assert windows["name"].endswith("(2 in all)") and windows["households"] == 9
    # At 59 m: 66.59 − 8.96 for the distance − 0.34 for the angle, against the limit of 50.
    assert re.search(r"The worst façade exceeds it by 7\.3 dB: B\d \(floor 1, 2030 night", text_of(result))
    # Every floor has 57 dB, and the second house 5 × 3 people.
    counts = list(load_workbook(result.workbook)["Exposure"].iter_rows(4, 5, values_only=True))
    assert [each[2:] for each in counts] == [(0, 0, 0, 9, 0, 0, 0, 9), (0, 0, 0, 26, 0, 0, 0, 26)]


def test_a_variants_cost_adds_up_as_printed(tmp_path):
    bent = road(line((0, 0), (500, 0), (1000, 20)))
    wall = {"side": "left", "start": "K0+380", "end": "K0+620", "height": 3}
    variants = {"wall": {"walls": [wall], "wall_cost": 1200}}
    result = village(tmp_path, roads=bent, variants=variants, language="zh", measures={"options": []})
    table = next(each for each in docx.Document(result.report).tables if "长度/m" in each._tbl.xml)
    cells = [cell.text for cell in table.rows[1].cells]
    assert [cells[1], *cells[-3:]] == ["86.40", "240", "3.0", "720"]


def test_an_unknown_surface_is_refused_before_the_run(tmp_path):
    with pytest.raises(InputError, match=r'\[measures\] has surface = "velvet".*low_noise'):
        village(tmp_path, measures={"surface": "velvet"})


def equations(result):
    xml = zipfile.ZipFile(result.report).read("word/document.xml").decode()
    found = re.findall("<m:oMathPara.*?</m:oMathPara>", xml)
    return [re.sub(r"<[^>]+>|\s", "", each) for each in found]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "present", "absent"),
    [
        (OPEN, ["−16", "12.6+34.73lgv", "10lg7.5r"], ["Agr", "Aatm", "15lg", "k1", "Abar"]),
        ({"standard": "jtj005-96"}, ["−13", "59.3+0.23v", "K1K2", "Agr=4.8", "Aatm="], ["34.73", "−16"]),
        ({"emission": "cnossos"}, ["Agr=4.8"], ["34.73", "−16"]),
        ({"propagation": "iso9613-2"}, ["12.6+34.73lgv"], ["Agr", "Aatm", "ΔLd", "Abar"]),
    ],
)
def test_only_the_formulas_that_were_used_are_printed(tmp_path, method, present, absent):
    result = village(tmp_path, method=method, measures={"options": []})
    printed = "\n".join(equations(result))
    assert [each for each in present if each not in printed] == []
    assert [each for each in absent if each in printed] == []
    assert ("ISO 9613-2, in place of the formulas of HJ 2.4" in text_of(result)) == ("propagation" in method)


@pytest.mark.slow
def test_no_table_has_more_columns_than_word_holds(tmp_path):
    distances = list(range(20, 720, 10))
    result = village(
        tmp_path,
        years=range(2025, 2041),
        assessment={"zone": 2, "distances": distances},
        measures={"options": []},
    )
    tables = docx.Document(result.report).tables
    assert max(len(table.columns) for table in tables) <= 63
    heads = {cell.text for table in tables for row in table.rows[:2] for cell in row.cells}
    assert {*map(str, distances), *map(str, range(2025, 2041))} <= heads


def test_the_conclusions_tell_the_other_roads_from_the_background_and_claim_no_untried_measure(tmp_path):
    # Each road gives 57.2 dB at 60 m, against the night's limit of 50.
    roads = road(line((0, 0), (1000, 0)), line((0, 120), (1000, 120)), road=["G1", "old"])
    settings = {"zone": 2, "background_night": 30, "roads": ["G1"]}
    flows = traffic(road="*", small=400, large=0)
    result = village(tmp_path, roads=roads, traffic=flows, assessment=settings, measures={"options": []})
    text = text_of(result)
    assert "The other roads and the background exceed the limit at village" in text
    assert "At village the project adds to that exceedance" in text and "but none was designed" in text
    assert [each for each in ("background alone", "suffices", "long term") if each in text] == []


def test_a_barrier_keeps_the_margin_and_has_the_price_of_its_panels(tmp_path):
    design = {"wall_cost": 1000, "panels": "absorptive", "absorptive_cost": 250, "margin": 3}
    settings = {"columns": {"floors": [1]}, "measures": {"options": ["barrier"]}}
    result = village(tmp_path, 150, design=design, **settings)
    barrier = options(result)["barrier"]
    assert barrier["verdict"] == "Recommended" and barrier["size"].endswith("absorptive")
    assert barrier["effect"] and float(barrier["effect"]) >= barrier["night"] + 3 - 0.05
    assert barrier["cost"] == barrier["area"] * 1250
    assert "3 dB below the limit" in text_of(result) and "250 more per m²" in text_of(result)
