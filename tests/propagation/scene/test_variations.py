import numpy as np
import pytest
import shapely

from gisnoise._mapping.job import Run, load_job
from gisnoise._propagation.engine import compute_levels
from tests.barriers.roadsides import project, road
from tests.propagation.construction_sites import frame

WALLS = [[(20, 6), (90, 6)], [(100, 6), (180, 6)], [(20, -6), (180, -6)]]
POINTS = ([60, 100, 140], [30, 25, -40], [1.2, 12, 4])


def scene_of(form, heights=()):
    # The far road comes first, so that cropping the scene renumbers the near one.
    roads = [road([(0, 9000), (200, 9000)], road="B", width=10, **form), road(width=10, **form)]
    walls = [(line, {"height": height}) for line, height in zip(WALLS, heights, strict=False) if height]
    return load_job(None, project(roads, **({"barriers": frame(*walls)} if walls else {})), Run(1)).scene


@pytest.mark.parametrize("form", [{}, {"elevation": 4}, {"elevation": 8, "structure": "bridge"}])
def test_added_and_removed_barriers_give_the_levels_of_a_scene_built_so(form):
    heights = np.array([3.0, 0.0, 5.0])
    bare, built = scene_of(form), scene_of(form, heights)
    expected = compute_levels(built, *POINTS)
    assert (compute_levels(bare, *POINTS) - expected).max() > 1

    prepared = bare.with_candidate_barriers(shapely.linestrings(WALLS))
    for scene in (prepared, prepared.near((60, -40, 140, 30))):
        assert compute_levels(scene.with_barriers(heights), *POINTS) == pytest.approx(expected, abs=1e-6)
    assert compute_levels(built.without_barriers(), *POINTS) == pytest.approx(compute_levels(bare, *POINTS))

    tops, own = built.barrier_geometry()
    assert own.tolist() == [3, 5]
    assert shapely.get_z(shapely.get_point(tops, 0)) == pytest.approx(own + form.get("elevation", 0))
