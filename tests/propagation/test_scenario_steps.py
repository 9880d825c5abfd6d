"""Each scenario gives what it gives alone, wherever its emission steps."""

import numpy as np
import pandas as pd
import pytest

import gisnoise
from tests.mapping.scenes import frame, line, receivers

STRAIGHT = [((-1000, 0), (0, 0)), ((0, 0), (400, 0)), ((400, 0), (1000, 0))]
RING = [((0, 0), (400, 0), (400, 200)), ((400, 200), (400, 400), (0, 400)), ((0, 400), (0, 0))]
FLOWS = {"day": (1500, 1500, 1500), "evening": (1500, 1400, 350), "night": (400, 0, 400)}


@pytest.mark.parametrize(
    ("parts", "form"),
    [
        (STRAIGHT, {}),
        (RING, {}),
        (STRAIGHT, {"structure": "bridge", "elevation": 8}),
        (STRAIGHT, {"elevation": -4}),
        (STRAIGHT, {"elevation": 5}),
    ],
)
def test_a_scenario_does_not_depend_on_the_others(parts, form):
    roads = frame([line(*part) for part in parts], road=list("ABC"), **form)
    places = receivers((150, 15), (-40, 60), (430, 30), (-20, 380), (700, -25))

    def levels(*periods):
        rows = [
            {"road": road, "period": period, "small": flow, "speed": 60}
            for period in periods
            for road, flow in zip("ABC", FLOWS[period], strict=True)
        ]
        table = gisnoise.point_levels(roads=roads, traffic=pd.DataFrame(rows), receivers=places)
        return table.groupby("scenario")["contribution"]

    together = levels(*FLOWS)
    for period in FLOWS:
        np.testing.assert_allclose(together.get_group(period), levels(period).get_group(period), atol=0.1)
