"""What follows from the choice of propagation: settings, emission, labels and warnings."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from shapely import LineString, Point, box

from gisnoise._cli import main
from gisnoise._emission.result import emission_table
from gisnoise._mapping.job import Run, load_job
from gisnoise.equations import bands
from gisnoise.settings import MethodSettings

NEW_METHODS = ("iso9613-2", "cnossos", "rls19")


def layer(*shapes, **columns):
    table = gpd.GeoDataFrame(pd.DataFrame(columns, index=range(len(shapes))), geometry=list(shapes))
    return {"file": table, "crs": "local"}


def along(y):
    return LineString([(0, y), (200, y)])


def job(method=None, **layers):
    layers = {"roads": layer(along(0), small=100, speed=60)} | layers
    return load_job(None, {"crs": "local", "method": method or {}, **layers}, Run())


def warnings(method=None, **layers):
    return job(method, **layers).run.diagnostics.messages


def test_air_absorption_by_band_is_that_of_the_published_cases():
    warm = [0.1, 0.3, 1.1, 2.8, 5.0, 9.0, 22.9, 76.6]  # ISO 9613-2, table 2.
    assert MethodSettings().band_absorption == pytest.approx(warm, abs=0.05)
    cool = [0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 116.9]
    assert MethodSettings(temperature=10).band_absorption == pytest.approx(cool, abs=0.05)
    doubled = MethodSettings(air_absorption=5.6).band_absorption
    assert doubled[3] == 5.6
    assert np.divide(doubled, MethodSettings().band_absorption) == pytest.approx(2, rel=0.001)


def test_power_per_metre_is_that_of_an_endless_line_over_a_half_space():
    assert bands.line_power_of_level(70.0) == pytest.approx(70 + 10 * np.log10(2 * 7.5), abs=0.001)
    assert bands.level_of_line_power(81.76) == pytest.approx(70)


@pytest.mark.parametrize(
    "flags",
    [
        "--propagation iso",
        "--reflection-order 3",
        "--set method.reflection_order=true",
        "--set method.reflection_order=1.5",
        "--set method.favourable=50",
        "--set method.ground_formula=general",
        "--set method.side_paths=sometimes",
    ],
)
def test_a_bad_value_exits_with_2(flags, tmp_path):
    (tmp_path / "project.toml").write_text('format = 1\n[roads]\nfile = "roads.shp"\n')
    result = CliRunner().invoke(main, ["points", str(tmp_path / "project.toml"), *flags.split()])
    assert result.exit_code == 2
    assert flags.replace("--set ", "").replace("=", " ").split()[0] in result.output


@pytest.mark.parametrize("standard", ["hj2.4-2021", "jtj005-96"])
@pytest.mark.parametrize("propagation", NEW_METHODS)
def test_the_chinese_distance_laws_and_terms_belong_to_hj24_alone(standard, propagation):
    keys = {"standard": standard, "junctions": True, "reflections": "reflective", "buildings": "rows"}
    own, other = job(keys), job(keys | {"propagation": propagation})
    assert own.scene.emission.near_slope.any() or np.isfinite(own.scene.emission.knee).any()
    emission, method = other.scene.emission, other.project.method.effective
    assert not emission.near_slope.any() and np.isinf(emission.knee).all()
    assert own.scene.emission.junctions_at_receivers and not emission.junctions_at_receivers
    assert (emission.level == own.scene.emission.level).all()
    assert (method.reflections, method.buildings) == ("off", "diffraction")


def test_reflections_replace_the_street_term():
    assert MethodSettings(reflections="reflective").effective.reflections == "reflective"
    assert MethodSettings(reflections="reflective", reflection_order=1).effective.reflections == "off"


def test_cnossos_emission_keeps_its_spectrum():
    # At 70 km/h a light vehicle has the powers AR and AP of table F-1 (2021).
    rolling = np.array([83.1, 89.2, 87.7, 93.1, 100.1, 96.7, 86.8, 76.2])
    propulsion = np.array([97.9, 92.5, 90.7, 87.2, 84.7, 88.0, 84.4, 77.1])
    energy = (10 ** (rolling / 10) + 10 ** (propulsion / 10)) * 10 ** (np.array(bands.A_WEIGHTS) / 10)
    emission = job({"emission": "cnossos"}, roads=layer(along(0), small=500, speed=70)).scene.emission
    assert emission.spectrum[0, 0] == pytest.approx(energy / energy.sum())


def test_tnm_lorries_are_deeper_than_cars_and_a_silent_road_has_a_spectrum_too():
    roads = layer(along(0), along(50), along(100), small=[500, 0, 0], large=[0, 500, 0], speed=60)
    cars, lorries, silent = job({"emission": "tnm"}, roads=roads).scene.emission.spectrum[:, 0]
    assert [cars.sum(), lorries.sum(), silent.sum()] == pytest.approx([1, 1, 1])
    assert cars.argmax() == 4
    assert lorries[:4].sum() > cars[:4].sum()


def test_a_given_power_has_one_row_in_the_emission_table():
    done = job(roads=layer(along(0), power=80, correction=-2))
    table = emission_table(done.scene.roads, done.scenarios, done.scene.emission)
    assert table[["class", "correction", "level"]].to_numpy().tolist() == [["power", -2, 66.24]]


@pytest.mark.parametrize(
    ("method", "roads", "sources"),
    [
        ({}, "HJ 2.4-2021", "HJ 2.4 point sources"),
        (
            {"reflection_order": 2},
            "HJ 2.4-2021 (reflection order 2)",
            "HJ 2.4 point sources (reflection order 2)",
        ),
        (
            {"propagation": "rls19"},
            "HJ 2.4-2021 emission with RLS-19 propagation (no reflections)",
            "Point sources with RLS-19 propagation (no reflections)",
        ),
        (
            {"emission": "cnossos", "propagation": "cnossos", "reflection_order": 1},
            "CNOSSOS-EU 2021 emission with CNOSSOS-EU propagation (reflection order 1)",
            "Point sources with CNOSSOS-EU propagation (reflection order 1)",
        ),
    ],
)
def test_results_name_their_emission_propagation_and_reflections(method, roads, sources):
    done = job(method, sources=layer(Point(0, 50), level=90))
    assert [done.label_of(scenario) for scenario in done.scenarios] == [roads, sources]


HOUSE = box(0, 30, 10, 40)


@pytest.mark.parametrize(
    ("method", "layers", "expected"),
    [
        ({"favourable": 0.8}, {}, "favourable has no effect"),
        ({"propagation": "cnossos", "ground_formula": "simple"}, {}, "ground_formula has no effect"),
        ({"side_paths": False}, {}, "side_paths has no effect"),
        ({"propagation": "rls19", "side_paths": True}, {}, "side_paths has no effect"),
        ({"propagation": "rls19", "ground": "hard"}, {}, "ground has no effect"),
        ({"propagation": "rls19", "humidity": 50}, {}, "humidity has no effect"),
        ({"propagation": "rls19"}, {"ground": layer(HOUSE, soft=1)}, "[ground] has no effect"),
        ({"propagation": "cnossos"}, {"foliage": layer(HOUSE, height=9)}, "[foliage] has no effect"),
        ({"propagation": "cnossos", "low_flow": "total"}, {}, "low_flow has no effect"),
        ({"propagation": "iso9613-2", "buildings": "rows"}, {}, "screen by diffraction"),
        (
            {"propagation": "iso9613-2"},
            {"barriers": layer(along(9), height=3, insulation=20)},
            "`insulation`",
        ),
        ({}, {"buildings": layer(HOUSE, height=9, absorption=0.3)}, "reflections are off"),
        (
            {"reflection_order": 1, "buildings": "housing"},
            {"buildings": layer(HOUSE, height=9)},
            "only barriers",
        ),
        ({"speed": "design"}, {"roads": layer(along(0), power=80)}, "speed has no effect"),
    ],
)
def test_what_has_no_effect_gets_one_warning(method, layers, expected):
    (message,) = warnings(method, **layers)
    assert expected in message


@pytest.mark.parametrize(
    "method",
    [
        {"propagation": "cnossos", "favourable": 0.8, "temperature": 10, "ground": "hard"},
        {"propagation": "iso9613-2", "ground_formula": "simple", "air_absorption": 3},
        {"propagation": "rls19", "emission": "cnossos", "temperature": 10},
    ],
)
def test_what_has_an_effect_gets_no_warning(method):
    assert warnings(method) == []


@pytest.mark.parametrize(
    ("offsets", "columns", "order", "is_unsafe"),
    [
        ((9, -9), {}, 0, True),
        ((9, -9), {"absorption": [0.8, 0.1]}, 0, True),
        ((9, -9), {"absorption": 0.8}, 0, False),
        ((9, -9), {}, 1, False),
        ((9, 15), {}, 0, False),
        ((35, -35), {}, 0, False),
    ],
)
def test_parallel_barriers_need_reflections(offsets, columns, order, is_unsafe):
    found = warnings({"reflection_order": order}, barriers=layer(*map(along, offsets), height=3, **columns))
    assert any("parallel barriers" in message for message in found) == is_unsafe


@pytest.mark.parametrize(
    ("other", "is_unsafe"), [(along(2), True), (along(30), False), (LineString([(200, 0), (400, 0)]), False)]
)
def test_a_road_under_a_deck_needs_reflections(other, is_unsafe):
    roads = layer(along(0), other, small=100, speed=60, structure=["bridge", "ground"], elevation=[8, 0])
    assert any("under a bridge deck" in message for message in warnings(roads=roads)) == is_unsafe
