"""A foreign emission through the commands that map."""

import pytest

from gisnoise import point_levels, profile
from tests.mapping.scenes import frame, line, receivers

FLOWS = {"small": 900, "large": 100, "speed": 45}


@pytest.mark.parametrize("name", ["tnm", "cnossos", "crtn", "rls90", "asj2008"])
def test_a_climbing_one_way_road_maps_as_its_profile(name):
    columns, method = FLOWS | {"oneway": True, "gradient": 5}, {"emission": name}
    roads = frame([line((-30_000, 0), (30_000, 0))], road=["G1"], **columns)
    table = point_levels(roads=roads, receivers=receivers((0, 20), (0, 150)), method=method)
    expected = profile(columns, method=method, distances=[20, 150]).levels["total"]
    assert table["contribution"].tolist() == pytest.approx(expected.tolist(), abs=0.05)
    assert table["method"].str.contains("not the national method").all()


@pytest.mark.parametrize("name", ["tnm", "cnossos", "crtn", "rls90", "asj2008"])
def test_a_junction_counts_once(name):
    roads = frame([line((-900, 0), (900, 0)), line((0, -900), (0, 900))], road=["a", "b"], **FLOWS)
    plain, near = (
        point_levels(roads=roads, receivers=receivers((20, 20)), method={"emission": name, "junctions": on})
        for on in (False, True)
    )
    gain = near["contribution"].item() - plain["contribution"].item()
    if name in ("crtn", "rls90"):
        assert gain == pytest.approx(3, abs=0.02)
    else:
        # Only the nearest 100 m emit more, so the gain is below that of a road that is all junction.
        whole, none = (
            profile(FLOWS, method={"emission": name}, distances=20, junction_distance=x) for x in (0, 500)
        )
        assert 0.1 < gain < whole.levels["total"].item() - none.levels["total"].item()
