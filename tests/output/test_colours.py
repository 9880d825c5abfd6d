from itertools import pairwise

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from pydantic import ValidationError

from gisnoise._output.colours import BAND_COLOURS, band_colours, band_edges, band_labels
from gisnoise.settings.maps import SheetSettings


def key(lowest, highest):
    edges = band_edges(SheetSettings(range=(lowest, highest)))
    return dict(zip(band_labels(edges), band_colours(edges), strict=True))


def test_a_band_keeps_its_colour_whatever_the_range():
    assert list(key(50, 60)) == ["< 50", "50–55", "55–60", "≥ 60"]
    assert key(50, 60)["55–60"] == key(10, 100)["55–60"]


def test_the_widest_range_has_twenty_colours():
    assert next(iter(key(10, 100))) == "< 10"
    assert len(set(key(10, 100).values())) == 20


def test_louder_is_darker_in_grey_print():
    greys = [np.dot(to_rgb(BAND_COLOURS[low]), (0.299, 0.587, 0.114)) for low in range(25, 85, 5)]
    assert all(quieter - louder > 0.02 for quieter, louder in pairwise(greys))


@pytest.mark.parametrize(
    "settings",
    [
        {"range": (33, 80)},
        {"range": (60, 40)},
        {"range": (5, 80)},
        {"tiles": "OpenStreetMap"},
        {"tiles": "https://tiles.invalid/{z}/{x}.png"},
        {"tiles": "https://tiles.invalid/{z}/{x}/{y}.png", "basemap": "photo.tif"},
    ],
)
def test_settings_that_cannot_be_drawn_are_refused(settings):
    with pytest.raises(ValidationError):
        SheetSettings(**settings)
