"""Make the synthetic demo in gisnoise/_setup/demo: a provincial road through four invented towns.

Places are given by chainage along the main road and by offset to its left, both in metres.
"""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import rasterio
import shapely
from rasterio.transform import from_origin
from shapely import affinity
from shapely.ops import substring

SEED = 333
FOLDER = Path(__file__).resolve().parents[1] / "gisnoise" / "_setup" / "demo"
CRS = "EPSG:4547"
START, FIRST_BEARING = (396_000.0, 3_024_600.0), 62.0
# Length [m] and turn to the right [degrees] of each straight or arc.
ALIGNMENT = (
    *((500, 0), (300, -22), (350, 0), (260, 16), (640, 0), (420, 38), (500, 0), (380, -44), (1000, 0)),
    *((350, -18), (600, 0), (450, 52), (650, 0), (420, -26), (380, 0), (300, 20), (600, 0), (400, -48)),
    *((650, 0), (280, 14), (570, 0), (300, 24), (300, 0)),
)
BRIDGE, DECK_HEIGHT, RAMP_STEP, RAMP_GRADIENT = (3930, 4070), 6.0, 20, 2.5
YARD = (3530, -20)
PLAIN_ALTITUDE, HILL_HEIGHT, TERRAIN_CELL = 62.0, 24.0, 20

# Name, Chinese name, chainage of the centre, half the length and half the depth of the built-up part.
TOWNS = (
    ("Qingxi", "青溪镇", 1350, 420, 210),
    ("Shiqiao", "石桥镇", 4000, 440, 220),
    ("Yunling", "云岭镇", 6800, 440, 200),
    ("Hetang", "荷塘镇", 9400, 400, 230),
)
# Small, medium and large vehicles per hour on the main road; the side roads carry a share of each.
FLOWS = {
    (2025, "day"): (118, 13, 11),
    (2025, "night"): (32, 4, 4),
    (2031, "day"): (185, 20, 17),
    (2031, "night"): (50, 5, 6),
    (2039, "day"): (220, 24, 20),
    (2039, "night"): (60, 6, 7),
}
SHARES = {"S900": (1, 1, 1), "X901": (0.25, 0.2, 0.15), "Y902": (0.15, 0.15, 0.1)}
# The speed is given, because modelled speeds on such a road lie below the emission formula's 48 km/h.
DESIGN_SPEED, SPEED = 60, 50


@dataclass(frozen=True)
class Landmark:
    """A building with a receiver 1 m before the middle of its façade, which lies at `offset`."""

    name: str
    name_zh: str
    chainage: float
    offset: float
    floors: int
    zone: str
    background_day: float
    background_night: float
    length: float = 13
    depth: float = 10


LANDMARKS = (
    Landmark("Qingxi Care Home", "青溪敬老院", 1130, 31, 2, "2", 49.6, 42.1, 42, 12),
    Landmark("Qingxi Main Street", "青溪正街", 1400, -27, 2, "4a", 53.4, 44.8),
    Landmark("Qingxi Clinic", "青溪卫生院", 1560, 74, 3, "2", 50.2, 42.6, 36, 14),
    Landmark("Shiqiao West", "石桥西村", 3740, -42, 2, "4a", 50.8, 43.0),
    Landmark("Bridge Court", "桥头小区", 4090, 62, 6, "2", 51.5, 43.4, 48, 13),
    Landmark("Shiqiao Middle School", "石桥中学", 4270, -105, 4, "2", 50.4, 41.9, 60, 12),
    Landmark("Yunling Street", "云岭街", 6560, -28, 3, "4a", 52.7, 44.1),
    Landmark("Yunling Kindergarten", "云岭幼儿园", 6700, 78, 2, "2", 48.9, 41.2, 30, 11),
    Landmark("Hill Farm", "山背屋场", 7050, 235, 2, "1", 45.3, 39.0),
    Landmark("Hetang Market", "荷塘集市", 9260, 29, 2, "4a", 54.6, 45.2),
    Landmark("Hetang New Village", "荷塘新村", 9420, -66, 5, "2", 51.1, 42.8, 44, 13),
    Landmark("Hetang Primary School", "荷塘小学", 9740, 27, 2, "2", 49.8, 42.4, 48, 11),
)
# The other landmarks are dwellings. Only the kindergarten is empty at night.
USES = {
    "Qingxi Care Home": "care_home",
    "Qingxi Clinic": "hospital",
    "Shiqiao Middle School": "boarding_school",
    "Yunling Kindergarten": "school",
    "Hetang Primary School": "boarding_school",
}


def main_road() -> shapely.LineString:
    """The centreline, with a vertex every 10 m on bends."""
    turns = np.concatenate([np.full(length // 10, turn * 10 / length) for length, turn in ALIGNMENT])
    bearing = np.radians(FIRST_BEARING + np.cumsum(turns))
    steps = 10 * np.column_stack([np.sin(bearing), np.cos(bearing)])
    return shapely.LineString(np.vstack([START, START + np.cumsum(steps, axis=0)])).simplify(0.05)


ROAD = main_road()


def frame_at(line, chainage):
    """The point at `chainage`, and unit vectors along the line and to its left."""
    before, point, after = shapely.get_coordinates(line.interpolate(chainage + np.array([-5, 0, 5])))
    along = (after - before) / np.hypot(*(after - before))
    return point, along, np.array([-along[1], along[0]])


def place(shape, chainage, offset=0.0, line=ROAD):
    """Move a shape to its place; its x runs along the line and its y away from it."""
    point, along, left = frame_at(line, chainage)
    away = left if offset >= 0 else -left
    return affinity.affine_transform(shape, [along[0], away[0], along[1], away[1], *(point + offset * left)])


def beside(start, end, offset):
    """A line parallel to the main road."""
    points = [place(shapely.Point(0, 0), chainage, offset) for chainage in np.arange(start, end + 1, 20)]
    return shapely.LineString(points).simplify(0.05)


def make_roads():
    """The main road, cut where its elevation steps; a road under its bridge; and a side road."""
    rise = RAMP_STEP * RAMP_GRADIENT / 100
    ramp = np.arange(0, DECK_HEIGHT / rise + 1) * RAMP_STEP
    cuts = [0, *(BRIDGE[0] - ramp[::-1]), *(BRIDGE[1] + ramp), ROAD.length]
    rows = []
    for start, end in pairwise(cuts):
        middle = (start + end) / 2
        from_bridge = max(BRIDGE[0] - middle, middle - BRIDGE[1], 0)
        elevation = max(0.0, DECK_HEIGHT - from_bridge * RAMP_GRADIENT / 100)
        gradient = np.sign(BRIDGE[0] - middle) * RAMP_GRADIENT if from_bridge and elevation else 0.0
        structure = "ground" if from_bridge else "bridge"
        rows.append(("S900", 7.5, 12.0, True, elevation, gradient, structure, substring(ROAD, start, end)))
    y = np.arange(-480, 481, 20)
    under = place(shapely.LineString(np.column_stack([0.22 * y + 30 * np.sin(y / 170), y])), np.mean(BRIDGE))
    y = np.arange(0, 521, 20)
    side = place(shapely.LineString(np.column_stack([-0.0006 * y**2, -y])), 9330)
    rows += [("X901", 6.5, 9.0, False, 0.0, 0.0, "ground", under)]
    rows += [("Y902", 6.0, 8.0, False, 0.0, 0.0, "ground", side)]
    columns = ["road", "width", "boundary", "trunk", "elevation", "gradient", "structure"]
    roads = gpd.GeoDataFrame(rows, columns=[*columns, "geometry"], crs=CRS)
    roads.insert(1, "design_speed", DESIGN_SPEED)
    return roads.assign(lanes=2)


def make_traffic():
    rows = [
        (road, year, period, *np.rint(np.multiply(flows, shares)).astype(int))
        for road, shares in SHARES.items()
        for (year, period), flows in FLOWS.items()
    ]
    return pd.DataFrame(rows, columns=["road", "year", "period", "small", "medium", "large"]).assign(
        speed=SPEED
    )


def hill_height(x, y):
    """Height above the plain [m] of a two-topped hill between the road and Hill Farm."""
    height = 0.0
    for chainage, offset, length, depth, share in ((7040, 122, 170, 95, 1.0), (7190, 170, 190, 130, 0.7)):
        point, along, left = frame_at(ROAD, chainage)
        east, north = x - point[0], y - point[1]
        s, t = east * along[0] + north * along[1], east * left[0] + north * left[1] - offset
        reach = np.minimum(np.hypot(s / length, t / depth), 1)
        height = height + HILL_HEIGHT * share * np.cos(reach * np.pi / 2) ** 2
    return height


def write_terrain(path):
    west, south, east, north = np.round(np.array(ROAD.buffer(1200).bounds), -2)
    x, y = np.meshgrid(np.arange(west, east, TERRAIN_CELL), np.arange(north, south, -TERRAIN_CELL))
    altitude = np.round(PLAIN_ALTITUDE + hill_height(x + TERRAIN_CELL / 2, y - TERRAIN_CELL / 2), 1)
    transform = from_origin(west, north, TERRAIN_CELL, TERRAIN_CELL)
    profile = {"width": x.shape[1], "height": x.shape[0], "count": 1, "dtype": "float32", "tiled": True}
    with rasterio.open(path, "w", crs=CRS, transform=transform, compress="deflate", **profile) as raster:
        raster.write(altitude.astype("float32"), 1)


def house(rng, width):
    """A footprint with its front on y = 0: plain, with a wing, or round a courtyard."""
    depth, kind = rng.uniform(8, 12), rng.random()
    if width > 15:
        plot = shapely.box(-width / 2, 0, width / 2, 17)
        return plot - shapely.box(-width / 2 + 4.5, 3.5 if kind < 0.4 else -1, width / 2 - 4.5, 10)
    body = shapely.box(-width / 2, 0, width / 2, depth)
    if kind < 0.25:
        wing = shapely.box(width / 2 - 4, 0, width / 2, depth + rng.uniform(4, 6))
        return affinity.scale((body | wing).simplify(0), rng.choice([-1, 1]), origin=(0, 0))
    return body


class Builder:
    """Puts up buildings wherever the ground is still free."""

    def __init__(self, rng, kept_free):
        self.rng, self.taken, self.buildings = rng, list(kept_free), []

    def add(self, footprint, floors, name=""):
        self.taken.append(footprint)
        self.buildings.append((name, int(floors), footprint))

    def try_to_add(self, footprint, floors):
        on_slope = hill_height(*footprint.centroid.coords[0]) > 0.5
        if not on_slope and not shapely.dwithin(self.taken, footprint, 0.8).any():
            self.add(footprint, floors)

    def landmark(self, mark):
        """The building, an open forecourt, and behind the larger ones a yard with two wings."""
        half, forecourt = mark.length / 2, min(abs(mark.offset), 30)
        large = mark.length > 25
        here = (mark.chainage, mark.offset)
        self.add(place(shapely.box(-half, 0, half, mark.depth), *here), mark.floors, mark.name)
        if large and mark.floors >= 5:
            for row in (1, 2):
                self.add(place(shapely.box(-half, 30 * row, half, 30 * row + mark.depth), *here), mark.floors)
        elif large:
            self.add(place(shapely.box(-half, mark.depth + 4, 9 - half, mark.depth + 32), *here), 2)
            self.add(place(shapely.box(half - 22, mark.depth + 26, half, mark.depth + 35), *here), 1)
        margin, back = (12, 75 if mark.floors >= 5 else 52) if large else (1, mark.depth)
        self.taken.append(place(shapely.box(-half - margin, -forecourt, half + margin, back), *here))

    def row(self, line, start, end, offset, density, storeys):
        """Houses side by side along a line; `density(point)` is the chance that a plot is built on."""
        rng, chainage = self.rng, start
        while chainage < end:
            width = rng.uniform(17, 21) if rng.random() < 0.1 else rng.uniform(8.5, 13.5)
            shape = affinity.rotate(house(rng, width), rng.normal(0, 1.5))
            footprint = place(shape, chainage + width / 2, offset + rng.uniform(-1.5, 1.5), line)
            if rng.random() < density(footprint.centroid):
                self.try_to_add(footprint, 1 if width > 15 else rng.choice(storeys))
            chainage += width + (rng.uniform(1.2, 3) if rng.random() < 0.8 else rng.uniform(5, 10))

    def town(self, centre, half_length, half_depth, side_roads):
        """Frontages along the roads, then rows on each side of lanes that thin out into the fields."""
        rng = self.rng

        def density(point):
            along = (ROAD.project(point) - centre) / half_length
            return 3.2 * (1 - np.hypot(along, ROAD.distance(point) / half_depth))

        start, end = centre - half_length, centre + half_length
        lanes = []
        for side in (1, -1):
            for chainage in np.arange(start + rng.uniform(50, 110), end - 50, 125):
                y = np.arange(0, half_depth * rng.uniform(0.65, 1.2), 10)
                x = rng.normal(0, 0.12) * y + rng.normal(0, 0.0006) * y**2
                lanes.append(place(shapely.LineString(np.column_stack([x, y])), chainage, side * 4))
        self.taken += [lane.buffer(2.5) for lane in lanes]
        for side in (1, -1):
            self.row(ROAD, start, end, side * 19, density, (2, 2, 3, 3, 4))
            for road in side_roads:
                self.row(road, 5, road.length - 20, side * 11, lambda p: density(p) + 0.9, (2, 2, 3))
        for lane in lanes:
            for distance in np.arange(rng.uniform(38, 44), lane.length - 6, 24):
                reach = rng.uniform(25, 62, size=2)
                alley = place(shapely.LineString([(0, reach[0] + 6), (0, -reach[1] - 6)]), distance, 0, lane)
                self.row(alley, 5, alley.length - 12, 2, density, (1, 2, 2, 2, 3))


def make_buildings(rng, roads, foliage):
    verges = roads.buffer(8 + 3 * roads.elevation + 8 * (roads.elevation > 0))
    builder = Builder(rng, [*verges, *foliage.buffer(3)])
    for mark in LANDMARKS:
        builder.landmark(mark)
    for _, _, centre, half_length, half_depth in TOWNS:
        near = roads[(roads.road != "S900") & (roads.distance(ROAD.interpolate(centre)) < half_length)]
        builder.town(centre, half_length, half_depth, near.geometry)
    builder.row(ROAD, 6960, 7085, 238, lambda _: 0.9, (1, 2))
    for chainage in (350, 2450, 2900, 5200, 5750, 7900, 8350, 10_350):
        builder.row(
            ROAD, chainage, chainage + 70, rng.choice([-1, 1]) * rng.uniform(45, 130), lambda _: 0.8, (1, 2)
        )
    return gpd.GeoDataFrame(builder.buildings, columns=["name", "floors", "geometry"], crs=CRS)


def make_receivers():
    points = [place(shapely.Point(0, -1), mark.chainage, mark.offset) for mark in LANDMARKS]
    table = pd.DataFrame(LANDMARKS).drop(columns=["chainage", "offset", "length", "depth"])
    table["use"] = table["name"].map(USES).fillna("dwelling")
    # The boarding school's bedrooms and classrooms count as households, for the cost of windows.
    table["households"] = table["name"].map({"Hetang Primary School": 16})
    return gpd.GeoDataFrame(table, geometry=points, crs=CRS)


def make_areas():
    rows = []
    for name, name_zh, centre, _, _ in TOWNS:
        rows.append(
            (name, name_zh, substring(ROAD, centre - 460, centre + 460).buffer(250, cap_style="flat"))
        )
    areas = gpd.GeoDataFrame(rows, columns=["name", "name_zh", "geometry"], crs=CRS)
    return areas.set_geometry(areas.minimum_rotated_rectangle())


def make_works():
    """The yard from which the bridge is built: its sources, its hoarding with a gate, and its boundary."""

    def layer(rows, *columns):
        placed = [(*row[:-1], place(row[-1], *YARD)) for row in rows]
        return gpd.GeoDataFrame(placed, columns=[*columns, "geometry"], crs=CRS)

    point, nan = shapely.Point, np.nan
    sources = [
        ("Excavator", "挖掘机", "earthworks", "excavator", nan, nan, 0.6, False, point(-20, 35)),
        ("Loader", "装载机", "earthworks", "loader", nan, nan, 0.4, False, point(10, 42)),
        (
            "Lorries",
            "运输车",
            "earthworks; concreting",
            "lorry",
            nan,
            nan,
            0.5,
            False,
            shapely.box(-38, 6, 5, 22),
        ),
        ("Mixer", "搅拌机", "concreting", "concrete mixer", nan, nan, 1.0, True, point(18, 28)),
        ("Generator", "发电机", "concreting", None, 95, 15, 1.0, True, point(-12, 48)),
    ]
    columns = ("name", "name_zh", "phase", "equipment", "level", "insulation", "usage", "night")
    fence = shapely.LineString([(-22, 0), (45, 0), (45, 60), (-45, 60), (-45, 0), (-30, 0)])
    return {
        "sources": layer(sources, *columns),
        "hoardings": layer([(2.5, 32.0, fence)], "height", "insulation"),
        "site_boundary": layer([("Bridge yard", "桥梁施工场地", fence.convex_hull)], "name", "name_zh"),
    }


def main():
    roads = make_roads()
    belt = beside(6880, 7200, -32).buffer(20, cap_style="flat").simplify(0.5)
    foliage = gpd.GeoDataFrame({"height": [12.0]}, geometry=[belt], crs=CRS)
    layers = {
        "roads": roads,
        "buildings": make_buildings(np.random.default_rng(SEED), roads, foliage),
        "barriers": gpd.GeoDataFrame({"height": [3.0]}, geometry=[beside(1050, 1210, 5)], crs=CRS),
        "receivers": make_receivers(),
        "areas": make_areas(),
        "foliage": foliage,
        **make_works(),
    }
    path = FOLDER / "site.gpkg"
    path.unlink(missing_ok=True)
    for name, frame in layers.items():
        rounded = frame.set_geometry(frame.transform(lambda xy: np.round(xy, 2)))
        options = {"SPATIAL_INDEX": "NO", "DESCRIPTION": "Synthetic: invented for the gisnoise demo"}
        rounded.to_file(path, layer=name, layer_options=options, dataset_options={"VERSION": "1.2"})
    make_traffic().to_csv(FOLDER / "traffic.csv", index=False, lineterminator="\n")
    write_terrain(FOLDER / "terrain.tif")


if __name__ == "__main__":
    # A fixed date makes the GeoPackage the same, byte for byte, on each run.
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2025-01-01T00:00:00.000Z"})
    main()
