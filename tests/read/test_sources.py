"""What the columns of a source mean."""

import math

import numpy as np
import pytest
import shapely
from pytest import approx

from gisnoise import InputError
from tests.propagation.construction_sites import frame, free, job, level, warnings


def one(shape=(0, 0), **columns):
    return job(frame((shape, columns)))


def test_the_check_values():
    assert level(job(), [110, 600]) == approx([70.2, 55.4], abs=0.05)


def test_distance_is_slant_and_the_level_stays_finite_at_the_source():
    assert level(job(), 30, height=41.5) == approx(free(50))
    assert level(job(), 0) == approx(free(1))


@pytest.mark.parametrize(
    ("columns", "at_50_m"),
    [
        ({"level": 80, "distance": 10}, 66.02),
        ({"equipment": "Loader"}, 75),
        ({"设备名称": "推土机"}, 68),
        ({"equipment": "concrete_mixer"}, 70),
        ({"equipment": "loader", "level": 80}, 60),
        ({"equipment": "crusher", "level": 80}, 60),
        ({"sound_power": 110}, 68.02),
        ({"源强/dB(A)": "90", "台数": 4}, 76.02),
        ({"level": 90, "usage": "25%"}, 63.98),
        ({"level": 90, "insulation": 15}, 55),
    ],
)
def test_ways_to_state_a_source(columns, at_50_m):
    assert level(one(**columns), 50) == approx(at_50_m, abs=0.01)


def test_users_add_and_change_equipment():
    sources = frame(
        ((0, 0), {"equipment": "打桩机", "phase": "a"}), ((0, 0), {"equipment": "挖机", "phase": "b"})
    )
    site = job({"file": sources, "equipment": {"打桩机": 105, "excavator": 84}})
    assert [level(site, 50, scenario=n) for n in (0, 1)] == approx([85, 64])


def test_a_default_level_serves_only_rows_that_say_nothing_else():
    rows = [{"equipment": "装载机"}, {"sound_power": 110}, {"equipment": "saw"}, {}]
    sources = frame(*(((0, 0), row | {"phase": f"p{n}"}) for n, row in enumerate(rows)))
    site = job({"file": sources, "defaults": {"level": 80}})
    assert [level(site, 50, scenario=n) for n in range(4)] == approx([75, 68.02, 60, 60], abs=0.01)
    assert site.site.construction.sources["name"][0] == "装载机"


def test_an_indoor_source():
    # R = 300·0.2/0.8 = 75; L1 = 100 + 10 lg(2/(4π·16) + 4/75) = 88.01; Lw = 88.01 − 21 + 10 lg 10 = 77.01.
    room = {"room_surface": 300, "absorption": 0.2, "wall_distance": 4, "opening": 10, "insulation": 15}
    assert level(one(sound_power=100, **room), 20) == approx(77.01 - 26.02 - 8, abs=0.01)


def test_an_area_has_three_laws():
    site = one(shapely.box(-157.08, -62.83, 157.08, 0), level=80)  # a/π = 20 and b/π = 100
    distances = [-30, 5, 20, 40, 100, 400]
    assert level(site, 0, distances) == approx([80, 80, 80, 76.99, 73.01, 60.97], abs=0.01)


def test_a_turned_area_far_from_the_origin_is_the_same():
    area = shapely.affinity.rotate(shapely.box(-157.08, -62.83, 157.08, 0), 30, origin=(0, 0))
    site = one(shapely.affinity.translate(area, 5e5, 3e6), level=80)
    assert level(site, 5e5 - 20, 3e6 + 40 * math.cos(math.pi / 6)) == approx(76.99, abs=0.01)


def test_a_machine_is_spread_over_its_area():
    strip = one(shapely.box(-500, -2, 500, 0), equipment="loader")
    x = np.linspace(-500, 500, 10_001)
    moving = 10 * np.log10(np.mean(10**9.5 * 25 / (x**2 + 31**2)))
    assert level(strip, 0, 30) == approx(moving, abs=0.4)
    assert level(strip, 0, 2000) == approx(95 - 20 * math.log10(400))
    halves = shapely.box(-9, -9, -1, 0) | shapely.box(1, -9, 9, 0)
    assert level(one(halves, equipment="loader"), 0, 500) == approx(55, abs=0.01)


@pytest.mark.parametrize(
    ("phase", "periods"),
    [
        ("night", ["night"]),
        ("Paving_Night", ["night"]),
        ("夜间施工", ["night"]),
        ("昼夜施工", ["day", "night"]),
        ("day and night", ["day", "night"]),
        ("first fortnight", ["day"]),
        ("非夜间", ["day"]),
    ],
)
def test_a_phase_named_after_the_night_is_judged_as_night(phase, periods):
    site = job(frame(((0, 0), {"level": 90, "phase": phase})))
    assert [each.period for each in site.scenarios] == periods
    assert site.scenarios[0].name == phase
    assert level(site, 50, scenario=len(periods) - 1) == approx(70, abs=0.01)


def test_phases_and_night_work_make_scenarios():
    site = job(
        frame(
            ((0, 0), {"level": 90, "phase": "土方", "night": "否"}),
            ((0, 0), {"level": 90, "phase": "土方；路面", "night": "是"}),
            ((0, 0), {"level": 80, "phase": None}),
        )
    )
    named = [(each.name, each.period) for each in site.scenarios]
    assert named == [("土方", "day"), ("土方_night", "night"), ("路面", "day"), ("路面_night", "night")]
    assert [level(site, 5, scenario=n) for n in range(4)] == approx([93.22, 90, 90.41, 90], abs=0.01)
    assert "every phase" in warnings(site)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"equipment": "excavater"}, 'Did you mean "excavator"'),
        ({"levle": 90}, 'has "levle"'),
        ({"name": "a"}, "no column `level`"),
        ({"equipment": None}, "Fill in one"),
        ({"level": "loud"}, "must be a number"),
        ({"level": 900}, "from 1 to 160"),
        ({"level": 90, "distance": -5}, "`distance`"),
        ({"level": 90, "usage": 50}, "from 0 to 1"),
        ({"level": 90, "sound_power": 110}, "Keep one"),
        ({"level": 90, "opening": 4, "insulation": 20}, "without `room_surface`"),
    ],
)
def test_faults_are_named(columns, message):
    with pytest.raises(InputError, match=message):
        one(**columns)


def test_a_phase_cannot_take_the_name_of_a_road_scenario():
    road = frame(([(0, 50), (100, 50)], {"small": 100, "speed": 60}))
    with pytest.raises(InputError, match="two scenarios would be called Day"):
        job(frame(((0, 0), {"level": 90, "phase": "Day"})), roads=road)


def test_a_hoarding_needs_a_phase_that_exists():
    with pytest.raises(InputError, match="no source has"):
        job(hoardings=frame(([(5, -5), (5, 5)], {"height": 3, "phase": "piling"})))
