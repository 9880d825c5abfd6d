"""The foreign models' terms that no published value covers. Expected values are worked by hand."""

from math import log10

import numpy as np
import pytest

from gisnoise._emission.registry import chosen_model
from gisnoise._emission.settings import settings_used
from gisnoise.equations.decibels import sum_levels
from gisnoise.errors import InputError
from gisnoise.settings.method import MethodSettings
from tests.emission.roads import emit, prepare, total, warnings_of

FOREIGN = ("tnm", "cnossos", "crtn", "rls90", "asj2008")
MIX = [1000, 100, 100]


def gain(flow, speed, emission, **keys):
    return total(flow, speed, emission=emission, **keys) - total(flow, speed, emission=emission)


@pytest.mark.parametrize(
    ("keys", "at_60", "at_100"),
    [
        ({"emission": "tnm"}, 74.08, 79.41),
        ({"emission": "cnossos"}, 74.19, 78.42),
        ({"emission": "cnossos", "cnossos": {"edition": "2015"}}, 71.36, 75.45),
        ({"emission": "crtn"}, 72.99, 76.78),
        ({"emission": "rls90"}, 76.21, 78.73),
        ({"emission": "asj2008"}, 73.26, 77.69),
    ],
)
def test_mixed_traffic(keys, at_60, at_100):
    assert [total(MIX, speed, **keys) for speed in (60, 100)] == pytest.approx([at_60, at_100], abs=0.011)


@pytest.mark.parametrize(("name", "height"), list(zip(FOREIGN, (0.5, 0.05, 0.5, 0.5, 0), strict=True)))
def test_label_source_height_and_low_flow_law(name, height):
    emission = emit([100, 10, 10], 60, emission=name)
    assert "with HJ 2.4 propagation, not the national method" in str(emission.label)
    assert "HJ 2.4 传播计算" in emission.label.render("zh")
    assert emission.source_height == height
    assert not emission.near_slope.any()
    assert (emit([100, 10, 10], 60, emission=name, low_flow="class").near_slope == 5).all()
    used = settings_used(MethodSettings(emission=name))
    assert total(MIX, 60, **used) == total(MIX, 60, emission=name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FOREIGN)
def test_an_empty_road_and_a_tunnel_are_silent(name):
    assert total([0], emission=name) == -np.inf
    assert total(MIX, emission=name, structure="tunnel", surface="cobbles") == -np.inf


@pytest.mark.parametrize("name", FOREIGN)
def test_two_one_way_lines_equal_the_two_way_road(name):
    halves = [total(np.divide(MIX, 2), 60, emission=name, oneway=True) for _ in range(2)]
    assert sum_levels(halves) == pytest.approx(total(MIX, 60, emission=name))


@pytest.mark.parametrize("name", ["tnm", "cnossos", "rls90", "asj2008"])
def test_half_of_a_two_way_flow_climbs(name):
    halves = [total(np.divide(MIX, 2), 60, emission=name, oneway=True, gradient=slope) for slope in (6, -6)]
    assert sum_levels(halves) == pytest.approx(total(MIX, 60, emission=name, gradient=6))


@pytest.mark.parametrize(
    ("flow", "speed", "name", "keys", "expected"),
    [
        # Heavy truck at 50 km/h: 74.564 dB from the tyres, with 74.298 cruising or 80 at full throttle.
        ([0, 0, 100], 50, "tnm", {"gradient": 1.5, "oneway": True}, 81.092 - 77.443),
        ([0, 0, 100], 50, "tnm", {"gradient": -5, "oneway": True}, 0),
        ([0, 0, 100], 50, "tnm", {"tnm": {"throttle": "full"}}, 81.092 - 77.443),
        ([0, 0, 100], 50, "tnm", {"junctions": True, "junction_distance": 50}, 10 * log10((1 + 2.317) / 2)),
        ([100, 100], 50, "tnm", {"gradient": 8}, 0),
        ([100], 120, "tnm", {"surface": "concrete"}, 3.520004 - 1.148546),
        ([100], 120, "tnm", {"surface": "ogac"}, -1.065026 - 1.148546),
        ([0, 0, 0, 0, 100], 50, "cnossos", {"gradient": 9, "surface": "NL01", "temperature": 0}, 0),
        (MIX, 60, "crtn", {"gradient": -5}, 0.94 * 1.5),
        (MIX, 60, "crtn", {"gradient": -5, "oneway": True}, 0.94 * 3.0103 - 3.0103),
        (MIX, 60, "crtn", {"surface": "low_noise"}, 0.94 * -2.5),
        (MIX, 60, "crtn", {"surface": "concrete"}, 0),
        (MIX, 75, "crtn", {"surface": "concrete"}, 0.94 * 3.222),
        (MIX, 90, "crtn", {"crtn": {"texture_depth": 7}}, 0.94 * 3.010),
        (MIX, 39, "rls90", {"surface": "paving_other"}, 3),
        (MIX, 40, "rls90", {"surface": "paving_even"}, 2.5),
        (MIX, 50, "rls90", {"surface": "concrete"}, 2),
        ([0, 0, 100], 30, "rls90", {"surface": "concrete"}, 1),
        (MIX, 60, "rls90", {"surface": "porous"}, 0),
        (MIX, 61, "rls90", {"surface": "low_noise"}, -3),
        ([100], 50, "asj2008", {"surface": "porous", "asj2008": {"surface_age": 9}}, -5.7 + 7.3),
        ([0, 100], 50, "asj2008", {"surface": "porous", "asj2008": {"surface_age": 9}}, -3.9 + 3.6),
        ([100], 100, "asj2008", {"surface": "porous", "asj2008": {"surface_age": 9}}, 3.2 - 10 + 6.4),
        ([0, 100], 40, "asj2008", {"surface": "porous_expressway"}, 5 - 5 * log10(60)),
        ([0, 100], 80, "asj2008", {"gradient": 6, "oneway": True}, 0.14 * 4 + 0.05 * 16),
        ([100], 80, "asj2008", {"gradient": 6}, 0),
        ([100], 40, "asj2008", {"junctions": True, "junction_distance": 20}, 35.6 - 20 * log10(40)),
        ([100], 80, "asj2008", {"junctions": True, "junction_distance": 20}, 0),
    ],
)
def test_corrections(flow, speed, name, keys, expected):
    assert gain(flow, speed, name, **keys) == pytest.approx(expected, abs=0.01)


def test_crtn_slows_only_speeds_that_were_not_given():
    # 20 % heavy on 5 %: (0.73 + 2.07 × 0.2) × 5 = 5.72 km/h.
    keys = {"emission": "crtn", "gradient": 5}
    derived = emit([800, 0, 200], design_speed=60, **keys)
    mean = np.nansum(derived.speed * derived.flow) / 1000
    assert sum_levels(derived.level[0, 0]) == pytest.approx(total([800, 0, 200], mean - 5.72, **keys))


@pytest.mark.parametrize("name", FOREIGN)
def test_one_junction_term_at_most(name):
    near = {"junctions": True, "junction_distance": 10}
    own = abs(gain(MIX, 45, name, **near)) > 0.1
    assert own == (name in ("tnm", "cnossos", "asj2008"))
    assert emit(MIX, 45, emission=name, **near).junctions_at_receivers != own
    assert gain(MIX, 45, name, junction_distance=10) == 0


def test_buses_and_motorcycles_keep_their_own_categories():
    emission = emit([0, 0, 0, 10, 10], 100, emission="tnm")
    assert emission.classes[3:] == ("bus", "motorcycle")
    assert emission.vehicle_level[0, 0, 3:] == pytest.approx([80.37, 83.59], abs=0.01)
    assert "no bus category" in warnings_of([0, 0, 0, 10], 60, emission="rls90")[0]


def test_asj_says_which_flow_it_used():
    labels = [str(emit(MIX, speed, emission="asj2008").label) for speed in (30, 50, [50, 30, 30])]
    assert [label.split("(")[1].split(")")[0] for label in labels] == [
        "non-steady flow", "steady flow", "steady and non-steady flow",
    ]  # fmt: skip


def test_tnm_spectrum_of_a_car_peaks_near_a_kilohertz():
    conditions = prepare([100], 100, emission="tnm")[1]
    frequencies, shares = chosen_model(MethodSettings(emission="tnm")).spectrum(conditions)
    assert shares.sum(axis=-1) == pytest.approx(np.ones((1, 1, 3)))
    assert 800 <= frequencies[shares[0, 0, 0].argmax()] <= 1600


@pytest.mark.parametrize(
    ("keys", "listed"),
    [
        ({"emission": "cnossos", "surface": "concrete"}, "REF, NL01"),
        ({"emission": "cnossos", "surface": "FR_R2"}, "NL14;"),
        ({"emission": "asj2008", "surface": "concrete"}, "dense, porous"),
        ({"emission": "tnm", "surfaces": {"asphalt": "SMA"}}, "average, DGAC, OGAC, PCC"),
        ({"emission": "crtn", "categories": {"bus": "coach"}}, "light, heavy"),
        ({"emission": "cnossos", "categories": {"large": 5}}, "1, 2, 3, 4a, 4b"),
    ],
)
def test_an_unknown_surface_or_category_lists_the_models_own(keys, listed):
    with pytest.raises(InputError, match=listed):
        emit(MIX, 60, **keys)


@pytest.mark.parametrize(
    ("flow", "speed", "keys", "words"),
    [
        (MIX, 135, {"emission": "tnm"}, "0 to 130"),
        (MIX, 15, {"emission": "cnossos"}, "20 to 130"),
        (MIX, 40, {"emission": "cnossos", "surface": "NL03"}, "on NL03 of 80 to 130"),
        ([30], 50, {"emission": "crtn"}, "at least 50 veh/h"),
        (MIX, 100, {"emission": "rls90"}, "truck speeds of 30 to 80"),
        (MIX, 80, {"emission": "asj2008", "asj2008": {"flow": "nonsteady"}}, "10 to 60"),
    ],
)
def test_one_warning_outside_the_stated_range(flow, speed, keys, words):
    (message,) = warnings_of(flow, speed, **keys)
    assert words in message
    assert "G1" in message


@pytest.mark.parametrize("name", FOREIGN)
def test_no_warning_inside_it(name):
    assert warnings_of(MIX, 60, emission=name) == []
