"""A new wall reflects the road's sound to the other side."""

import math

import pytest

import gisnoise
from tests.barriers.roadsides import design, project, receiver

METHOD = {"ground": "hard", "reflection_order": 1}
FEW = {"prices": {"3": 3000}}


@pytest.fixture(scope="module")
def houses():
    """One house over its limit, and one opposite that is 0.5 dB below its own."""
    opposite = receiver(y=-70, name="opposite")
    level = gisnoise.point_levels(**project(receivers=[opposite]))["contribution"].iloc[0]
    assert level < 59.4
    background = 10 * math.log10(10**5.95 - 10 ** (level / 10))
    return [receiver(y=14), receiver(y=-70, name="opposite", background_day=background)]


def test_the_house_opposite_gets_a_wall_too(houses):
    result = design(receivers=houses, method=METHOD, design=FEW)
    assert set(result.walls["side"]) == {"left", "right"}
    assert result.receivers["status"].tolist() == ["cured", "within"]


def test_where_it_cannot_have_one_it_is_named(houses):
    gap = {"road": "A", "side": "right", "start": "K0+000", "end": "K0+200"}
    result = design(receivers=houses, method=METHOD, design=FEW | {"gaps": [gap]})
    assert result.receivers["reduction"].iloc[1] < -0.5
    assert any("reflect sound" in text and "opposite" in text for text in result.warnings)


@pytest.mark.parametrize(("extra", "absorption"), [(10, 0.95), (50_000, 0.1)])
def test_absorptive_panels_are_taken_where_they_are_cheaper_than_a_second_wall(houses, extra, absorption):
    offer = FEW | {"panels": "auto", "absorption": 0.95, "absorptive_cost": extra}
    walls = design(receivers=houses, method=METHOD, design=offer).walls
    assert set(walls["absorption"]) == {absorption}
    price = 3000 + 3 * extra * (absorption > 0.5)
    assert walls["cost"].sum() == pytest.approx(walls["length"].sum() * price)


def test_with_reflections_off_a_wall_that_faces_a_house_gets_a_warning(houses):
    for panels, warned in (("reflective", True), ("absorptive", False)):
        warnings = design(receivers=houses, design=FEW | {"panels": panels}).warnings
        assert any("a new barrier across the road: opposite." in text for text in warnings) == warned
