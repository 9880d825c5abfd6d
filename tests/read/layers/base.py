"""The base scene as files: a straight 1 km road and one 20 × 10 m building, 10 m high, 30 m from it."""

import warnings

import geopandas as gpd
import numpy as np
import pytest
import shapely

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.scene.build import build_scene
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import project_from_dict
from gisnoise.errors import InputError

CRS = "EPSG:4547"  # CGCS2000, about 114° E
ORIGIN = np.array([520_000.0, 3_380_000.0])
FLOWS = {"small": 1000, "speed": 60}


def at(shape):
    """From metres beside the road's start to the CRS."""
    return shapely.transform(
        shape, lambda x, y, *z: (x + ORIGIN[0], y + ORIGIN[1], *z), include_z=None, interleaved=False
    )


def line(*points):
    return at(shapely.LineString(points))


def box(*bounds):
    return at(shapely.box(*bounds))


def point(*position):
    return at(shapely.Point(position))


def frame(shapes, crs=CRS, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs, index=range(len(shapes)))


ROAD = line((0, 0), (1000, 0))
HOUSE = box(490, 30, 510, 40)
LAYERS = {
    "roads": frame([ROAD], road="滨江路"),
    "buildings": frame([HOUSE], height=10.0),
    "receivers": frame([point(500, 15), point(500, 45), point(525, 100)], name=["前", "后", "侧"]),
}
# With these, every kind of layer is there, and each that can change a level does.
MORE_LAYERS = {
    "barriers": frame([line((520, 10), (600, 10))], height=3.0),
    "areas": frame([box(400, -100, 600, 100)], name="东村"),
    "ground": frame([box(300, 0, 480, 90)], soft=0.0),
    "foliage": frame([box(515, 50, 700, 90)], height=12.0),
    "zones": frame([box(0, -200, 1000, 200)], zone="2"),
}


def save(table, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if "layer" not in options:
            path.unlink(missing_ok=True)
        table.to_file(path, **options)
    return path


class Reading:
    """A project read from `folder`. Each table is a frame to save, its settings, or a pair of both."""

    def __init__(self, folder, suffix=None, **tables):
        values, frames = {"format": 1}, {}
        for kind, given in (LAYERS | tables).items():
            table, settings = given if isinstance(given, tuple) else (given, {})
            if suffix is None and kind not in tables:  # Writing files takes most of a test's time.
                values[kind], frames[kind] = {}, table
            elif isinstance(table, gpd.GeoDataFrame):
                values[kind] = {"file": save(table, folder / f"{kind}{suffix or '.gpkg'}"), **settings}
            elif table is not None:
                values[kind] = table
        if "traffic" not in values:
            values["roads"] = values["roads"] | {"defaults": FLOWS | values["roads"].get("defaults", {})}
        self.project, self.diagnostics = project_from_dict(values, folder), Diagnostics()
        self.site = read_site(self.project, self.diagnostics, frames)

    @property
    def warnings(self):
        return "\n".join(warning.message for warning in self.diagnostics.warnings)

    @property
    def levels(self):
        scene = build_scene(self.site, self.project.method, self.diagnostics, self.project.roads)
        points = self.site.receivers
        return compute_levels(scene, points.geometry.x, points.geometry.y, points["height"], threads=1)[:, 0]


def refusal(folder, **tables):
    with pytest.raises(InputError) as error:
        Reading(folder, **tables)
    return str(error.value)
