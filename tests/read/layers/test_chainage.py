import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gisnoise._read.layers.chainage import Routes, format_chainage, parse_chainage
from gisnoise.settings.layers import RoadSettings
from tests.read.layers.base import ORIGIN, ROAD, frame, line


def routes(*lines, **chainage):
    roads = pd.DataFrame({"road": "A", "geometry": [shapely.LineString(xy) for xy in lines]})
    return Routes(roads, RoadSettings(chainage=chainage))


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("K12+345", 12345),
        ("ＺＫ０＋０５０.5", 50.5),
        ("12+005", 12005),
        ("k3", 3000),
        ("250", 250),
        ("-K0+020", -20),
        ("K1+2000", None),
        ("", None),
    ],
)
def test_parsing(text, metres):
    assert parse_chainage(text) == metres


def test_formatting():
    assert [format_chainage(metres) for metres in (12345.4, 999.6, 5, -20)] == [
        "K12+345",
        "K1+000",
        "K0+005",
        "-K0+020",
    ]


def test_chainage_side_and_point_round_a_corner():
    route = routes([(0, 0), (1000, 0)], [(1000, 500), (1000, 0)], A="K10+000")["a"]
    station = route.locate(1030, 200)
    assert (station.chainage, station.side, station.offset, station.row) == (11200, "right", 30, 1)
    assert route.point(10400, left=25) == pytest.approx((400, 25))
    assert route.end == 11500


def test_reverse_counts_from_the_other_end():
    station = routes([(0, 0), (1000, 0)], A={"start": 100, "reverse": True}).locate(300, 10)
    assert (station.chainage, station.side) == (800, "right")


@given(st.permutations(range(8)), st.sets(st.integers(0, 7), max_size=3))
def test_the_order_and_direction_of_features_do_not_matter(order, backwards):
    pieces = [[(100 * n, 0), (100 * n + 100, 0)][:: -1 if n in backwards else 1] for n in order]
    assert routes(*pieces)["A"].line.coords[:] == [(100 * n, 0) for n in range(9)]


def test_gaps_are_crossed_but_spurs_and_second_carriageways_are_not_followed():
    main = [(0, 0), (500, 0)], [(500, 0), (800, 0)], [(900, 0), (1200, 0)]
    route = routes(*main, [(500, 0), (500, 90)], [(1200, 20), (800, 20)], [(800, 20), (400, 20)])["A"]
    assert (route.line.length, list(route.rows)) == (1200, [0, 1, 2])


def test_a_ring_is_followed_all_the_way():
    ring = 500 * np.column_stack([np.cos(turn := np.linspace(0, 2 * np.pi, 361)), np.sin(turn)])
    assert routes(ring[:121], ring[120:241], ring[240:])["A"].line.length == pytest.approx(
        1000 * np.pi, abs=1
    )


def walls(folder, text):
    (folder / "walls.csv").write_text(text, encoding="utf-8")
    return {"file": "walls.csv"}


@pytest.mark.parametrize(
    "table",
    [
        "road,side,start,end,height\n滨江路,left,K5+400,K5+600,3",
        "序号,桩号范围,方位,高度(m)\n1,K5+400～K5+600,路左,3.0",
        "road,side,from,to,height\n滨江路,L,5600,5400,3 m",
    ],
)
def test_a_listed_barrier_equals_a_drawn_one(read, tmp_path, table):
    roads = (frame([ROAD], road="滨江路"), {"chainage": {"滨江路": "K5+000"}})
    listed = read(roads=roads, barriers=walls(tmp_path, table))
    drawn = read(barriers=frame([line((400, 3.75), (600, 3.75))], height=3))
    assert listed.site.barriers.geometry[0].equals(drawn.site.barriers.geometry[0])
    assert listed.levels == pytest.approx(drawn.levels, abs=0.01)


def test_listed_barriers_follow_the_width_or_their_offset(read, tmp_path):
    roads = frame([line((0, 0), (500, 0)), line((500, 0), (1000, 0))], road="A", width=[8, 20])
    table = walls(tmp_path, "road,side,start,end,height,offset\nA,right,400,600,3,\nA,两侧,0,100,2,15")
    barriers = read(roads=roads, barriers=table).site.barriers
    assert [(shapely.get_coordinates(wall) - ORIGIN).tolist() for wall in barriers.geometry] == [
        [[400, -4], [500, -4], [500, -10], [600, -10]],
        [[0, 15], [100, 15]],
        [[0, -15], [100, -15]],
    ]
    assert list(barriers["stands_on"]) == ["road", "auto", "auto"]


def test_the_faults_of_a_barrier_table_come_with_their_rows(refused, tmp_path):
    rows = "滨海路,left,0,100,3\n滨江路,left,K5+400,K5+600,3\n滨江路,north,0,100,3\n滨江路,left,0,,3"
    message = refused(barriers=walls(tmp_path, f"road,side,start,end,height\n{rows}"))
    for part in (
        'row 2: No road is called "滨海路"',
        "K0+000 to K1+000",
        '1 row (4): column "side"',
        "row 5",
    ):
        assert part in message


def test_chainage_of_an_unknown_road_is_refused(refused):
    assert "No road is called" in refused(roads=(frame([ROAD], road="A"), {"chainage": {"B": 5}}))


def test_barriers_of_roads_that_where_leaves_out_are_skipped(read, tmp_path):
    roads = frame([ROAD, line((0, 500), (900, 500))], road=["A", "B"])
    table = walls(tmp_path, "road,side,start,end,height\nB,left,0,100,3")
    assert read(roads=(roads, {"where": {"road": "A"}}), barriers=table).site.barriers.empty


def test_a_listed_barrier_in_the_median_is_warned_of(read, tmp_path):
    roads = frame([ROAD, line((990, 20), (0, 20))], road="A", oneway=True)
    table = walls(tmp_path, "road,side,start,end,height,offset\nA,both,0,300,3,\nA,left,400,700,3,26")
    assert (
        "1 row (2): the barrier stands between two carriageways" in read(roads=roads, barriers=table).warnings
    )


@pytest.mark.parametrize(
    ("header", "side", "length", "is_wrong"),
    [
        ("length", "left", 600, True),
        ("长度(m)", "left", 400, True),
        ("length", "both", 400, False),
        ("length", "left", 205, False),
        ("length (km)", "left", 0.2, False),
        ("length", "left", "see drawing", False),
    ],
)
def test_a_length_is_checked_against_the_chainages(read, tmp_path, header, side, length, is_wrong):
    table = walls(tmp_path, f"side,start,end,height,{header}\n{side},K0+200,K0+400,3,{length}")
    reading = read(barriers=table)
    assert reading.site.barriers.length[0] == pytest.approx(200)
    assert bool(reading.warnings) == (f"{length} m ≠ 200 m" in reading.warnings) == is_wrong
    assert not read(barriers=table | {"ignore": [header]}).warnings
