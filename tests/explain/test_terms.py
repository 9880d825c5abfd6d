"""The terms against hand calculations, and their sum against the map."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from gisnoise._common.diagnostics import SilentDiagnostics
from gisnoise._explain.breakdown import WEAK_ROADS, break_down_level
from gisnoise._explain.terms import ON_THE_WAY, TERMS
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.scene.build import build_scene
from gisnoise.settings.layers import RoadSettings
from gisnoise.settings.method import MethodSettings
from tests import scenes
from tests.propagation import construction_sites as sites
from tests.scenes import block, make_scene, road, wall


def terms_at(scene, x, y, height=1.2):
    return break_down_level(scene, x, y, height).terms.iloc[0]


def energy_sum(levels):
    return 10 * np.log10(np.sum(10 ** (0.1 * np.asarray(levels, float))))


def test_each_term_of_a_finite_road_is_the_standards():
    method = {"standard": "hj2.4-2021", "ground": "soft", "air_absorption": 2.8}
    row = terms_at(make_scene(road([(-100, 0), (300, 0)], 200, gradient=4.0), method=method), 0, 60)
    r = math.hypot(60, 0.7)
    theta = math.atan(100 / r) + math.atan(300 / r)
    expected = dict.fromkeys(TERMS, 0.0) | {
        "emission": 12.6 + 34.73 * math.log10(60),
        "flow": 10 * math.log10(200 / 60),
        "constant": -16,
        "correction": 2,
        "distance": 15 * math.log10(7.5 / r),
        "angle": 10 * math.log10(theta / math.pi),
        "ground": -scenes.soft_ground(r, 0.85),
        "air": -2.8 * (r - 7.5) / 1000,
        "r": r,
        "r_star": r,
        "theta": math.degrees(theta),
        "mean_height": 0.85,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, abs=0.005)
    assert (row["law"], row["vehicles"], row["speed"], row["share"]) == ("15 lg", 200, 60, 100)


def test_beyond_a_roads_end_r_is_still_the_perpendicular():
    row = terms_at(make_scene(road([(100, 0), (300, 0)])), 0, 60, 0.5)
    theta = math.degrees(math.atan(300 / 60) - math.atan(100 / 60))
    assert [row["r"], row["theta"], row["nearest"]] == pytest.approx(
        [60, theta, math.hypot(100, 60)], abs=0.01
    )


def test_inside_a_ring_the_angle_is_a_full_turn():
    ring = shapely.get_coordinates(shapely.Point(0, 0).buffer(100, 64))
    row = terms_at(make_scene(road(ring)), 0, 0, 0.5)
    assert [row["r"], row["theta"], row["angle"]] == pytest.approx([100, 360, 3.01], abs=0.3)


def test_a_wall_is_screening_and_replaces_the_ground():
    scene = make_scene(barriers=[wall([(-50_000, 5), (50_000, 5)], 3)], method={"ground": "soft"})
    breakdown = break_down_level(scene, 0, 30, 1.2)
    row, difference = breakdown.terms.iloc[0], scenes.path_difference((0, 0.5), (5, 3), (30, 1.2))
    assert row["screening"] == pytest.approx(-scenes.endless_wall(difference), abs=0.3)
    assert [row["ground"], row["buildings"]] == pytest.approx([0, 0], abs=1e-6)
    for ray in breakdown.rays[breakdown.rays["length"] < 1000].itertuples():
        delta = scenes.path_difference((0, 0.5), (ray.length / 6, 3), (ray.length, 1.2))
        assert [ray.length, ray.y, ray.altitude] == pytest.approx([math.hypot(ray.x, 30), 0, 0.5], abs=1e-6)
        assert ray.path_difference == pytest.approx(delta, abs=1e-4)
        assert ray.screening == pytest.approx(-10 * math.log10(3 + 20 * ray.fresnel))
    assert breakdown.rays["theta"].sum() == pytest.approx(180, abs=0.1)


@pytest.mark.parametrize("rule", ["diffraction", "housing", "rows"])
def test_houses_are_booked_as_buildings_under_every_rule(rule):
    houses = [block(x, 20, x + 15, 30) for x in range(-400, 400, 20)]
    scene = make_scene(buildings=houses, method={"buildings": rule})
    row = terms_at(scene, 7, 50)
    assert row["screening"] == pytest.approx(0, abs=1e-6)
    assert row["buildings"] == pytest.approx(scenes.level(scene, 7, 50) - scenes.open_level(50), abs=0.01)
    assert row["buildings"] < -3


def test_trees_reflections_and_junctions_have_their_own_terms():
    assert terms_at(make_scene(road([(-1, 0), (1, 0)]), foliage=[block(-50, 10, 50, 50, 15)]), 0, 60)[
        "foliage"
    ] == pytest.approx(-0.05 * 40, abs=0.01)
    canyon = [block(-200, 10, 200, 20, 10), block(-200, -20, 200, -10, 10)]
    street = make_scene(road([(-200, 0), (200, 0)]), buildings=canyon, method={"reflections": "reflective"})
    assert terms_at(street, 0, 8)["reflection"] == pytest.approx(4 * 10 / 20, abs=0.01)
    crossing = make_scene(road(), road([(0, -500), (0, 500)]), method={"junctions": True})
    assert list(break_down_level(crossing, 30, 40, 1.2).terms["junction"]) == [2, 2]


def test_the_plan_has_the_shadow_of_a_house_where_geometry_puts_it():
    stretches = break_down_level(make_scene(buildings=[block(-10, 20, 10, 30)]), 0, 60, 1.2).stretches
    hidden = stretches[stretches["screening"] < -0.5][["x1", "x2"]].to_numpy()
    # The far corners, 30 m from the point and 10 m aside, shade 20 m to each side at 60 m.
    assert [hidden.min(), hidden.max()] == pytest.approx([-20, 20], abs=0.05)
    assert np.abs(stretches["x2"] - stretches["x1"]).sum() == pytest.approx(100_000, abs=1)


def test_sections_of_one_road_and_roads_without_a_name():
    scene = make_scene(
        road([(-900, 0), (0, 0)], 1000, road="G1"),
        road([(0, 0), (900, 0)], 800, road="G1"),
        road([(-900, 300), (900, 300)], 500),
    )
    breakdown = break_down_level(scene, 40, 50, 1.2)
    rows = breakdown.terms[["source", "section", "vehicles"]].to_numpy().tolist()
    assert rows == [["G1", 1, 800], ["G1", 2, 1000], ["#feature 2", 1, 500]]
    assert breakdown.sources["level"][0] == pytest.approx(energy_sum(breakdown.terms["level"][:2]))


def test_roads_too_faint_to_trace_share_one_row_without_terms():
    lanes = [road([(x, 600), (x, 620)], 1, road=f"lane {x}") for x in range(-200, 200, 20)]
    scene = make_scene(road(road="G1"), *lanes, buildings=[block(-10, 20, 10, 30)])
    breakdown = break_down_level(scene, 30, 15, 1.2)
    faint = breakdown.terms[breakdown.terms["source"] == WEAK_ROADS]
    assert len(faint) == 1 and faint[list(TERMS)].isna().all(axis=None)
    assert energy_sum(breakdown.terms["level"]) == pytest.approx(scenes.level(scene, 30, 15), abs=1e-6)
    assert set(breakdown.rays["source"]) == set(breakdown.terms["source"]) - {WEAK_ROADS}


def test_a_road_counts_only_in_the_scenarios_in_which_it_is_heard():
    scene = make_scene(road(flow=[3000, 1, 0]))
    assert list(break_down_level(scene, 0, 100, 1.2).terms["scenario"]) == ["s0", "s1"]
    assert list(break_down_level(scene, 0, 1500, 1.2).terms["scenario"]) == ["s0"]
    assert break_down_level(scene, 0, 5000, 1.2).sources.empty


def town(random, method):
    """Crossing roads of every form, with all that can stand between them."""

    def box(size, **columns):
        x, y = random.uniform(-150, 150, 2)
        return block(x, y, *(x, y) + random.uniform(0.3, 1, 2) * size, random.uniform(3, 20), **columns)

    forms = [{}, {"elevation": 4.0}, {"elevation": -4.0}, {"elevation": 7.0, "structure": "bridge"}]
    roads = [
        road(random.uniform(-400, 400, (3, 2)), [1, 1], lanes=4.0, width=15.0, gradient=3.0, **forms[form])
        for form in random.integers(0, 4, 3)
    ]
    roads += [
        road([(-200, 0), (200, 0)], [1, 1], road="A"),
        road([(0, -90), (0, 90)], [1, 1], correction=2.0),
    ]
    roads += [road([(-900, 1400), (900, 1400)], [1, 1], road="far")]
    site = scenes.make_site(
        roads,
        [*(box(25) for _ in range(25)), block(60, 8, 200, 18), block(60, -18, 200, -8)],
        [wall(random.uniform(-150, 150, (2, 2)), 4) for _ in range(2)],
        [box(150, soft=random.random())],
        [box(120)],
        scenes.terrain(lambda x, y: 6 * np.sin(x / 70) * np.cos(y / 90), 30)
        if random.random() < 0.5
        else None,
    )
    flow = random.choice([0, 20, 150, 900], site.traffic.flow.shape) * [1, 1, 1, 0.1, 0.1]
    traffic = replace(site.traffic, flow=flow, speed=random.uniform(40, 100, flow.shape))
    return build_scene(replace(site, traffic=traffic), method, SilentDiagnostics(), RoadSettings())


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [{"standard": name} for name in ("hj2.4-2021", "hj2.4-2009", "jtg-b03-2006", "jtj005-96")]
    + [{"emission": name} for name in ("tnm", "cnossos", "crtn", "rls90", "asj2008")],
    ids=lambda model: "".join(model.values()),
)
@pytest.mark.parametrize("rule", ["diffraction", "housing", "rows", "none"])
def test_the_terms_add_up_to_the_mapped_level(model, rule, seed=1):
    random = np.random.default_rng([seed, *f"{model}{rule}".encode()])
    layout = str(random.choice(["carriageways", "centreline", "lanes"]))
    method = MethodSettings(
        **model, buildings=rule, junctions=True, reflections="reflective", source_lines=layout
    )
    scene = town(random, method)
    points = random.uniform([-120, -120, 0], [120, 120, 12], (20, 3))
    x, y, height = points[~inside_buildings(scene, *points.T)][0]
    breakdown = break_down_level(scene, x, y, height)
    for scenario, mapped in zip(scene.scenarios, compute_levels(scene, x, y, height)[0], strict=True):
        terms, sources = (t[t["scenario"] == scenario.name] for t in (breakdown.terms, breakdown.sources))
        traced, named = terms[terms["source"] != WEAK_ROADS], sources[sources["source"] != WEAK_ROADS]
        np.testing.assert_allclose(traced[list(TERMS)].to_numpy().sum(axis=1), traced["level"], atol=1e-6)
        np.testing.assert_allclose(named[["free_field", *ON_THE_WAY]].sum(axis=1), named["level"], atol=1e-6)
        assert energy_sum(terms["level"]) == pytest.approx(mapped, abs=0.001)
        assert energy_sum(sources["level"]) == pytest.approx(mapped, abs=0.001)
        assert (traced[["ground", "air", "screening", "buildings", "foliage"]] < 1e-6).all(axis=None)
        # The rays lack only the faint lines.
        assert energy_sum(breakdown.rays[f"level_{scenario.name}"].dropna()) == pytest.approx(mapped, abs=0.1)


def works_terms(job, x, y):
    return break_down_level(job.scene, x, y, 1.5, job.site.construction.sources).terms.set_index("source")


def test_a_machine_term_by_term():
    machines = sites.frame(
        ((0, 0), {"name": "pile driver", "level": 97, "count": 4, "usage": 0.5}),
        ((110, 50), {"name": "pump", "level": 80, "count": 1, "usage": 1}),
    )
    job = sites.job(machines, {"ground": "soft", "air_absorption": 2.8})
    terms = works_terms(job, 110, 0)
    expected = dict.fromkeys(TERMS, 0.0) | {
        "emission": 97,
        "flow": 10 * math.log10(2),
        "distance": -20 * math.log10(110 / 5),
        "air": -2.8 * 0.105,
        "ground": -scenes.soft_ground(110, 1.5),
    }
    assert terms.loc["pile driver", list(TERMS)].to_dict() == pytest.approx(expected, abs=0.001)
    assert energy_sum(terms["level"]) == pytest.approx(sites.level(job, 110), abs=1e-6)


def test_a_hoarding_screens_a_machine_instead_of_the_ground():
    fence = sites.frame(([(10, -2000), (10, 2000)], {"height": 4}))
    row = works_terms(sites.job(None, {"ground": "soft"}, hoardings=fence), 60, 0).iloc[0]
    passing = sites.passing((0, 1.5), (10, 4), (60, 1.5))
    assert [row["screening"], row["ground"]] == pytest.approx([sites.decibels(passing), 0], abs=0.02)


def test_an_area_source_among_houses_and_trees_adds_up():
    job = sites.job(
        sites.frame((shapely.box(-30, -30, 0, 30), {"level": 85})),
        {"ground": "soft", "air_absorption": 2.8},
        buildings=sites.frame((shapely.box(20, 0, 30, 40), {"height": 9})),
        foliage=sites.frame((shapely.box(40, -90, 80, 90), {"height": 12})),
    )
    row = works_terms(job, 100, 0).iloc[0]
    assert row[list(TERMS)].sum() == pytest.approx(sites.level(job, 100), abs=1e-6)
    assert (row[["ground", "buildings", "foliage"]] < -1).all()
