"""Absorption, insulation, overhang and sound power as columns of the layers."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._emission.compute import compute_emission
from gisnoise._emission.machines import source_strengths
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import assemble_project
from gisnoise.errors import InputError

BANDS = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
A_WEIGHTS = np.array([-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])
ABSORPTION = [f"absorption_{band}" for band in BANDS]
FLAT = {f"power_{band}": 80.0 for band in BANDS}
FLAT_TOTAL = 86.987  # The A-weighted sum of 80 dB in each band.
WALL = LineString([(0, 20), (100, 20)])


def layer(*shapes, **columns):
    return gpd.GeoDataFrame(pd.DataFrame(columns, index=range(len(shapes))), geometry=list(shapes))


def roads(count=1, **columns):
    return layer(*(LineString([(0, -50 * n), (200, -50 * n)]) for n in range(count)), **columns)


def read(**settings):
    settings = {"crs": "local", "roads": roads(small=600, speed=60)} | settings
    project, frames = assemble_project(None, settings)
    diagnostics = Diagnostics()
    site = read_site(project, diagnostics, frames)
    emission = compute_emission(site.roads, site.traffic, project.method, diagnostics)
    return site, emission, " ".join(each for each in diagnostics.messages if "coordinate system" not in each)


def totals(emission):
    return 10 * np.log10((10 ** (emission.level / 10)).sum(axis=2))


def test_a_band_wins_over_absorption_and_a_cell_over_a_default():
    houses = [box(20 * n, 30, 20 * n + 10, 40) for n in range(3)]
    table = layer(*houses, height=9, 吸声系数=[0.3, "40%", None], 吸声系数1kHz=[0.9, None, None])
    site, _, warnings = read(buildings={"file": table, "defaults": {"absorption": 0.05}})
    assert site.buildings["absorption_63"].tolist() == [0.3, 0.4, 0.05]
    assert site.buildings["absorption_1000"].tolist() == [0.9, 0.4, 0.05]
    assert not warnings


def test_columns_that_are_not_given_are_present_and_empty():
    site, _, _ = read(barriers=layer(WALL, height=3))
    assert site.barriers[[*ABSORPTION, "insulation"]].isna().all(axis=None)
    assert site.barriers["overhang"].tolist() == [0]
    assert {"roof", *ABSORPTION} <= set(site.buildings)


def test_panels_are_read_under_chinese_names_from_a_table_by_chainage():
    table = {
        "方位": ["两侧"],
        "桩号": "K0+010~K0+090",
        "高度": 3,
        "隔声量(dB)": 25,
        "悬挑长度(cm)": 80,
        "吸声系数": 0.8,
    }
    site, _, warnings = read(barriers=pd.DataFrame(table))
    assert (
        site.barriers[["insulation", "overhang", "absorption_500"]].to_numpy().tolist()
        == [[25, 0.8, 0.8]] * 2
    )
    assert not warnings


@pytest.mark.filterwarnings("ignore:.*(Normalized|longer than 10|crs)")
def test_the_absorption_bands_survive_a_shapefile(tmp_path):
    values = np.arange(1, 9) / 10
    layer(WALL, height=3, **dict(zip(ABSORPTION, values, strict=True))).to_file(tmp_path / "walls.shp")
    site, _, warnings = read(barriers=tmp_path / "walls.shp")
    assert site.barriers[ABSORPTION].iloc[0].tolist() == pytest.approx(values)
    assert "in that order" in warnings


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("absorption", "high"),
        ("absorption", 35),
        ("insulation", "mineral wool"),
        ("insulation", 1),
        ("overhang", "yes"),
    ],
)
def test_a_column_of_another_meaning_gets_a_warning_unless_the_project_names_it(name, cell):
    wall = layer(WALL, height=3, **{name: cell})
    site, _, warnings = read(barriers=wall)
    pd.testing.assert_frame_equal(site.barriers, read(barriers=layer(WALL, height=3))[0].barriers)
    assert f'column "{name}"' in warnings
    for strict in ({"columns": {name: name}}, {"defaults": {name: cell}}):
        with pytest.raises(InputError, match=name):
            read(barriers={"file": wall} | strict)


def test_a_top_edge_and_a_roof_keep_their_altitudes():
    ground = layer(*(Point(x, y, 100) for x in (-300, 500) for y in (-300, 300)))
    site, _, _ = read(
        terrain=ground,
        barriers={"file": layer(LineString([(0, 20, 102), (100, 20, 106)])), "z": "altitude"},
        buildings={
            "file": layer(box(0, 30, 9, 40), box(20, 30, 29, 40), height=[112, None], floors=2),
            "heights": "altitude",
        },
    )
    assert [z for *_, z in site.barriers.geometry[0].coords] == [102, 106]
    assert site.barriers["height"][0] == pytest.approx(4)
    assert site.buildings["roof"].tolist() == pytest.approx([112, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("line", "problem"), [(WALL, "no Z"), (LineString([(0, 9, -1), (9, 9, -1)]), "below")]
)
def test_an_impossible_top_edge_is_refused(line, problem):
    with pytest.raises(InputError, match=problem):
        read(barriers={"file": layer(line), "z": "altitude"})


def test_a_power_replaces_the_traffic_and_every_correction_but_the_roads_own():
    _, emission, warnings = read(roads=roads(power=80, correction=2, gradient=6, surface="concrete"))
    assert totals(emission).item() == pytest.approx(80 - 11.76 + 2)
    assert not emission.near_slope.any()
    shape = 10 * np.log10(emission.spectrum[0, 0] / emission.spectrum[0, 0, 4])
    assert shape == pytest.approx([-14, -10, -6, -3, 0, -2, -7, -16])
    assert str(emission.label) == "Given sound power with HJ 2.4 propagation"
    assert not warnings


def test_band_powers_are_unweighted():
    _, emission, _ = read(roads={"file": roads(), "defaults": FLAT})
    assert totals(emission).item() == pytest.approx(FLAT_TOTAL - 11.76, abs=1e-3)
    assert 10 * np.log10(emission.spectrum[0, 0]) == pytest.approx(80 + A_WEIGHTS - FLAT_TOTAL, abs=1e-3)


def test_roads_with_a_power_mix_with_roads_that_have_traffic():
    alone = totals(read()[1]).item()
    own = roads(2, small=[600, None], speed=60, power=[None, 80])
    assert totals(read(roads=own)[1])[:, 0] == pytest.approx([alone, 68.24])
    table = pd.DataFrame({"road": "A", "period": ["day", "night"], "small": 600, "speed": 60})
    _, emission, _ = read(roads=roads(2, road=["A", "B"], power=[None, 80]), traffic=table)
    assert totals(emission) == pytest.approx(np.array([[alone, alone], [68.24, 68.24]]))
    assert "given sound power on some roads" in str(emission.label)


def test_each_scenario_names_its_own_power():
    scenarios = {"day": {"columns": {"power": "LD"}}, "night": {"columns": {"power": "LN"}}}
    _, emission, _ = read(roads=roads(LD=80, LN=70), scenarios=scenarios)
    assert totals(emission)[0] == pytest.approx([68.24, 58.24])


@pytest.mark.parametrize("cell", ["line", 110, 11000])
def test_given_traffic_wins_over_a_column_called_power(cell):
    _, emission, warnings = read(roads=roads(small=600, speed=60, power=cell))
    assert (emission.level == read()[1].level).all()
    assert str(emission.label) == str(read()[1].label)
    assert "power" in warnings


def test_a_road_with_neither_power_nor_traffic_is_refused():
    with pytest.raises(InputError, match="neither a sound power nor traffic"):
        read(roads=roads(2, power=[80, None]))


def test_of_two_identical_lines_the_more_powerful_is_kept():
    _, emission, _ = read(roads=layer(WALL, WALL, power=[70, 80]))
    assert totals(emission).item() == pytest.approx(68.24)


def test_a_source_has_its_power_with_count_usage_and_enclosure():
    sources = layer(
        Point(0, 50),
        Point(9, 50),
        sound_power=[100, None],
        level=[None, 80],
        count=4,
        usage=0.5,
        insulation=10,
    )
    strengths = source_strengths(read(sources=sources)[0].construction.sources)
    expected = np.array([100, 80 + 20 * np.log10(5) + 8]) + 10 * np.log10(2) - 10
    assert 10 * np.log10(strengths.power) == pytest.approx(expected)
    assert strengths.spectrum.tolist() == [[0, 0, 0, 1, 0, 0, 0, 0]] * 2


def test_the_bands_of_a_source_give_its_power_or_else_only_its_spectrum():
    site, _, warnings = read(sources=layer(Point(0, 50), Point(9, 50), sound_power=[None, 100], **FLAT))
    strengths = source_strengths(site.construction.sources)
    assert 10 * np.log10(strengths.power) == pytest.approx([FLAT_TOTAL, 100], abs=1e-3)
    for shares in strengths.spectrum:
        assert 10 * np.log10(shares) == pytest.approx(80 + A_WEIGHTS - FLAT_TOTAL, abs=1e-3)
    assert "only the shape" in warnings
