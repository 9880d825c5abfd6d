"""CRTN, RLS-90 and ASJ in full. Expected values are worked by hand from each model's formulas."""

from math import asinh, exp, hypot, log10, sqrt

import numpy as np
import pandas as pd
import pytest

from gisnoise import profile
from gisnoise.equations import asj, crtn
from tests.mapping.scenes import road as drawn_road

ROAD = {"small": 900, "large": 100, "speed": 80, "width": 7}
# 42.2 + 30 + 33 lg 126.25 + 10 lg 1.625 − 68.8
BASIC = 74.849


def own(name, distance, height, road=None, method=None, **keys):
    method = {"emission": name, "ground": "hard"} | (method or {})
    return profile(
        ROAD | (road or {}), method=method, propagation="own", distances=distance, heights=height, **keys
    )


def value(column, *arguments, **keys):
    return own(*arguments, **keys).levels[column].to_numpy().squeeze()


@pytest.mark.parametrize(
    ("distance", "height", "keys", "change"),
    [
        (13.5, 0.5, {}, 0),
        (5, 0.5, {}, 10 * log10(13.5 / 7.5)),
        (108, 81.5, {"soft_share": 1}, -10),
        (135, 0.5, {"soft_share": 0.9}, -10 + 5.2 * log10(3 / 135)),
        (135, 0.5, {"soft_share": 0.09}, -10),
        (135, 4.5, {"soft_share": 0.5}, -10.002 + 2.6 * log10(13.5 / 135)),
        (13.5, 0.5, {"angle": 45}, -6.021),
        (13.5, 0.5, {"facade": True, "opposite_share": 0.5}, 2.5 + 0.75),
        (13.5, 0.5, {"road": {"gradient": 4, "surface": "pervious"}}, 1.2 - 3.5),
        (13.5, 0.5, {"road": {"gradient": -4, "oneway": True}}, 0),
        (13.5, 0.5, {"road": {"small": 90, "large": 10}}, -10 - 16.6 * log10(30 / 13.5) * log10(0.5) ** 2),
        (30, 0.5, {"road": {"small": 90, "large": 10}}, -10 - 10 * log10(30 / 13.5)),
        # δ = 2 × 13 − 24 = 2 m; the ground's 4.7 dB is not added.
        (24, 0.5, {"barrier_distance": 12, "barrier_height": 5.5, "soft_share": 1}, -2.499 - 18.163),
        # Far above the wall's shadow, the ground attenuates more.
        (135, 4.5, {"barrier_distance": 130, "barrier_height": 0.5, "soft_share": 1}, -10.002 - 5.2),
        (17, 0.5, {"road": {"width": 14}}, 0),
        (19.5, 0.5, {"road": {"width": 19, "median": 5}}, 0),
        (23.5, 0.5, {"road": {"width": 27, "median": 13}}, 10 * log10(0.5 + 0.5 * 13.5 / 33.5)),
    ],
)
def test_crtn_terms(distance, height, keys, change):
    table = own("crtn", distance, height, **keys).levels
    assert table["l10"].item() == pytest.approx(BASIC + change, abs=0.005)
    assert table["total"].item() == pytest.approx(0.94 * (BASIC + change) + 0.77, abs=0.005)


def test_crtn_barrier_curves_meet_their_limits():
    detours = np.array([-2, -0.999, -1.01e-4, 0, 1.01e-3, 15.8, 50])
    assert crtn.barrier_correction(detours) == pytest.approx([0, 0, -5, -5, -5, -30, -30], abs=0.4)


def test_crtn_converts_quiet_nights_only_on_request():
    road = {"night": {"small": 90, "large": 10}}
    l10 = BASIC - 10 - 10 * log10(30 / 13.5)
    day, night = value("total", "crtn", 30, 0.5, road, {"crtn": {"quiet_nights": True}})
    assert night == pytest.approx(0.57 * l10 + 24.46, abs=0.005)
    assert value("total", "crtn", 30, 0.5, road) == pytest.approx([day, 0.94 * l10 + 0.77], abs=0.005)


def test_crtn_takes_a_peak_of_the_night_for_night(tmp_path):
    (tmp_path / "project.toml").write_text('format = 1\nroads.file = "replaced.gpkg"')
    periods = ["day", "夜间高峰", "23:00-24:00", "morning peak", "night peak"]
    table = pd.DataFrame(
        {"period": periods, "small": [90] * 4 + [900], "large": [10] * 4 + [100], "speed": 80}
    )
    levels = profile(
        tmp_path / "project.toml",
        roads=drawn_road(width=7),
        traffic=table,
        method={"emission": "crtn", "ground": "hard", "crtn": {"quiet_nights": True}},
        propagation="own",
        distances=30,
        heights=0.5,
    ).levels
    l10 = BASIC - 10 - 10 * log10(30 / 13.5)
    usual, quiet, busy = 0.94 * l10 + 0.77, 0.57 * l10 + 24.46, 0.94 * (l10 + 10) + 0.77
    totals = levels.set_index("scenario")["total"][periods].tolist()
    assert totals == pytest.approx([usual, quiet, quiet, usual, busy], abs=0.005)


def test_rls90_gives_its_emission_level_at_25_m():
    # The standard's worked example: 63.0 dB for 140 vehicles, 20 % trucks.
    road = {"small": 112, "large": 28, "speed_small": 100, "lanes": 1}
    assert value("total", "rls90", 24.75, 4, road, {"ground": "soft"}) == pytest.approx(63.0, abs=0.2)


def test_rls90_halves_the_traffic_on_the_outer_lanes():
    def term(slant):
        return 10 ** (0.1 * (15.8 - 10 * log10(slant) - 0.0142 * slant**0.9))

    change = value("total", "rls90", 20, 0.5, {"lanes": 4, "width": 16}) - value(
        "total", "rls90", 20, 0.5, {"lanes": 1}
    )
    assert change == pytest.approx(10 * log10((term(14) + term(26)) / 2 / term(20)))


def test_rls90_barrier_replaces_the_ground():
    weather = exp(-sqrt(13 * 13 * 24 / 4) / 2000)
    screened = value(
        "total", "rls90", 24, 0.5, {"lanes": 1}, soft_share=1, barrier_distance=12, barrier_height=5.5
    )
    loss = value("total", "rls90", 24, 0.5, {"lanes": 1}) - screened
    assert loss == pytest.approx(7 * log10(5 + 76 / 1.4 * 2 * weather**2))


@pytest.mark.parametrize("height", [4, 9.5])
def test_rls90_sections_agree_with_its_long_lane(height):
    arguments = ("total", "rls90", [7.5, 15, 25, 50, 100, 200], height, {"lanes": 1}, {"ground": "soft"})
    assert value(*arguments, length=1e5) == pytest.approx(value(*arguments), abs=0.35)


def test_rls90_keeps_the_junction_penalty_out_of_laeq():
    table = own("rls90", 30, 4, junction_distance=0, street_height=10, street_width=20).levels
    assert table["total"].item() == pytest.approx(value("total", "rls90", 30, 4) + 2)
    assert table["rating"].item() == pytest.approx(table["total"].item() + 3)


def asj_by_hand(distance, height, wall=None, length=20_000):
    """One lane, as points 0.5 m apart."""
    along = np.arange(0.25 - length / 2, length / 2, 0.5)
    run = np.hypot(distance, along)
    r, k = np.hypot(run, height), np.hypot(run, height) / 1000
    level = -8 - 20 * np.log10(r) - 6.84 * k + 2.01 * k**2 - 0.345 * k**3
    if wall:
        share = wall[0] / distance
        y = 0.85 * (np.hypot(run * share, wall[1]) + np.hypot(run * (1 - share), wall[1] - height) - r)
        level += [-20 - 10 * log10(each) if each >= 1 else -5 - 17 * asinh(each**0.414) for each in y]
    vehicles = 900 * 10**4.67 + 100 * 10**5.32
    return 10 * log10((10 ** (level / 10)).sum() * vehicles * 80**3 * 0.5 / 80_000)


@pytest.mark.parametrize(
    ("distance", "keys", "hand"),
    [
        (10, {}, {}),
        (200, {}, {}),
        (50, {"length": 120}, {"length": 120}),
        (30, {"barrier_distance": 5, "barrier_height": 5}, {"wall": (5, 5)}),
    ],
)
def test_asj_sums_its_point_sources(distance, keys, hand):
    assert value("total", "asj2008", distance, 1.2, {"lanes": 1}, **keys) == pytest.approx(
        asj_by_hand(distance, 1.2, **hand), abs=0.02
    )


@pytest.mark.parametrize(
    ("ground", "heights", "expected"),
    [
        ("soft_field", (2, 2), -20 * log10(500 / (35.1 * 2**2.09))),
        ("grass", (1, 1), -(6.98 * sqrt(0.463) + 9.85) * log10(500 / 23.8)),
        ("grass", (0.5, 1.5), -(6.98 * sqrt(0.463) + 9.85) * log10(500 / 18.0075)),
        ("firm_soil", (0, 0), -7.81208 * log10(500 / (18.6 * 1.1**2.3 * 10 ** (-0.5 * 0.517)))),
        ("firm_soil", (8, 8), 0),
    ],
)
def test_asj_ground_formulas(ground, heights, expected):
    assert asj.ground_correction(ground, 500, *heights) == pytest.approx(expected)


def test_asj_ground_begins_at_the_roads_edge():
    # So short a road is one point. The path is 0.2 m high at the edge, and 2 m at the receiver.
    arguments = ("total", "asj2008", 100, 2, {"lanes": 1, "width": 20})
    loss = value(*arguments, length=1, soft_share=1) - value(*arguments, length=1)
    assert loss == pytest.approx(asj.ground_correction("grass", 0.9 * hypot(100, 2), 0.2, 2), abs=0.001)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["crtn", "rls90", "asj2008"])
def test_levels_are_finite_everywhere_and_labelled(name):
    keys = {"barrier_distance": 10, "barrier_height": 3, "soft_share": 1}
    found = own(name, [0.1, 1.75, 3.5, 10, 10.01, 5000], [0, 0.5, 3, 100], {"night": {"small": 0}}, **keys)
    assert np.isfinite(found.levels.query("scenario == 'day'")["total"]).all()
    assert found.levels.query("scenario == 'night'")["total"].isna().all()
    assert found.method.endswith("with its own propagation")
