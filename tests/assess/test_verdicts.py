"""Verdicts against receivers, hand calculations and the rules of the assessment."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from gisnoise._assess.variants import Measure
from gisnoise._assess.verdicts import credited_measures, scenario_rows
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.uses import indoor_limits
from gisnoise.settings.assessment import AssessmentSettings
from tests.assess.sites import assess, houses, line, points, receivers, road, traffic
from tests.mapping.scenes import X, Y, box

pytestmark = pytest.mark.usefixtures("without_word")

STATED = {"zone": 2, "background_day": 45, "background_night": 40}
COARSE = {"bounds": box(400, -100, 600, 100), "spacing": 50, "refine": False}


def flows(**factors):
    tables = [
        traffic(road=name).eval(f"small = small * {k}\nlarge = large * {k}") for name, k in factors.items()
    ]
    return pd.concat(tables, ignore_index=True)


def added(*levels):
    return 10 * np.log10(sum(10 ** (np.asarray(level) / 10) for level in levels))


def test_distances_follow_the_cross_section_along_the_road(tmp_path):
    lines = line((0, 0), (3000, 0)), line((3000, -25), (1000, -25))
    roads = road(*lines, road=["G1", "side"], structure=["bridge", "ground"], elevation=[9, 0])
    site = {"roads": roads, "traffic": flows(G1=1, side=0.5)}
    assess(tmp_path, **site, assessment=STATED, grid=COARSE)
    table = pd.read_csv(tmp_path / "distances.csv").query("road == 'G1' and scenario == '2030_day'")
    assert table[["start", "end"]].drop_duplicates().to_numpy().tolist() == [[0, 1000], [1000, 3000]]
    beside = table.query("start == 1000").set_index("distance")["level"][[40, 100]]
    np.testing.assert_allclose(
        beside, points((1600, -40), (1600, -100), **site)["contribution"][::2], atol=0.2
    )
    found = pd.read_csv(tmp_path / "compliance.csv", dtype={"zone": str})
    found = found.query("road == 'G1' and scenario == '2030_day' and zone == '2' and start == 1000").iloc[0]
    assert points((1600, -found["from_centreline"]), **site)["contribution"][0] == pytest.approx(60, abs=0.1)
    # On the quieter side the red line is 25 m nearer, so that side needs the greater setback from it.
    assert points((1600, 15 + found["from_boundary"]), **site)["contribution"][0] == pytest.approx(
        60, abs=0.1
    )


def test_a_road_drawn_in_many_pieces_has_the_levels_of_its_middle(tmp_path):
    pieces = [line((x, 0), (x + 300, 0)) for x in range(-2400, 3000, 300)]
    site = {"roads": road(*pieces, elevation=[2] + [0] * 17)}
    assess(tmp_path, **site, assessment=STATED)
    table = pd.read_csv(tmp_path / "distances.csv").query("scenario == '2030_day'").set_index("distance")
    # The section takes the height of its highest piece.
    middle = points((300, 40), (300, 200), roads=road(*pieces, elevation=2))["contribution"][::2]
    np.testing.assert_allclose(table["level"][[40, 200]], middle, atol=0.1)


@pytest.mark.parametrize("turned", [False, True])
def test_a_short_bridge_has_the_levels_of_a_receiver_beside_it(tmp_path, turned):
    ends = [((0, 0), (400, 0)), ((400, 0), (600, 0))[:: -1 if turned else 1], ((600, 0), (2000, 0))]
    roads = road(
        *(line(*own) for own in ends), structure=["ground", "bridge", "ground"], elevation=[0, 10, 0]
    )
    site = {"roads": roads, "method": {"ground": "hard"}}
    assess(tmp_path, **site, assessment=STATED)
    table = pd.read_csv(tmp_path / "distances.csv").query("scenario == '2030_day' and start == 400")
    beside = points(*((500, each) for each in table["distance"]), **site)["contribution"][::2].to_numpy()
    site["roads"] = road(line((0, 0), (2000, 0)), structure="bridge", elevation=10)
    continued = points(*((500, each) for each in table["distance"]), **site)["contribution"][::2].to_numpy()
    assert (beside - continued).max() > 1
    np.testing.assert_allclose(table["level"], np.maximum(beside, continued), atol=0.1)


def test_the_compliance_distance_lies_beyond_the_end_of_a_decks_shadow(tmp_path):
    lines = [line((-3000, 0), (3000, 0))] * 2
    forms = {"structure": ["bridge", "ground"], "elevation": [12, 0], "lanes": 6}
    flows = {"small": [3000, 900], "medium": 100, "large": 60, "speed": 60}
    site = {"roads": road(*lines, road=["G1", "below"], **forms, **flows), "traffic": None}
    assess(tmp_path, **site, assessment=STATED)
    distances = np.arange(100, 160)
    above = distances[points(*((0, each) for each in distances), **site)["contribution"] > 60]
    assert np.diff(above).max() > 10  # the level falls below the limit, and rises above it again
    found = pd.read_csv(tmp_path / "compliance.csv", dtype={"zone": str}).query("zone == '2'")
    np.testing.assert_allclose(found["from_centreline"], above.max() + 0.5, atol=0.6)


@pytest.mark.parametrize("spacing", [10, 100])
def test_the_area_agrees_with_the_compliance_distance_at_any_spacing(tmp_path, spacing):
    # 400 small vehicles at 60 km/h give 66.594 dB at 7.5 m, so 63 dB at 17.16 m. The red line is at 15 m.
    site = {"roads": road(line((-20_000, 0), (20_000, 0))), "traffic": traffic(small=400, large=0)}
    settings = STATED | {"strips": False, "limits": {"2": {"day": 63, "night": 57}}}
    method = {"ground": "hard", "air_absorption": 0}
    result = assess(tmp_path, **site, method=method, assessment=settings, grid=COARSE | {"spacing": spacing})
    counts = pd.read_excel(result.workbook, "Counts", header=None)
    totals = pd.to_numeric(counts.iloc[:, -1], errors="coerce").dropna()
    widths = 7.5 * 10 ** ((66.594 - np.array([63, 57])) / 10) - 15
    np.testing.assert_allclose(totals, 2 * 200 * widths / 1e4, rtol=0.02, atol=0.006)


@pytest.mark.parametrize("other", [((0, 90), (1000, 90)), ((1000, 0), (2000, 0))])
def test_the_project_is_what_its_roads_give_alone(other):
    places = (500, 60), (1100, 20)
    site = {
        "roads": road(line((0, 0), (1000, 0)), line(*other), road=["G1", "old"]),
        "traffic": flows(G1=1, old=1.5),
    }
    alone = points(*places)["contribution"]
    both = points(*places, **site, assessment=STATED | {"roads": ["G1"]})
    np.testing.assert_allclose(both["project"], alone, atol=0.02)
    np.testing.assert_allclose(both["contribution"], points(*places, **site)["contribution"], atol=0.01)
    np.testing.assert_allclose(added(both["project"], both["other_roads"]), both["contribution"], atol=0.1)
    before = added(both["background"], both["other_roads"])
    np.testing.assert_allclose(both["increase"], both["predicted"] - before, atol=0.02)
    silent = points(*places, **site, assessment=STATED | {"roads": ["G1"], "other_roads": "in_background"})
    np.testing.assert_allclose(silent["predicted"], added(alone, silent["background"]), atol=0.02)
    assert silent["zone"].tolist() == both["zone"].tolist()


def test_maps_show_the_project_and_a_loud_background_gets_a_warning(tmp_path):
    roads = road(line((0, 0), (1000, 0)), line((0, 90), (1000, 90)), road=["G1", "old"])
    result = assess(
        tmp_path,
        roads=roads,
        traffic=flows(G1=1, old=2),
        receivers=receivers((525, 75), background_day=[80]),
        assessment=STATED | {"roads": ["G1"]},
        grid=COARSE,
    )
    with rasterio.open(tmp_path / "levels" / "2030_day.tif") as raster:
        mapped = next(raster.sample([(X + 525, Y + 75)]))[0]
    assert mapped == pytest.approx(points((525, 75))["contribution"][0], abs=0.1)
    assert any("counted twice" in warning for warning in result.warnings)
    assert any("background alone exceeds" in warning for warning in result.warnings)


def test_backgrounds_stay_in_their_class_and_each_scenario_has_its_own_facade(tmp_path):
    table = flows(G1=1, back=1)
    table.loc[(table["road"] == "G1") == (table["period"] == "night"), ["small", "large"]] = 0
    result = assess(
        tmp_path,
        roads=road(line((0, 0), (1000, 0)), line((0, 250), (1000, 250)), road=["G1", "back"]),
        traffic=table,
        buildings=houses((490, 120, 500, 130), (490, 30, 500, 40), floors=[1, 1], name=["far", "near"]),
        receivers=receivers((300, 20), name=["kerb"], background_day=[65]),
        assessment={"zone": 2, "receivers": "facades"},
        grid=COARSE,
    )
    rows = result.receivers.set_index(["name", "scenario"])
    assert rows.loc[("near", "2030_day"), ["background", "background_point"]].tolist() == [65, "kerb"]
    assert rows.loc["far", "background"].isna().all()
    assert (rows.loc["far", "y"] - Y).tolist() == [119, 131]
    assert rows.loc["far", "to_centreline"].tolist() == [119, 119]
    loudest = geopandas.read_file(tmp_path / "assessment.gpkg", layer="buildings").query("name == 'far'")
    np.testing.assert_allclose(rows.loc["far", "contribution"], loudest["contribution"], atol=0.01)


def test_an_existing_level_is_no_background():
    assert points((500, 60), columns={"existing_day": [50]})["increase"].isna().all()


def test_the_use_sets_the_limits():
    uses = {"use": ["school", "boarding_school", "hospital", "dwelling"]}
    usual, strict = (
        points(*[(500, 30)] * 4, columns=uses, assessment=STATED | {"strict_4a": choice})
        for choice in (False, True)
    )
    np.testing.assert_equal(usual["limit"].to_numpy(), [70, np.nan, 70, 55, 70, 55, 70, 55])
    np.testing.assert_equal(strict["limit"].to_numpy(), [60, np.nan, 60, 50, 60, 50, 70, 55])
    newer = AssessmentSettings(indoor="gb55016-2021")
    np.testing.assert_equal(indoor_limits("2", "school", newer), (40, np.nan))
    assert indoor_limits("2", "boarding_school", newer) == (40, 35)
    assert indoor_limits("2", "dwelling", newer) == (45, 35)


def test_a_background_above_the_limit_is_not_booked_to_the_project():
    table = pd.DataFrame(
        {"contribution": [40.0, 58, 64], "background": [65.0, 58, 65], "limit": 60, "scenario": "day"}
    )
    table["predicted"] = added(table["contribution"], table["background"])
    table["exceedance"] = table["predicted"] - 60
    rows = scenario_rows(table, pd.DataFrame({"floor": [1] * 3, "use": ""}), [Scenario("day", "day")], [])
    assert rows["background_exceeds"].tolist() == [True, False, True]
    assert rows["booked"].tolist() == [False, True, True]


def test_a_measure_is_credited_from_one_decibel():
    wall = Measure(shapely.LineString([(0, 0), (100, 0)]), "G1", "", 100, height=3)
    assert credited_measures([wall], shapely.Point(50, 20), 0.9) == []
    assert credited_measures([wall], shapely.Point(50, 20), 1.0) == [wall]
