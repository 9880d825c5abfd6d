"""`profile` and `compare` under the methods that have no closed formulas."""

import math

import numpy as np
import pytest

import gisnoise
from tests.propagation.construction_sites import frame

ROAD = {"lanes": 4, "speed": 80, "small": 900, "large": 120}
STILL = {"standard": "hj2.4-2009", "ground": "hard", "air_absorption": 0, "source_lines": "centreline"}


def totals(road=ROAD, **arguments):
    return gisnoise.profile(road, **arguments).levels["total"].to_numpy()


@pytest.mark.parametrize("propagation", ["iso9613-2", "cnossos", "rls19"])
def test_a_profile_gives_the_levels_of_a_map(propagation):
    method = {"propagation": propagation, "reflection_order": 1}
    mapped = gisnoise.point_levels(
        crs="local",
        roads=frame(([(-400, 0), (400, 0)], ROAD)),
        barriers=frame(([(-400, 12), (400, 12)], {"height": 3})),
        receivers=frame(*(((0, y), {"name": str(y), "height": 4}) for y in (30, 90))),
        method=method,
    )
    result = gisnoise.profile(
        ROAD, distances=[30, 90], heights=4, length=800, barrier_distance=12, barrier_height=3, method=method
    )
    assert result.levels["total"].tolist() == pytest.approx(mapped["contribution"].tolist(), abs=0.1)
    assert result.method == mapped["method"].iloc[0]


@pytest.mark.parametrize("site", [{}, {"barrier_distance": 10, "barrier_height": 3}, {"soft_share": 0.4}])
def test_with_nothing_to_reflect_the_engine_agrees_with_the_closed_formulas(site):
    closed, engine = (
        gisnoise.profile(ROAD, distances=[20, 200], method={"reflection_order": order}, **site)
        for order in (0, 1)
    )
    for column in ("small", "large"):
        assert engine.levels[column].tolist() == pytest.approx(closed.levels[column].tolist(), abs=0.1)
    assert engine.compliance["from_centreline"].tolist() == pytest.approx(
        closed.compliance["from_centreline"].tolist(), rel=0.03, abs=0.2
    )


def test_a_street_adds_the_two_mirrored_roads():
    street = totals(distances=10, street_height=20, street_width=40, method=STILL | {"reflection_order": 1})
    gain = 10 * math.log10(1 + 0.8 * (10 / 30 + 10 / 50))
    assert street - totals(distances=10, method=STILL) == pytest.approx([gain], abs=0.1)


def test_compare_sets_the_propagations_side_by_side():
    names = ["hj2.4", "iso9613-2", "rls19"]
    result = gisnoise.compare(ROAD, propagations=names, distances=[60])
    assert result.levels["method"].tolist() == [f"hj2.4-2021+{name}" for name in names]
    alone = np.concatenate([totals(distances=60, propagation=name) for name in names])
    assert result.levels["60"].tolist() == pytest.approx(alone.tolist())
    assert len(set(alone.round(1))) == 3
    assert result.plot("distance").axes


@pytest.mark.parametrize(
    "site",
    [{"angle": 90}, {"equivalent": True}, {"soft_share": 0.5}, {"street_height": 9, "street_width": 30}],
)
def test_surroundings_that_the_method_would_ignore_are_refused(site):
    with pytest.raises(gisnoise.InputError):
        gisnoise.profile(ROAD, propagation="rls19", **site)


def test_a_given_power_is_shown_as_such(tmp_path):
    frame(([(400_000, 3e6), (400_500, 3e6)], {"power": 80})).set_crs(32650).to_file(tmp_path / "roads.gpkg")
    (tmp_path / "project.toml").write_text('format = 1\n[roads]\nfile = "roads.gpkg"\n')
    result = gisnoise.profile(tmp_path / "project.toml", distances=75, method=STILL)
    assert result.method.startswith("Given sound power")
    assert result.levels["power"].tolist() == pytest.approx([80 - 11.76 - 10], abs=0.01)
    assert result.levels["small"].isna().all()
    assert "power" in repr(result).split("\n\n")[1]
    assert result.plot("spectrum").axes
