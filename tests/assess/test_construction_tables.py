"""The site boundary, and machines with a chainage or without a position. Levels are worked by hand."""

import math

import docx
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner
from pytest import approx

import gisnoise
from gisnoise._cli import main
from gisnoise._read.layers.equipment import known_equipment
from gisnoise.errors import InputError
from tests.assess.sites import assess, road, traffic
from tests.mapping.scenes import frame, receivers

HARD = {"method": {"ground": "hard", "air_absorption": 0}}
NO_EXPORTS = dict.fromkeys(("qgis", "dxf", "kmz", "html"), False)
YARD = shapely.box(-40, -30, 40, 30)
MACHINES = pd.DataFrame(
    {"施工阶段": ["路基", "路基", "桩基"], "设备名称": ["挖掘机", "装载机", "打桩机"], "数量": [2, 1, 1]}
)
EARTHWORKS = 10 * math.log10(2 * 10**9 + 10**9.5)


def at(level, distance):
    return level - 20 * math.log10(distance / 5)


def yard(**settings):
    usual = {
        "sources": frame([shapely.Point(0, 0)], level=[95]),
        "hoardings": frame([YARD], height=[2.5]),
        "site_boundary": frame([YARD]),
        "receivers": receivers((0, 50)),
    }
    return gisnoise.construction_noise(**(HARD | usual | settings)).boundary.set_index("side")


def on_the_road(machines, *places, **columns):
    listed = receivers(*places, **columns)
    return gisnoise.construction_noise(
        roads=road(), traffic=traffic(), sources=machines, receivers=listed, **HARD
    )


def test_the_boundary_point_is_above_a_hoarding_only_where_receivers_stand_behind_it():
    sides = yard()
    assert sides["height"].to_dict() == {"east": 1.2, "south": 1.2, "west": 1.2, "north": 3.0}
    assert sides["level"]["north"] == approx(at(95, 31), abs=1.1)
    assert sides["level"]["south"] < 70


def test_a_stated_height_holds_even_if_it_is_the_default():
    assert set(yard(site_boundary={"file": frame([YARD]), "height": 1.2})["height"]) == {1.2}


def test_each_source_is_judged_against_its_own_site():
    found = gisnoise.construction_noise(
        sources=frame(
            [shapely.Point(0, 0), shapely.Point(100, 0), shapely.Point(0, 90)], level=[70, 110, 99]
        ),
        site_boundary=frame([YARD, shapely.box(60, -30, 140, 30)], name=["quiet", "loud"]),
        **HARD,
    )
    loudest = found.boundary.groupby("site")["level"].max()
    assert loudest.to_dict() == approx({"quiet": at(70, 31), "loud": at(110, 31)}, abs=0.05)
    assert any("no boundary is assessed" in warning for warning in found.warnings)


def test_a_table_of_machines_and_a_distance_are_enough():
    found = gisnoise.construction_noise(sources=MACHINES.assign(距场界=[10, 10, 20]))
    together = found.compliance[found.compliance["source"] == ""]
    assert list(together["day"]) == approx([5 * 10 ** ((EARTHWORKS - 70) / 20), 500])
    assert list(found.boundary["level"]) == approx([at(EARTHWORKS, 10), at(110, 20)])
    assert list(found.machines.query("distance == 10")["level"]) == approx(
        [at(90, 10), at(95, 10), at(110, 10)]
    )
    assert not found.warnings
    with pytest.raises(InputError, match="No source has a position"):
        gisnoise.point_levels(sources=MACHINES, receivers=receivers((0, 50)))


@pytest.mark.parametrize(("columns", "distance"), [({}, 60), ({"to_boundary": 5}, 60 - 15 + 5)])
def test_machines_without_a_position_work_opposite_each_target(columns, distance):
    found = on_the_road(MACHINES.assign(**columns), (300, 60))
    assert list(found.receivers["contribution"]) == approx(
        [at(EARTHWORKS, distance), at(110, distance)], abs=0.01
    )


def test_machines_with_and_without_a_chainage_add_up():
    machines = pd.DataFrame({"设备": ["挖掘机", "装载机"], "桩号": ["K0+380", ""]})
    found = on_the_road(machines, (300, 60))
    both = 10 * math.log10(10 ** (at(90, 100) / 10) + 10 ** (at(95, 60) / 10))
    assert found.receivers["contribution"].item() == approx(both, abs=0.02)
    assert any("the maps and receivers.csv leave them out" in warning for warning in found.warnings)


def test_a_chainage_takes_a_side_and_a_range_of_levels():
    machines = pd.DataFrame({"源强": ["82~90"], "桩号": ["K0+300"], "side": ["右"], "to_centreline": [20]})
    assert on_the_road(machines, (300, 60)).receivers["contribution"].item() == approx(at(90, 80), abs=0.02)


def test_a_range_of_chainages_is_a_working_area():
    machines = pd.DataFrame({"equipment": ["paver"], "chainage": ["K0+290~K0+310"]})
    assert list(on_the_road(machines, (300, 60)).sources["kind"]) == ["area"]


@pytest.mark.parametrize(
    ("columns", "text"),
    [
        ({"chainage": "K7+000"}, "runs from K0\\+000 to K1\\+000"),
        ({"chainage": "bridge"}, "is not a chainage"),
        ({"E": 500300, "N": 3000060}, "has no coordinates"),
    ],
)
def test_a_position_that_cannot_be_read_is_refused(columns, text):
    with pytest.raises(InputError, match=text):
        on_the_road(MACHINES.assign(**columns), (300, 60))


def test_released_projects_keep_the_levels_of_their_machines():
    assert known_equipment({"concrete mixer": 80})["商砼搅拌车"] == ("mixer truck", 80)
    own = known_equipment({"pile driver": 105, "打桩机": 100})
    assert sorted(level for key, level in own.values() if key == "pile driver") == [100, 105]
    found = gisnoise.construction_noise(sources={"file": MACHINES, "defaults": {"level": 99}})
    assert list(found.sources["level"]) == [90, 95, 99]


def test_the_report_has_the_whole_section_from_a_table_of_machines(tmp_path):
    machines = MACHINES.assign(to_boundary=5)
    result = assess(tmp_path, sources=machines, receivers=receivers((500, 60)), language="zh")
    text = " ".join(docx.Document(result.report).element.body.xpath(".//w:t/text()"))
    for level in (at(110, 20), at(EARTHWORKS, 20), at(EARTHWORKS, 50)):
        assert f"{level:.1f}" in text
    assert result.record["assessment"]["construction"] == {"receivers_above": 1, "sites_above": 1}


def test_a_machine_without_a_distance_takes_the_least_of_its_phase():
    found = gisnoise.construction_noise(sources=MACHINES.assign(to_boundary=[10, None, 20]))
    assert found.boundary["level"][0] == approx(at(EARTHWORKS, 10))
    assert "smallest distance given" in found.warnings[0]


def test_a_table_of_machines_alone_gives_a_report(tmp_path):
    MACHINES.assign(距场界=10).to_csv(tmp_path / "machines.csv", index=False)
    (tmp_path / "project.toml").write_text('format = 1\n[sources]\nfile = "machines.csv"\n')
    done = CliRunner().invoke(main, ["assess", str(tmp_path / "project.toml"), "-o", str(tmp_path / "out")])
    assert done.exit_code == 0, done.output
    text = " ".join(docx.Document(tmp_path / "out/report.docx").element.body.xpath(".//w:t/text()"))
    assert f"by up to {at(110, 10) - 70:.1f} dB" in text


@pytest.mark.slow
def test_a_report_with_roads_has_a_map_of_the_works(tmp_path):
    sources = {"file": MACHINES.assign(chainage="K0+500"), "mapped": False}
    result = assess(tmp_path, sources=sources, draw_sheets=True, sheets={"dpi": 72}, exports=NO_EXPORTS)
    assert (tmp_path / "sheets/assessment/construction_1_day.png").exists()
    texts = [each.text.lower() for each in docx.Document(result.report).paragraphs]
    assert any(text.startswith("figure") and "construction noise" in text for text in texts)
