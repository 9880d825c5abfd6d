import pytest
from shapely import LineString

from gisnoise._read.traffic.read import road_values

TABLE = "road,small,lanes|*,1000,4"


def east(y, start=0, end=500):
    return LineString([(start, y), (end, y)])


def west(y, start=0, end=500):
    return east(y, start, end).reverse()


@pytest.fixture
def lay(read):
    def lay_lines(lines, names=None, oneway=True, table=TABLE, **settings):
        names = names or ("A",) * len(lines)
        return read(table, names=names, ours={"geometry": lines, "oneway": oneway}, **settings)

    return lay_lines


@pytest.mark.parametrize(
    ("lines", "names", "expected"),
    [
        ([east(0), west(20)], None, [500, 500]),
        ([east(0), west(20, 0, 100), west(20, 100, 500)], None, [500, 500, 500]),
        ([east(0), east(20)], None, [500, 500]),
        ([east(0), west(100)], None, [500, 500]),
        ([east(0), west(20)], ("", ""), [500, 500]),
        ([east(0), west(100)], ("A", "B"), [1000, 1000]),
        ([east(0), east(20)], ("A", "B"), [1000, 1000]),
        ([east(0), west(0, 500, 1000)], None, [1000, 1000]),
        ([east(0), LineString([(250, 200), (250, -200)])], None, [1000, 1000]),
        ([east(0), west(0)], None, [500, 500]),
        ([east(0), east(0)], None, [1000, 1000]),
        ([east(0)], None, [1000]),
    ],
)
def test_the_carriageways_of_one_road_share_its_row(lay, lines, names, expected):
    reading = lay(lines, names)
    assert reading.traffic.flow[:, 0, 0].tolist() == expected
    assert len(reading.warnings) == (500 in expected)


def test_they_share_its_lanes_too(lay):
    reading = lay([east(0), west(20), east(900)])
    assert road_values(reading.project, reading.attributes, reading.roads)["lanes"].tolist() == [2, 2, 4]


def test_flows_by_direction_are_left_alone(lay):
    lines = [east(0), west(20)]
    assert lay(lines, pairs="each").traffic.flow[:, 0, 0].tolist() == [1000, 1000]
    assert lay(lines, ("A", "B"), table="road,small|A,7|B,9").traffic.flow[:, 0, 0].tolist() == [7, 9]


def test_a_pair_that_is_not_marked_one_way_warns(lay):
    reading = lay([east(0), west(20), east(900)], oneway=False)
    assert reading.traffic.flow[:, 0, 0].tolist() == [1000, 1000, 1000]
    assert reading.warnings[0].startswith("2 lines run beside another")


def test_unmarked_pairs_can_be_found(lay):
    reading = lay([east(0), east(20), east(900)], oneway=False, pairs="find")
    assert reading.traffic.flow[:, 0, 0].tolist() == [500, 500, 1000]
    values = road_values(reading.project, reading.attributes, reading.roads)
    assert values["oneway"].tolist() == [True, True, False]
