"""Small projects in local metres: a road along the x axis, with receivers to its north."""

import gisnoise
from tests.propagation.construction_sites import frame

TRAFFIC = {"road": "A", "small": 1000, "speed": 60}


def road(points=((0, 0), (200, 0)), **columns):
    return (list(points), TRAFFIC | columns)


def receiver(x=100, y=20, name="house", **columns):
    return ((x, y), {"name": name, "zone": "2", "background_day": 45} | columns)


def project(roads=None, receivers=None, **settings):
    return {
        "crs": "local",
        "roads": frame(*(roads or [road()])),
        "receivers": frame(*(receivers or [receiver()])),
        "method": {"ground": "hard"},
    } | settings


def design(*args, **kwargs):
    return gisnoise.design_barriers(threads=1, **project(*args, **kwargs))


def places(walls):
    return [tuple(row) for row in walls[["road", "side"]].drop_duplicates().to_numpy()]
