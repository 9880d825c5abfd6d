"""In both example projects, the report's tables, the maps, the conclusions and receivers.csv agree."""

import re
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from types import SimpleNamespace

import docx
import geopandas as gpd
import pandas as pd
import pytest
import shapely

import gisnoise

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
CHAPTERS = [
    "总则",
    "声环境保护目标",
    "噪声源强",
    "声环境现状监测与评价",
    "施工期噪声",
    "预测模式",
    "运营期交通噪声预测与评价",
    "噪声防治措施",
    "评价结论",
    "附表　声环境影响评价自查表",
    "附录　输入资料、计算参数与提示",
]
QUICK = {
    "draw_sheets": False,
    "exports": {"qgis": False, "dxf": False, "kmz": False, "html": False},
    "grid": {"spacing": 16, "refine": False},
    "assessment": {"facade_spacing": 50},
}


@pytest.fixture(scope="module", params=["rural-road", "urban-viaduct"])
def example(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    result = gisnoise.assess(EXAMPLES / request.param / "project.toml", folder, **QUICK)
    rows = pd.read_csv(folder / "receivers.csv")
    rows = rows.assign(period=rows["scenario"].str.endswith("night").map({False: "昼间", True: "夜间"}))
    document = docx.Document(result.report)
    texts = [each.text for each in document.paragraphs]
    conclusions = "\n".join(texts[texts.index("评价结论") : texts.index(CHAPTERS[-2])])
    return SimpleNamespace(
        warnings=result.warnings,
        folder=folder,
        rows=rows,
        document=document,
        conclusions=conclusions,
        source=EXAMPLES / request.param,
    )


def body(example, title):
    table = next(each for each in example.document.tables if title in each._tbl.getprevious().text)
    return [
        [cell.text for cell in row.cells] for row in table.rows if not row._tr.xpath("w:trPr/w:tblHeader")
    ]


def printed(value):
    return "/" if pd.isna(value) else str(Decimal(f"{value:.2f}").quantize(Decimal("0.1"), ROUND_HALF_UP) + 0)


def excess(value):
    return "—" if value == 0 else "<0.1" if value < 0.05 else printed(value)


def test_it_gives_no_warning_and_counts_no_absent_buildings(example):
    assert example.warnings == []
    assert not any(re.search(r"(?<![\d,])0 栋建筑", each.text) for each in example.document.paragraphs)


def test_the_chapters_stand_in_order_and_name_every_target(example):
    headings = [each.text for each in example.document.paragraphs if each.style.name == "Heading 1"]
    assert headings == CHAPTERS
    typed = list(pd.read_csv(example.source / "保护目标.csv")["敏感点名称"])
    assert list(example.rows["name"].unique()) == typed
    for title in ("声环境保护目标调查表", "预测结果与达标分析表"):
        assert list(dict.fromkeys(row[1] for row in body(example, title))) == typed


def test_the_results_table_has_the_figures_of_receivers_csv_and_the_floors_that_matter(example):
    table, rows = body(example, "预测结果与达标分析表"), example.rows
    for cells in table:
        own = rows[
            (rows["name"] == cells[1]) & (rows["floor"] == int(cells[2])) & (rows["period"] == cells[5])
        ]
        levels = own[["contribution", "predicted", "increase", "exceedance"]].to_numpy()
        assert cells[9:] == [text for *rest, over in levels for text in (*map(printed, rest), excess(over))]
        for predicted, increase in zip(cells[10::4], cells[11::4], strict=True):
            assert Decimal(predicted) - Decimal(cells[8]) == Decimal(increase)
    for name, own in rows.groupby("name"):
        shown = {int(cells[2]) for cells in table if cells[1] == name}
        assert {1, own["floor"].max(), own["floor"][own["predicted"].idxmax()]} <= shown and len(shown) <= 8


def test_the_conclusions_have_the_ranges_and_exceedances_of_receivers_csv(example):
    for period, own in example.rows.dropna(subset="limit").groupby("period"):
        span = f"{printed(own['predicted'].min())}～{printed(own['predicted'].max())}"
        sentence = re.search(f"{period}预测值为 {span} dB\\(A\\)，([^。]*)", example.conclusions)[1]
        names = list(own["name"][own["exceedance"] > 0].unique())
        verdict = f"（{'、'.join(names)}），最大超标量为 {excess(own['exceedance'].max())} dB"
        assert verdict in sentence if names else sentence == "均达标"
    increase = example.rows.dropna(subset="limit")["increase"].max()
    assert f"最大增量为 {printed(increase)} dB" in example.conclusions


def test_each_target_above_its_limit_has_options_whose_costs_add_up(example):
    table, total = body(example, "措施比选表"), Decimal(0)
    above = example.rows[example.rows["exceedance"] > 0]
    assert list(dict.fromkeys(row[1] for row in table)) == list(above["name"].unique())
    notes = " ".join(each.text for each in example.document.paragraphs if "单价：" in each.text)
    for _, name, _day, night, _, kind, place, size, area, _, _, cost, verdict in table:
        assert night == excess(example.rows.query("name == @name and period == '夜间'")["exceedance"].max())
        factors = [re.findall(r"\d[\d.]*", line) for line in size.splitlines()]
        assert sum(Decimal(a) * Decimal(b) for a, b in factors) == Decimal(area)
        price = (re.search(f"{place}{kind} (\\d+) 元", notes) or re.search(f"{kind} (\\d+) 元", notes))[1]
        assert Decimal(cost) == (Decimal(area) * Decimal(price) / 10_000).quantize(
            Decimal("0.01"), ROUND_HALF_UP
        )
        if verdict in ("推荐", "预留"):
            assert all(
                Decimal(cost) <= Decimal(row[-2]) for row in table if row[1] == name and row[-1] == "满足"
            )
            total += Decimal(cost) * (verdict == "推荐")
    assert (
        body(example, "投资汇总表")[-1][-1] == str(total) and f"投资合计 {total} 万元" in example.conclusions
    )


def test_the_compliance_distances_agree_with_their_file_and_with_the_isolines(example):
    compliance = pd.read_csv(example.folder / "compliance.csv", dtype={"zone": str})
    farthest = compliance[compliance["zone"] == "2"].nlargest(1, "from_centreline").iloc[0]
    metres = printed(farthest["from_centreline"])
    assert (
        metres in {row[2] for row in body(example, "交通噪声达标距离")}
        and f"夜间 {metres} m" in example.conclusions
    )
    isolines = gpd.read_file(example.folder / "contours.gpkg", layer="isolines")
    line = isolines[(isolines["scenario"] == farthest["scenario"]) & (isolines["level"] == 50)].union_all()
    roads = next(example.source.glob("*路*.csv"))
    road = shapely.from_wkt(pd.read_csv(roads)["WKT"][0])
    # Buildings and the road's ends draw the isoline in, so its farthest point is the one in open field.
    reach = shapely.distance(road, shapely.points(shapely.get_coordinates(line))).max()
    assert reach == pytest.approx(float(metres), rel=0.12)


def test_the_isoline_bands_hold_the_targets_levels(example):
    bands = gpd.read_file(example.folder / "contours.gpkg", layer="bands")
    # The map has neither a target's own embankment nor its raised ground.
    rows = example.rows[(example.rows["height"] == 1.2) & (example.rows["name"] != "李家湾")]
    assert rows["name"].nunique() >= 3
    for row in rows.itertuples():
        near = bands[(bands["scenario"] == row.scenario) & bands.dwithin(shapely.Point(row.x, row.y), 4)]
        assert near["low"].fillna(0).min() - 1 <= row.contribution <= near["high"].fillna(200).max() + 1
