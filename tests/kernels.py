"""The smallest projects that need each compiled kernel."""

import shapely

import gisnoise
from tests.propagation.construction_sites import frame

ROAD = {"roads": frame(([(0, 0), (50, 0)], {"small": 1000, "speed": 60}))}
SOURCE = {"sources": frame(((0, 0), {"level": 97}))}
HOUSE = {"buildings": frame((shapely.box(0, 10, 10, 20), {"height": 6}))}
WALL = {"barriers": frame(([(0, 10), (30, 10)], {"height": 3}))}
# Those that take longest come first.
KERNELS = {
    "road bands": ROAD | {"method": {"propagation": "cnossos"}},
    "source bands": SOURCE | {"method": {"propagation": "cnossos"}},
    "sources": SOURCE,
    "roads": ROAD | WALL,
    "building groups": ROAD | HOUSE | {"method": {"buildings": "housing"}},
}


def compile_kernel(name):
    gisnoise.point_levels(crs="local", receivers=frame(((20, 30), {})), **KERNELS[name])
