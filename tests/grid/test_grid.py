import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gisnoise._grid.grid import plan_grid
from gisnoise.errors import InputError
from gisnoise.settings.maps import GridSettings
from tests.output.layers import centres

ROAD = [shapely.LineString([(500_000, 3_000_000), (501_000, 3_000_000)])]


@given(st.integers(0, 10_000), st.sampled_from([7.5, 10, 25]), st.sampled_from([16, 50]))
def test_a_cell_is_mapped_if_its_centre_is_within_the_buffer(seed, spacing, tile):
    random = np.random.default_rng(seed)
    corner = random.uniform(-400, 0, 2)
    sources = [
        *(shapely.LineString(corner + random.uniform(0, 700, (3, 2))) for _ in range(2)),
        shapely.Point(corner),
        shapely.box(*(corner + 400), *(corner + 800)),
    ]
    grid = plan_grid(sources, GridSettings(spacing=spacing, buffer=60, tile=tile))
    window = grid.frame.grown(2)
    points = shapely.points(*centres(window, spacing))
    expected = shapely.dwithin(shapely.GeometryCollection(sources), points, 60)
    np.testing.assert_array_equal(grid.mapped(window), expected)
    assert grid.count_cells() == expected.sum()


@pytest.mark.parametrize(
    ("spacing", "bounds", "expected"),
    [
        (10, (100, 200, 300, 250), (100, 200, 300, 250)),
        (10, (-103, 201, 299, 255), (-110, 200, 300, 260)),
        (0.1, (0.3, 0.7, 1.1, 2.3), (0.3, 0.7, 1.1, 2.3)),
    ],
)
def test_edges_lie_on_multiples_of_the_spacing(spacing, bounds, expected):
    grid = plan_grid(ROAD, GridSettings(spacing=spacing, bounds=bounds))
    assert grid.frame.bounds(spacing) == pytest.approx(expected)
    assert grid.count_cells() == grid.frame.rows * grid.frame.columns


def test_tiles_follow_a_diagonal_road_and_not_its_bounding_box():
    grid = plan_grid([shapely.LineString([(0, 0), (128_000, 128_000)])], GridSettings())
    assert len(grid.tiles) < 320  # The box holds 10,000.


@pytest.mark.parametrize(
    ("roads", "settings", "cure"),
    [
        (ROAD, {"spacing": 0.0001}, "spacing"),
        (ROAD, {"spacing": 1e-300}, "spacing"),
        (ROAD, {"spacing": 0.01}, "Increase `spacing` above"),
        (ROAD, {"bounds": (0, 0, 500_000, 500_000)}, "Increase `spacing` above 22 m"),
        ([shapely.LineString([(0, 0), (1000, 0), (1000, 5e6)])], {}, "stray vertex"),
    ],
)
def test_a_grid_beyond_the_limits_is_refused_with_the_cure(roads, settings, cure):
    with pytest.raises(InputError, match=cure):
        plan_grid(roads, GridSettings(**settings))
