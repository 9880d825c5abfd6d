import re
import zipfile
from decimal import ROUND_HALF_UP, Decimal

import docx
import pandas as pd
import pytest
from click.testing import CliRunner
from docx.enum.section import WD_ORIENT
from openpyxl import load_workbook

import gisnoise
from gisnoise._cli import main
from gisnoise._setup.demo import write_demo
from tests.assess.sites import assess, houses, line, receivers, traffic
from tests.mapping.scenes import box, frame, write_project

NAMES = ["=1+1 <学校> & {0}", "far", "indoors"]
MEASURES = ["contribution", "predicted", "increase", "exceedance"]
WALL = {"side": "left", "start": "K0+000", "end": "K1+000", "height": 6}
WORDS = {"en": ("Results at the receivers", "3 Results"), "zh": ("保护目标噪声预测结果", "3 预测结果")}


@pytest.fixture(scope="module", params=[pytest.param(each, marks=pytest.mark.slow) for each in ("en", "zh")])
def made(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    columns = {
        "floors": [2, None, None],
        "zone": ["4a", None, "2"],
        "background_day": [52, None, 50],
        "background_night": [44, None, 40],
    }
    result = assess(
        folder,
        language=request.param,
        traffic=traffic((2025, 2031, 2039)),
        buildings=houses((490, 60, 510, 70), floors=[2]),
        receivers=receivers((500, 59), (500, -950), (500, 65), name=NAMES, **columns),
        variants={"wall": {"walls": [WALL], "wall_cost": 1000, "cost": 500}},
        grid={"bounds": box(400, -100, 600, 100), "spacing": 20, "refine": False},
        measures={},
        draw_sheets=True,
        exports={"qgis": False, "dxf": False, "kmz": False, "html": False},
        sheets={"dpi": 72},
        assessment={"scenarios": ["2039_night"]},
    )
    written = pd.read_csv(folder / "receivers.csv", dtype=str, keep_default_na=False)
    return request.param, result, written, docx.Document(result.report), load_workbook(result.workbook)


def expected_rows(written):
    """For each point and period: name, limit, background, and the measures of each year."""
    for start in range(0, len(written), 6):
        for period in (0, 1):
            years = written.iloc[start + period : start + 6 : 2]
            first = years.iloc[0]
            yield (
                first["name"].lstrip("'"),
                first["limit"],
                first["background"],
                years[MEASURES].to_numpy().ravel(),
            )


def one_decimal(text):
    return str(Decimal(text).quantize(Decimal("0.1"), ROUND_HALF_UP)) if text else "/"


def captioned(document, title):
    return next(table for table in document.tables if title in table._tbl.getprevious().text)


def test_the_workbook_holds_the_numbers_of_receivers_csv(made):
    language, _, written, _, book = made
    sheet = book[WORDS[language][1]]
    rows = list(sheet.iter_rows(4, 3 + len(written) // 3))
    for row, (name, limit, background, measures) in zip(rows, expected_rows(written), strict=True):
        assert (row[1].value, row[1].data_type) == (name, "s")
        assert [cell.value for cell in (*row[6:8], *row[9:])] == [
            float(text) if text else None for text in (limit, background, *measures)
        ]
        assert [bool(cell.fill.fill_type) for cell in row[12::4]] == [
            float(text or 0) > 0 for text in measures[3::4]
        ]
    assert [name[0] for name in book.sheetnames[:6]] == list("123445")


def test_the_report_shows_the_numbers_of_receivers_csv(made):
    language, _, written, document, _ = made
    table = captioned(document, WORDS[language][0])
    for row, (name, limit, background, measures) in zip(table.rows[2:], expected_rows(written), strict=True):
        texts = [cell.text for cell in row.cells]
        shown = [
            "—" if i % 4 == 3 and text == "0.00" else one_decimal(text) for i, text in enumerate(measures)
        ]
        assert [texts[1], *texts[6:8], *texts[9:]] == [name, limit[:2], one_decimal(background), *shown]
        assert [bool(cell._tc.xpath(".//w:shd")) for cell in row.cells[12::4]] == [
            float(text or 0) > 0 for text in measures[3::4]
        ]


def test_the_conclusions_quote_the_results_and_pass_nothing_in_silence(made):
    language, result, written, document, _ = made
    texts = [paragraph.text for paragraph in document.paragraphs]
    conclusions = "\n".join(texts[texts.index({"en": "Conclusions", "zh": "评价结论"}[language]) :])
    night = written[written["scenario"].str.endswith("night") & (written["predicted"] != "")]
    after = pd.read_csv(result.report.parent / "variants/wall/receivers.csv")["predicted"]
    effect = (pd.to_numeric(written["predicted"]) - after).max()
    for figure in (
        min(night["predicted"]),
        max(night["predicted"]),
        max(night["exceedance"], key=float),
        f"{effect:.2f}",
    ):
        assert one_decimal(figure) in conclusions
    for phrase in {
        "en": ("nothing is assessed, at indoors", "no background for far", "only assumed for far"),
        "zh": ("indoors在部分或全部时段没有预测值", "far缺少背景值", "far的功能区类别为暂定"),
    }[language]:
        assert phrase in conclusions


def test_the_report_is_built_of_words_own_parts(made):
    language, result, _, document, _ = made
    captions = [paragraph for paragraph in document.paragraphs if paragraph.style.name == "Caption"]
    labels = {"en": ("Table", "Figure"), "zh": ("表", "图")}[language]
    for label, count in zip(labels, (len(document.tables), len(document.inline_shapes)), strict=True):
        numbers = [int(each.text.split()[1]) for each in captions if each.text.startswith(label)]
        assert numbers == list(range(1, count + 1))
    assert len(document.inline_shapes) == 3  # the chart, the isolines and the difference
    assert all("SEQ" in each._p.xml for each in captions)
    assert all(table.rows[0]._tr.xpath("w:trPr/w:tblHeader") for table in document.tables)
    assert {"Heading 1", "Heading 2"} <= {paragraph.style.name for paragraph in document.paragraphs}
    orientations = [section.orientation for section in document.sections]
    assert (
        orientations[:2] == [WD_ORIENT.PORTRAIT, WD_ORIENT.LANDSCAPE]
        and orientations[-1] == WD_ORIENT.PORTRAIT
    )
    text = zipfile.ZipFile(result.report).read("word/document.xml").decode()
    assert not re.search(r"\b(nan|None|inf)\b", text)
    assert language == "en" or all(
        term in text for term in ("贡献值", "背景值", "预测值", "超标量", "达标距离")
    )
    warnings = captioned(document, {"en": "Warnings", "zh": "计算提示"}[language])
    assert len(warnings.rows) == 1 + len(result.record["warnings"])


def test_the_sources_measures_and_windows(made):
    _, result, written, _, book = made
    # 800 small and 400 large vehicles at 60 km/h: 12.6 + 34.73 lg 60, and 22 + 36.32 lg 60.
    first = [cell.value for cell in book.worksheets[0][4]]
    assert first[2:12] == [800, 0, 400, 1200, 60, None, 60, 74.36, None, 86.58]
    effect = [cell.value for cell in book.worksheets[5][4]]
    assert effect[1] == 500 + 1000 * 6 * 1000 and effect[7] == "1000 × 6"
    assert effect[13] == pytest.approx(result.variants["wall"]["predicted"][5])
    windows = next(sheet for sheet in book if sheet.title in ("Windows", "隔声窗"))
    predicted = float(written["predicted"][5])
    assert [cell.value for cell in windows[3]][5:8] == pytest.approx([predicted, 37, predicted - 37])


def test_level_against_distance_and_compliance_distances(tmp_path):
    # 400 small vehicles at 60 km/h give 66.59 dB at 7.5 m, and 10 lg r less beyond. The road is 1 km
    # long, so its angle takes 0.43 dB more at 75 m, and 0.89 dB at 150 m.
    settings = {"zone": "3", "distances": [75, 150], "limits": {"4a": {"night": 60}}}
    result = assess(
        tmp_path,
        traffic=traffic(small=400, large=0),
        method={"ground": "hard", "air_absorption": 0},
        assessment=settings,
    )
    book = load_workbook(result.workbook)
    assert [cell.value for cell in book["4a Distance"][5]][2:] == [56.16, 52.69]
    assert [cell.value for cell in book["4b Compliance"][5]][2:] == pytest.approx(
        [95.3, 80.3, 32.8, 17.8], abs=0.11
    )
    assert any("nothing is assessed" in warning for warning in result.record["warnings"])


def test_a_tables_own_emission_is_compared_and_not_used(tmp_path):
    # At 60 km/h: 12.6 + 34.73 lg 60 = 74.36 for a small vehicle, and 22 + 36.32 lg 60 = 86.58 for a large.
    table = traffic(**{"小型车源强": 74, "大型车源强": [86.6, 80]})
    result = assess(tmp_path, traffic=table, variants={"slow": {"speed": 50}})
    (warning,) = (each for each in result.warnings if "emission levels" in each)
    assert "row 3:" in warning and "large vehicles, it has 80.0 dB(A) where the model gives 86.6" in warning
    night = [cell.value for cell in load_workbook(result.workbook)["Emission compared"][5]]
    assert night[2:] == [74, None, 80, 74.36, None, 86.58, 0.4, None, 6.6]


def test_the_command_on_a_project_without_years_names_or_backgrounds(tmp_path):
    roads = frame([line((0, 0), (1000, 0))], small=[30], speed=[60])
    project = write_project(
        tmp_path, f"[grid]\nbounds = {box(400, 0, 500, 50)}", roads=roads, receivers=receivers((500, 90))
    )
    run = CliRunner().invoke(main, ["assess", str(project), "-o", str(tmp_path / "out"), "--no-sheets"])
    assert run.exit_code == 0, run.output
    assert "No zone is given for R1" in run.stderr and "No day background is given for R1" in run.stderr
    text = "\n".join(paragraph.text for paragraph in docx.Document(tmp_path / "out/report.docx").paragraphs)
    assert "its limit, but some background levels are missing." in text and "grade is provisional" in text


def test_a_construction_site_without_roads(tmp_path):
    machine = receivers((0, 0), name=["pile driver"], level=[97])
    home = receivers((110, 0), zone=["2"], background_day=[50])
    method = {"ground": "hard", "air_absorption": 0}
    result = gisnoise.assess(
        None,
        tmp_path,
        sources=machine,
        receivers=home,
        method=method,
        grid={"spacing": 50},
        draw_sheets=False,
    )
    assert result.record["assessment"]["construction"] == {"receivers_above": 1, "sites_above": None}
    assert result.grade == 1  # From 50 to 70.2 dB.
    used = dict(load_workbook(result.workbook)["Settings"].values)
    assert used["Radius"] == "3000 m" and "Source lines" not in used
    book = load_workbook(result.workbook)
    assert [cell.value for cell in book["Construction distance"][4]][-2:] == pytest.approx(
        [111.9, 629.5], abs=0.1
    )
    assert [cell.value for cell in book["Construction receivers"][3]][4:] == pytest.approx(
        [60, 50, 70.15, 70.19, 10.19], abs=0.011
    )


@pytest.mark.parametrize("mapped", [True, False])
def test_construction_is_judged_at_the_wall_that_faces_it(tmp_path, mapped):
    """The house stands between the road and the machine, which is 50 m from the point behind it."""
    result = assess(
        tmp_path,
        buildings=houses((495, 80, 505, 90), floors=[1]),
        sources={"file": receivers((500, 141), level=[85]), "mapped": mapped},
        method={"ground": "hard", "air_absorption": 0},
        assessment={"zone": 2, "background_day": 40},
    )
    assert result.record["assessment"]["construction"]["receivers_above"] == 1
    assert [cell.value for cell in load_workbook(result.workbook)["Construction receivers"][3]][
        4:
    ] == pytest.approx([60, 40, 65, 65.01, 5.01], abs=0.011)
    rows = pd.read_csv(tmp_path / "receivers.csv").set_index("scenario")
    assert rows.loc["2030_day", "to_centreline"] == 79
    if mapped:
        assert rows.loc["construction", "contribution"] == 65
        assert rows.loc["construction", "to_centreline"] == 91


def test_receivers_of_one_name_are_counted_apart(tmp_path):
    homes = receivers((500, 150), (500, 250), name=["village"] * 2, zone=["2"] * 2)
    result = assess(tmp_path, sources=receivers((500, 200), level=[97]), receivers=homes)
    assert result.record["assessment"]["construction"]["receivers_above"] == 2


@pytest.mark.slow
def test_the_demos_wall_cures_its_school(tmp_path):
    coarse = {"grid": {"spacing": 500}, "assessment": {"range": 1}, "exports": {"qgis": False}}
    coarse["measures"] = {"options": []}
    result = gisnoise.assess(write_demo(tmp_path), tmp_path / "out", draw_sheets=False, **coarse)
    above = result.receivers.query("exceedance > 0")
    assert set(above["name"]) == {"Hetang Primary School"} and above["scenario"].str.endswith("night").all()
    assert result.variants["wall"]["exceedance"].max() == 0


@pytest.mark.slow
def test_a_long_table_is_cut_in_the_report_but_whole_in_the_workbook(tmp_path):
    towers = houses(*((x, 60 + x / 10, x + 5, 65 + x / 10) for x in range(0, 1000, 20)), floors=[4] * 50)
    result = assess(tmp_path, buildings=towers, assessment={"zone": 2, "range": 500})
    shown = captioned(docx.Document(result.report), WORDS["en"][0])
    assert len(shown.rows) == 2 + 2 * 120 and "tables.xlsx has all" in shown._tbl.getnext().text
    assert result.receivers.loc[result.receivers["exceedance"].idxmax(), "name"] in {
        row.cells[1].text for row in shown.rows
    }
    limits = [
        row[6] for row in load_workbook(result.workbook)["3 Results"].iter_rows(4, values_only=True) if row[1]
    ]
    assert limits == [60, 50] * 200


def test_a_targets_code_stands_before_its_name_but_a_row_number_does_not(tmp_path):
    targets = receivers((500, 60), (520, 60), name=["Farm", "Mill"], number=["7", "N3"])
    table = captioned(docx.Document(assess(tmp_path, receivers=targets).report), "Protected targets")
    assert [row.cells[1].text for row in table.rows[-2:]] == ["Farm", "N3 Mill"]
