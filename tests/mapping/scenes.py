"""Small sites for the workflows' tests: a straight 1 km road, and one building 30 m from it."""

import json

import geopandas
import numpy as np
import rasterio
import shapely

CRS, X, Y = "EPSG:4547", 500_000, 3_000_000


def frame(geometries, **columns):
    """From coordinates relative to the road's western end."""
    placed = shapely.transform(np.array(geometries, object), lambda xy: xy + np.array([X, Y]))
    return geopandas.GeoDataFrame(columns, geometry=placed, crs=CRS)


def line(*points):
    return shapely.LineString(points)


def road(geometry=None, **columns):
    traffic = {"road": "G1", "small": 1200, "medium": 400, "large": 350, "speed": 80} | columns
    return frame([geometry or line((0, 0), (1000, 0))], **{name: [value] for name, value in traffic.items()})


def building():
    return frame([shapely.box(490, 30, 510, 40)], height=[10])


def receivers(*points, **columns):
    names = [f"R{number}" for number in range(1, len(points) + 1)]
    return frame(shapely.points(points), **({"name": names} | columns))


def box(xmin, ymin, xmax, ymax):
    return [X + xmin, Y + ymin, X + xmax, Y + ymax]


def write_project(folder, text="", name="project.toml", **layers):
    """A project file with a GeoPackage for each layer, and `text` at its end."""
    folder.mkdir(parents=True, exist_ok=True)
    tables = ["format = 1"]
    for layer, features in ({"roads": road()} | layers).items():
        (folder / f"{layer}.gpkg").unlink(missing_ok=True)
        features.to_file(folder / f"{layer}.gpkg")
        tables.append(f'[{layer}]\nfile = "{layer}.gpkg"')
    (folder / name).write_text("\n".join([*tables, text]), encoding="utf-8")
    return folder / name


def read_levels(folder, scenario="day"):
    with rasterio.open(folder / "levels" / f"{scenario}.tif") as raster:
        return raster.read(1, masked=True).filled(np.nan)


def read_record(folder):
    return json.loads((folder / "run.json").read_text(encoding="utf-8"))


def results(folder):
    """The bytes of every published file."""
    files = (file for file in folder.rglob("*") if file.is_file() and ".gisnoise" not in file.parts)
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
