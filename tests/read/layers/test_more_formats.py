"""GeoParquet, JSON sequences, CityJSON, terrain mosaics, and the second reader."""

import json
import sys

import numpy as np
import pyogrio
import pytest
import rasterio
import rasterio.shutil
import shapely

from tests.read.layers.base import CRS, HOUSE, LAYERS, ORIGIN, save

PLACES = (ORIGIN + np.array([(100, 40), (900, -80)])).T
SLOPE = pytest.approx([10 + 1 + 0.8, 10 + 9 - 1.6], abs=0.02)


def slope(x, y):
    return 10 + 0.01 * x + 0.02 * y


def test_geoparquet_with_a_centroid_and_nested_columns(read, base, tmp_path):
    pytest.importorskip("pyarrow")
    houses = LAYERS["buildings"].assign(centre=LAYERS["buildings"].centroid, names=[{"primary": "东村"}])
    houses.set_geometry("centre").to_parquet(tmp_path / "houses.parquet")
    assert read(buildings={"file": "houses.parquet"}).levels == base


def test_geoparquet_without_pyarrow_names_the_extra(refused, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    (tmp_path / "houses.parquet").touch()
    assert "gisnoise[parquet]" in refused(buildings={"file": "houses.parquet"})


@pytest.mark.parametrize(("name", "mark"), [("a.geojsonl", ""), ("a.geojsons", "\x1e"), ("a.geojson", "")])
def test_a_feature_on_each_line(read, refused, tmp_path, name, mark):
    features = json.loads(LAYERS["receivers"].to_crs(4490).to_json())["features"]
    text = "".join(f"{mark}{json.dumps(feature, ensure_ascii=False)}\r\n" for feature in features)
    (tmp_path / name).write_text(text, "utf-8-sig")
    receivers = read(receivers={"file": name}).site.receivers
    assert receivers["name"].tolist() == ["前", "后", "侧"]
    assert receivers.distance(LAYERS["receivers"]).max() < 0.01
    (tmp_path / name).write_text(text[:-20], "utf-8")
    assert "line 3" in refused(receivers={"file": name})


def prism(vertices, west, east, top):
    """Return the faces of a box on the base scene's house, whose ground is at the altitude 50 m."""
    first = len(vertices)
    vertices += [
        [x * 100, y * 100, z * 100]
        for z in (0, top)
        for x, y in ((west, 30), (east, 30), (east, 40), (west, 40))
    ]
    faces = [(3, 2, 1, 0), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
    return [[[first + corner for corner in face]] for face in faces]


def city(objects, vertices):
    return {
        "type": "CityJSON",
        "version": "2.0",
        "metadata": {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/4547"},
        "transform": {"scale": [0.01] * 3, "translate": [*ORIGIN, 50]},
        "CityObjects": objects,
        "vertices": vertices,
    }


@pytest.mark.parametrize("is_sequence", [False, True])
def test_cityjson_gives_the_base_scene(read, base, tmp_path, is_sequence):
    faces = prism(vertices := [], 490, 510, 10)
    objects = {
        "a": {
            "type": "Building",
            "geometry": [{"type": "MultiSurface", "lod": "0", "boundaries": faces[:1]}],
        },
        "b": {
            "type": "BuildingPart",
            "parents": ["a"],
            "geometry": [{"type": "Solid", "lod": "1.2", "boundaries": [faces]}],
        },
    }
    feature = {"type": "CityJSONFeature", "id": "a", "CityObjects": objects, "vertices": vertices}
    documents = [city({}, []), feature] if is_sequence else [city(objects, vertices)]
    (tmp_path / "town.city.json").write_text("\n".join(map(json.dumps, documents)))
    reading = read(buildings={"file": "town.city.json"})
    assert reading.levels == base
    assert not reading.warnings


def test_cityjson_tower_on_a_podium_and_pitched_roof(read, tmp_path):
    vertices = []
    stepped = prism(vertices, 490, 510, 4) + prism(vertices, 490, 495, 40)
    pitched = prism(vertices, 600, 620, 6)
    vertices[-1][2] = vertices[-2][2] = 1000
    objects = {
        name: {"type": "Building", "geometry": [{"type": "MultiSurface", "lod": "2", "boundaries": faces}]}
        for name, faces in (("a", stepped), ("b", pitched))
    }
    (tmp_path / "a.json").write_text(json.dumps(city(objects | {"c": {"type": "+NoiseBarrier"}}, vertices)))
    reading = read(buildings={"file": "a.json"})
    buildings = reading.site.buildings
    assert sorted(zip(buildings["height"], buildings.area.round(), strict=True)) == [
        (4, 150),
        (8, 200),
        (40, 50),
    ]
    assert "+NoiseBarrier" in reading.warnings


def tile(path, west):
    x, y = np.meshgrid(west + np.arange(10, 1200, 20), np.arange(790, -800, -20))
    grid = rasterio.Affine(20, 0, ORIGIN[0] + west, 0, -20, ORIGIN[1] + 800)
    path.parent.mkdir(exist_ok=True)
    with rasterio.open(path, "w", "GTiff", 60, 80, 1, CRS, grid, "float32") as file:
        file.write(slope(x, y).astype("float32"), 1)
    return path


def test_terrain_tiles_by_a_wildcard(read, refused, tmp_path):
    tiles = [tile(tmp_path / "dem" / "a.tif", -700), tile(tmp_path / "dem" / "B.TIF", 500)]
    (tmp_path / "dem" / "a.prj").touch()
    for pattern in ("dem/*.tif", "d*/*"):
        site = read(terrain={"file": pattern}).site
        assert site.terrain.at(*PLACES) == SLOPE
        assert set(tiles) <= set(site.files)
    assert "No file matches" in refused(terrain={"file": "dem/*.asc"})


def test_a_vrt_is_followed_to_local_rasters_only(read, refused, tmp_path):
    source, mosaic = tile(tmp_path / "a.tif", -100), tmp_path / "mosaic.vrt"
    rasterio.shutil.copy(source, mosaic, driver="VRT")
    site, text = read(terrain={"file": mosaic}).site, mosaic.read_text()
    assert site.terrain.at(*PLACES) == SLOPE
    assert {source, mosaic} <= set(site.files)
    for name, cause in (
        ("/vsimem/a.tif", "on this computer"),
        ("b.tif", "not exist"),
        ("mosaic.vrt", "itself"),
    ):
        mosaic.write_text(text.replace("a.tif", name))
        assert cause in refused(terrain={"file": mosaic})


@pytest.mark.parametrize("layout", ["grid", "shuffled", "header", "numbered"])
def test_terrain_as_xyz(read, tmp_path, layout):
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(-200, 1250, 50), np.arange(300, -350, -50)))
    rows = np.column_stack([x + ORIGIN[0], y + ORIGIN[1], slope(x, y)])
    rows = rows if layout == "grid" else np.random.default_rng(0).permutation(rows)[3:]
    form = {"header": "{2},{1},{3}", "numbered": "{0} {1} {2} {3}"}.get(layout, "{1} {2} {3}")
    lines = ["Northing,Easting,Elevation"] * (layout == "header") + [
        form.format(n, *row) for n, row in enumerate(rows)
    ]
    (tmp_path / "dem.xyz").write_text("\n".join(lines))
    assert read(terrain={"file": "dem.xyz"}).site.terrain.at(*PLACES) == SLOPE


def test_a_geopackage_needs_no_fiona(read, base, monkeypatch):
    monkeypatch.setitem(sys.modules, "fiona", None)
    assert read(buildings=LAYERS["buildings"]).levels == base


def test_fiona_reads_what_pyogrio_cannot_open(read, tmp_path, monkeypatch):
    pytest.importorskip("fiona")

    def fail(*_, **__):
        raise pyogrio.errors.DataSourceError("not recognized")

    path = save(LAYERS["buildings"], tmp_path / "houses.gpkg")
    monkeypatch.setattr(pyogrio, "list_layers", fail)
    monkeypatch.setattr(pyogrio, "read_info", fail)
    buildings = read(buildings={"file": path}).site.buildings
    assert buildings["height"].tolist() == [10]
    assert shapely.equals(buildings.geometry[0], HOUSE)
