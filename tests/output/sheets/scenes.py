"""Small sites whose bands are strips beside the road, so that the right colour is known everywhere."""

import io

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.text import Text
from PIL import Image
from shapely import affinity

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._output.sheets.pages import Composer
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import project_from_dict
from gisnoise._read.traffic.model import Scenario

ORIGIN = (500_000.0, 3_000_000.0)
DAY, NIGHT = Scenario("2030_day", "day", 2030), Scenario("2030_night", "night", 2030)
# Distance from the road [m] at which the day's level falls to each edge. The night is 10 dB quieter.
REACH = {65: 20, 60: 50, 55: 90, 50: 140}


def placed(shape, degrees=0):
    """A shape drawn with the road along x, turned and moved to its place."""
    return affinity.translate(affinity.rotate(shape, degrees, origin=(0, 0)), *ORIGIN)


def frame(shapes, degrees=0, **columns):
    return gpd.GeoDataFrame(columns, geometry=[placed(shape, degrees) for shape in shapes], crs="EPSG:4547")


def strips(line, scenarios=(DAY, NIGHT)):
    bands, isolines = [], []
    for scenario in scenarios:
        drop = 10 * (scenario.period == "night")
        inner = shapely.Polygon()
        for low, reach in [*REACH.items(), (45, 200)]:
            outer = line.buffer(reach)
            bands.append((scenario.name, low - drop, low - drop + 5, outer - inner))
            if low in REACH:
                isolines.append((scenario.name, low - drop, shapely.LineString(outer.exterior)))
            inner = outer
    return {
        "bands": gpd.GeoDataFrame(bands, columns=["scenario", "low", "high", "geometry"], crs="EPSG:4547"),
        "isolines": gpd.GeoDataFrame(isolines, columns=["scenario", "level", "geometry"], crs="EPSG:4547"),
    }


def scene(degrees=0, road=((0, 0), (1000, 0)), language="en", layers=None, **sheets):
    """The keywords that `write_sheets` and `draw_sheet` share."""
    line = shapely.LineString(road)
    frames = {
        "roads": frame([line], degrees, road=["G1"], small=[400], speed=[60]),
        "buildings": frame([shapely.box(290, 100, 330, 130)], degrees, height=[9]),
        **(layers or {}),
    }
    settings = {"format": 1, "language": language, "sheets": {"dpi": 72} | sheets}
    project, diagnostics = project_from_dict(settings | {name: {} for name in frames}), Diagnostics()
    site = read_site(project, Diagnostics(), frames)
    contours = strips(placed(line, degrees))
    return {
        "site": site,
        "project": project,
        "label": "HJ 2.4-2021",
        "contours": contours,
        "diagnostics": diagnostics,
    }


def overview(inputs):
    return Composer(inputs["site"], inputs["project"], "", Diagnostics()).overview().viewport


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def pixels(figure, dpi=100):
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=dpi)
    return np.asarray(Image.open(picture).convert("RGB"))


def colour_at(image, viewport, point):
    """The page's colour at a place on the ground."""
    x, y = viewport.to_frame(np.array(point.coords))[0] + viewport.paper.frame[:2]
    width, height = viewport.paper.size
    return tuple(image[int((1 - y / height) * image.shape[0]), int(x / width * image.shape[1])].tolist())
