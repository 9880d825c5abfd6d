"""The outside test cases in ../shared/reference, as ordinary projects that `point_levels` runs."""

import json
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

import gisnoise

BANDS = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
A_WEIGHTS = np.array([-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])
SUITES = {"test20": "rls19", "iso17534-3": "iso9613-2", "iso17534-4": "cnossos"}
BAND_TOLERANCE = 0.3
# The bands that the cases' notes or the suites' README dispute, and why.
DISPUTED = {"T19": ((250,), "the test of the wall's size is disputed")}
# NoiseModelling's columns, each with its ground zones, reflection order and tolerance for 95 % [dB].
LORIENT = {"hard_0": (False, 0, 0.5), "zones_0": (True, 0, 0.5), "hard_1": (False, 1, 1.2)}
TERRAIN_CELL = 0.25
FAR = 5000


@dataclass
class Errors:
    """Our level minus the reference [dB]: the total at each receiver, and the bands where a case has them."""

    expected: np.ndarray
    total: np.ndarray
    bands: dict = field(default_factory=dict)


def case_files(reference, suite):
    return sorted((reference / "suites" / suite).glob("*.json"))


def read_case(path):
    return json.loads(path.read_text(encoding="utf-8")) | {"propagation": SUITES[path.parent.name]}


def total_tolerance(case):
    return 0.3 if case["terrain"] else 0.2


def ground_altitude(case, x, y):
    """The altitude on the case's triangles, and 0 elsewhere."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    altitude = np.zeros(x.shape)
    for corners in np.array(case["terrain"]["triangles"] if case["terrain"] else [], float):
        plan = np.vstack([corners[:, :2].T, np.ones(3)])
        weights = np.stack([x, y, np.ones(x.shape)], axis=-1) @ np.linalg.inv(plan).T
        altitude = np.where((weights > -1e-9).all(axis=-1), weights @ corners[:, 2], altitude)
    return altitude


def write_terrain(case, shapes, path):
    """Sample the triangles into a GeoTIFF whose cell centres lie on whole metres."""
    corners = shapely.multipoints(np.reshape(case["terrain"]["triangles"], (-1, 3)))
    west, south, east, north = np.round(shapely.total_bounds([*shapes, corners])) + np.array([-9, -9, 9, 9])
    x, y = np.meshgrid(np.arange(west, east, TERRAIN_CELL), np.arange(north, south, -TERRAIN_CELL))
    transform = rasterio.Affine(
        TERRAIN_CELL, 0, west - TERRAIN_CELL / 2, 0, -TERRAIN_CELL, north + TERRAIN_CELL / 2
    )
    size = {"height": x.shape[0], "width": x.shape[1], "count": 1}
    with rasterio.open(path, "w", driver="GTiff", dtype="float32", transform=transform, **size) as raster:
        raster.write(ground_altitude(case, x, y).astype("float32"), 1)
    return {"file": path, "crs": "local", "spacing": TERRAIN_CELL}


def layer(rows, **settings):
    return {"file": gpd.GeoDataFrame(rows), "crs": "local", **settings}


def by_band(name, values):
    return {f"{name}_{band}": value for band, value in zip(BANDS, values, strict=True)}


def absorption(case, obstacle):
    """The columns of a wall or building. One that does not reflect absorbs everything."""
    if not case["reflection_order"]:
        return {}
    if "lanes" in case:
        loss = 1 - 10 ** (-case["reflection_loss_db"] / 10)
        return {"absorption": loss if obstacle.get("reflects", True) else 1.0}
    return by_band("absorption", obstacle.get("absorption") or [1.0] * len(BANDS))


def has_side_paths(case):
    expected = case["expected"]
    names = [*expected.get("direct", ()), *expected.get("paths", ())]
    return any(name.endswith(("left", "right")) for name in names)


def method(case):
    keys = {"propagation": case["propagation"], "reflection_order": case["reflection_order"], "radius": FAR}
    if "lanes" in case:
        return keys | {"source_height": case["source_height"], "source_lines": "centreline"}
    weather = case["weather"]
    keys |= {"temperature": weather["temperature_c"], "humidity": weather["humidity_percent"]}
    keys["side_paths"] = has_side_paths(case)
    if case["propagation"] == "cnossos":
        return keys | {"favourable": weather["p_favourable"], "ground": "hard"}
    if case["ground_method"] == "alternative":
        return keys | {"ground_formula": "simple"}
    return keys | {"ground": "hard"}


def ground(case):
    """The zones, and the default ground as one more polygon round them."""
    zones = [
        {"soft": each["G"], "geometry": shapely.Polygon(each["polygon"])} for each in case["ground"]["zones"]
    ]
    rest = shapely.box(-200, -200, 1500, 500) - shapely.union_all([zone["geometry"] for zone in zones])
    return zones + [{"soft": case["ground"]["default_G"], "geometry": rest}] * bool(
        case["ground"]["default_G"]
    )


def project(case, folder):
    """The keywords of `point_levels` for a case. Its terrain is written into `folder`."""
    layers = {}
    if "lanes" in case:
        lanes = [
            {
                "power": lane["Lw_per_m"],
                "correction": lane["D_refl"],
                "lanes": 1,
                "geometry": shapely.LineString(lane["surface"]),
            }
            for lane in case["lanes"]
        ]
        layers["roads"] = layer(lanes, z="altitude")
    else:
        source = case["source"]
        row = {"height": source["height"], "geometry": shapely.Point(source["xyz"][:2])}
        layers["sources"] = layer([row | by_band("power", source["Lw"])])
        if (zones := ground(case)) and case.get("ground_method") != "alternative":
            layers["ground"] = layer(zones)
    points = [each["xyz"] for each in case.get("receivers") or [case["receiver"]]]
    layers["receivers"] = layer(
        [
            {"height": z - float(ground_altitude(case, x, y)), "geometry": shapely.Point(x, y)}
            for x, y, z in points
        ]
    )
    if walls := [
        {"geometry": shapely.LineString(each["top"])} | absorption(case, each) for each in case["walls"]
    ]:
        layers["barriers"] = layer(walls, z="altitude")
    if buildings := [
        {"height": each["roof_z"], "geometry": shapely.Polygon(each["footprint"], each.get("holes"))}
        | absorption(case, each)
        for each in case["buildings"]
    ]:
        layers["buildings"] = layer(buildings, heights="altitude" if case["terrain"] else "above_ground")
    if case["terrain"]:
        shapes = [
            shape for name, each in layers.items() if name != "ground" for shape in each["file"].geometry
        ]
        layers["terrain"] = write_terrain(case, shapes, folder / f"{case['id']}.tif")
    return {"crs": "local", "method": method(case), **layers}


def run_case(case, folder):
    table = gisnoise.point_levels(**project(case, folder))
    if "lanes" in case:
        expected = np.array([each["expected"] for each in case["receivers"]])
        return Errors(expected, table["contribution"].to_numpy() - expected)
    expected = case["expected"].get("corrected_2020", case["expected"])
    ours = table.reindex(columns=[f"level_{band}" for band in BANDS]).to_numpy(float)[0] + A_WEIGHTS
    total = np.array([expected["LA_total"]])
    bands = dict(zip(BANDS, ours - np.array(expected["LA"], float), strict=True))
    return Errors(total, table["contribution"].to_numpy() - total, bands)


def undisputed_bands(case, errors):
    disputed, _reason = DISPUTED.get(case["id"], ((), ""))
    return np.array([error for band, error in errors.bands.items() if band not in disputed])


def lorient_project(shared, column, count=None):
    """The keywords of `point_levels` that match one column of NoiseModelling's levels, and those levels."""
    data, reference = shared / "data" / "lorient", shared / "reference" / "lorient-cnossos"
    has_zones, order, _tolerance = LORIENT[column]
    levels = pd.read_csv(reference / "levels.csv").iloc[:count]
    power = pd.read_csv(reference / "road_power.csv").set_index("feature").filter(like="power_")
    lines = gpd.read_file(data / "ROADS2.shp").geometry.force_2d()
    buildings = gpd.read_file(data / "buildings.shp")[["HEIGHT", "geometry"]]
    points = gpd.points_from_xy(levels["x"], levels["y"])
    keywords = {
        "crs": "EPSG:2154",
        "roads": gpd.GeoDataFrame(power, geometry=lines.iloc[power.index]).set_crs(2154, allow_override=True),
        "buildings": (buildings.assign(absorption=0.1) if order else buildings).set_crs(
            2154, allow_override=True
        ),
        "receivers": gpd.GeoDataFrame({"height": np.full(len(levels), 4.0)}, geometry=points, crs=2154),
        "method": {
            "propagation": "cnossos",
            "reflection_order": order,
            "source_height": 0.05,
            "source_lines": "centreline",
            "temperature": 15,
            "humidity": 70,
            "radius": 500,
            "ground": "hard",
        },
    }
    if has_zones:
        zones = gpd.read_file(data / "ground_type.shp").set_crs(2154, allow_override=True)
        keywords["ground"] = {"file": zones, "columns": {"soft": "G"}}
    return keywords, levels[column].to_numpy()


def run_lorient(shared, column, count=None):
    keywords, expected = lorient_project(shared, column, count)
    return Errors(expected, gisnoise.point_levels(**keywords)["contribution"].to_numpy() - expected)
