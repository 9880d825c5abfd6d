"""The walls found, against an exhaustive search and a fresh calculation."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from pytest import approx

import gisnoise
from gisnoise._mapping.job import Run, load_job, make_job
from gisnoise._propagation.engine import compute_levels
from tests import scenes
from tests.barriers.roadsides import design, places, project, receiver, road
from tests.propagation.construction_sites import frame


def cheapest_single_wall(settings, length, heights):
    """The least area of all single walls, each tried in a scene of its own."""
    job = load_job(None, settings, Run())
    points = job.site.receivers

    def suffices(start, end, height):
        walls = scenes.layer([scenes.wall([(start, 4.75), (end, 4.75)], height)], "height", "stands_on")
        scene = make_job(job.project, replace(job.site, barriers=walls), job.run).scene
        levels = compute_levels(scene, points.geometry.x, points.geometry.y, points["height"], threads=1)
        return (10 * np.log10(10 ** (levels / 10) + 10**4.5) <= 60.005).all()

    least = np.inf
    for height in heights:
        # What a wall cannot do, no part of it can; so the ends only ever move on.
        start, end = 0, 10
        while end <= length:
            if start < end and suffices(start, end, height):
                least, start = min(least, (end - start) * height), start + 10
            else:
                end += 10
    return least


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flow", "receivers"),
    [
        (1000, [receiver(50, 20)]),
        (2500, [receiver(35, 15, height=4.2)]),
        (1500, [receiver(20, 18), receiver(70, 25, "flat", height=7.2)]),
    ],
)
def test_no_single_wall_is_much_cheaper(flow, receivers):
    settings = project([road([(0, 0), (100, 0)], small=flow)], receivers, design={"max_height": 4})
    found = gisnoise.design_barriers(**settings)
    assert set(found.receivers["status"]) == {"cured"}
    assert found.walls["area"].sum() <= 1.05 * cheapest_single_wall(settings, 100, [2, 2.5, 3, 3.5, 4])


def test_walls_keep_to_the_steps_and_stand_1_m_from_the_carriageway():
    roads = {"file": frame(road(small=3000)), "chainage": {"A": "K1+004"}}
    walls = gisnoise.design_barriers(**project() | {"roads": roads}).walls
    assert places(walls) == [("A", "left")]
    assert not (walls[["start", "end"]] % 10).any(axis=None)
    assert set(walls["height"]) <= set(np.arange(2, 6.5, 0.5))
    for wall in walls.itertuples():
        assert wall.geometry.bounds == approx((wall.start - 1004, 4.75, wall.end - 1004, 4.75))


def test_a_long_wall_has_no_holes():
    walls = design([road([(-2000, 0), (2000, 0)], small=4000)], [receiver(0, 40, floors=4)]).walls
    assert walls["length"].sum() > 300
    assert 10 not in walls["start"].to_numpy()[1:] - walls["end"].to_numpy()[:-1]


def test_far_receivers_get_walls_of_their_own_on_their_own_sides():
    walls = design([road([(0, 0), (5000, 0)])], [receiver(500, 20, "a"), receiver(4000, -20, "b")]).walls
    assert dict(zip(walls["protects"], walls["side"], strict=True)) == {"a": "left", "b": "right"}


def test_receivers_that_no_wall_helps_are_named_and_cost_nothing():
    others = [
        receiver(100, 20, "tower", height=28),
        receiver(100, 25, "market", background_day=61),
        receiver(215, 0, "road end"),
    ]
    loud = [road(small=4000)]
    found = design(loud, [receiver(), *others])
    assert dict(zip(found.unhelped["name"], found.unhelped["reason"], strict=True)) == {
        "tower": "height",
        "market": "background",
        "road end": "reach",
    }
    assert all(name in " ".join(found.warnings) for name in ("tower", "market", "road end"))
    assert found.receivers["status"].tolist() == ["cured", "unhelped", "unhelped", "unhelped"]
    assert found.walls["area"].sum() == design(loud).walls["area"].sum()

    # The sight line to the tower passes the wall 7.0 m up.
    needed = found.unhelped["height_needed"].iloc[0]
    assert 6.5 <= needed <= 9
    assert design(loud, others[:1], design={"max_height": needed}).unhelped.empty
    assert len(design(loud, others[:1], design={"max_height": needed - 0.5}).unhelped) == 1


@pytest.mark.parametrize("structure", ["ground", "bridge"])
@pytest.mark.parametrize("offset", [1, 8])
def test_a_wall_stands_on_a_raised_road(structure, offset):
    # From the ground, even the highest wall would end below the road.
    raised = road(small=3000, elevation=8, structure=structure)
    found = design([raised], [receiver(y=25, height=9.2)], design={"offset": offset})
    assert found.receivers["status"].tolist() == ["cured"]
    assert found.walls["area"].sum() == approx(
        design([road(small=3000)], [receiver(y=25)]).walls["area"].sum()
    )


def test_junctions_buildings_tunnels_and_gaps_stay_free():
    roads = [
        road([(0, 0), (150, 0)], small=2000),
        road([(150, 0), (160, 0)], small=2000, structure="tunnel"),
        road([(160, 0), (300, 0)], small=2000),
        road([(65, 0), (65, 200)], road="B", small=5),
    ]
    kiosk = shapely.box(132, 4, 136, 8)
    gaps = [{"road": "A", "start": "K0+082", "end": "K0+088"}]
    found = design(roads, [receiver(110, 30)], buildings=frame((kiosk, {"height": 1})), design={"gaps": gaps})
    assert found.receivers["status"].tolist() == ["cured"]
    free = shapely.union_all(
        [kiosk, *(shapely.box(a, -9, b, 9) for a, b in ((62, 68), (151, 159), (82, 88)))]
    )
    assert not found.walls.intersects(free).any()


def test_a_second_carriageway_gets_the_wall_and_the_chainage_of_the_first():
    roads = [road([(0, 0), (400, 0)], oneway=True), road([(399, 9), (0, 9)], oneway=True)]
    walls = design(roads, [receiver(200, 30)]).walls
    assert places(walls) == [("A", "left")]
    for wall in walls.itertuples():
        assert wall.geometry.bounds == approx((wall.start, 13.75, wall.end, 13.75))


def test_unnamed_roads_that_cross_all_get_walls():
    roads = [
        road([(-300, 0), (300, 0)], road=None, small=1500),
        road([(0, -200), (0, 200)], road=None, small=1500),
    ]
    found = design(roads, [receiver(40, 40)])
    assert found.receivers["status"].tolist() == ["cured"]
    assert len(places(found.walls)) == 2


def test_a_wall_follows_a_bend_without_a_chink():
    found = design([road([(0, 0), (100, 0), (190, -40)], small=2000)], [receiver(104, 20)])
    (wall,) = found.walls.geometry
    centreline = shapely.LineString([(0, 0), (100, 0), (190, -40)])
    assert wall.distance(centreline) == approx(4.75)
    assert wall.within(centreline.buffer(4.9))


def test_prices_change_the_choice():
    roads, upstairs = [road(small=2500)], [receiver(height=4.2)]
    assert design(roads, upstairs).walls["height"].max() < 5
    walls = design(roads, upstairs, design={"prices": {"2.5": 1000, "5": 1001}}).walls
    assert set(walls["height"]) == {5}
    assert walls["cost"].sum() == approx(1001 * walls["length"].sum())


def test_margin_and_least_length():
    assert 56 < design(design={"margin": 3}).receivers["predicted"].item() <= 57
    assert design().walls["length"].item() < 80
    assert design(design={"min_length": 80}).walls["length"].item() == approx(80)


def test_an_existing_wall_counts():
    found = design(barriers=frame(([(0, 5), (200, 5)], {"height": 3})))
    assert found.walls.empty
    assert found.receivers["status"].tolist() == ["within"]


def test_every_facade_point_is_cured_where_there_are_no_receivers():
    settings = project([road(small=2000)], buildings=frame((shapely.box(60, 25, 140, 35), {"height": 3})))
    del settings["receivers"]
    settings["assessment"] = {"zone": "2", "strips": False, "background_day": 45}
    walls = gisnoise.design_barriers(**settings).walls
    front = frame(*(((x, 24), {}) for x in range(65, 140, 10)))
    assert gisnoise.point_levels(**settings, receivers=front)["exceedance"].min() > 0
    assert gisnoise.point_levels(**settings, receivers=front, barriers=walls)["exceedance"].max() == 0
