from functools import partial

import geopandas
import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS

from gisnoise._output import contours
from gisnoise._output.contours import trace_layer, write_contours
from tests.output.layers import centres, layer_of, ring_road

EDGES = list(range(35, 85, 5))


def traced(layer):
    """Geometries and their positions among the edges, for isolines and for bands."""
    found = {"isolines": [], "bands": []}
    for kind, position, shapes in trace_layer(layer, EDGES):
        found[kind] += [(shape, position) for shape in shapes]
    return [
        (np.array([shape for shape, _ in pairs], object), np.array([position for _, position in pairs], int))
        for pairs in found.values()
    ]


def assert_bands_fit(layer, covered):
    _, (bands, positions) = traced(layer)
    levels, _ = layer.read(layer.frame)
    assert shapely.is_valid(bands).all()
    area = covered.sum() * layer.spacing**2
    assert shapely.area(bands).sum() == pytest.approx(area, abs=1e-3)
    assert shapely.union_all(bands).area == pytest.approx(area, abs=1e-3)
    known = ~np.isnan(levels)
    x, y = centres(layer.frame, layer.spacing)
    band, cell = shapely.STRtree(shapely.points(x[known], y[known])).query(bands, "contains")
    assert sorted(cell) == list(range(known.sum()))
    assert (positions[band] == np.searchsorted(EDGES, levels[known][cell], side="right")).all()


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [10, 5, 0.3])
def test_bands_of_a_ring_road_with_houses_are_valid_and_hold_each_cell(spacing):
    levels = ring_road()
    random = np.random.default_rng(1)
    houses = (random.random(levels.shape) < 0.05) & ~np.isnan(levels)
    levels -= np.roll(houses, 1, axis=0) * random.uniform(0, 18, levels.shape)
    assert_bands_fit(layer_of(levels, houses, spacing=spacing), ~np.isnan(levels))


@given(st.integers(0, 10_000), st.sampled_from([5, 10]), st.sampled_from([0, 1, 6]))
def test_bands_of_any_levels_fit_across_blocks(seed, spacing, decimals):
    random = np.random.default_rng(seed)
    levels = random.uniform(48, 62, (13, 19)).round(decimals)
    levels[random.random(levels.shape) < 0.2] = np.nan
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(contours, "BLOCK_CELLS", 4)
        patch.setattr(contours, "_VERTICES_PER_JOIN", random.choice([0, 2000, 200_000]))
        assert_bands_fit(layer_of(levels, spacing=spacing), ~np.isnan(levels))


@pytest.mark.parametrize("batch", [0, 3000, 200_000])
def test_a_ring_across_nine_blocks_is_one_feature_without_seams(monkeypatch, batch):
    monkeypatch.setattr(contours, "_VERTICES_PER_JOIN", batch)
    (lines, line_positions), (bands, band_positions) = traced(layer_of(ring_road()))
    assert shapely.is_closed(lines).all()
    assert sorted(np.array(EDGES)[line_positions]) == [50, 50, 55, 55, 60, 60, 65, 65, 70, 70]
    assert np.bincount(band_positions).tolist() == [0, 0, 0, 2, 2, 2, 2, 2, 1]
    assert (shapely.get_num_interior_rings(bands) == 1).all()


def test_isolines_lie_where_the_formula_puts_them_and_are_smooth():
    layer = layer_of(ring_road())
    (lines, positions), _ = traced(layer)
    x, y = centres(layer.frame, 10)
    for line in lines[positions == EDGES.index(55)]:
        points = shapely.get_coordinates(line)
        radius = np.hypot(points[:, 0] - x[150, 150], points[:, 1] - y[150, 150])
        assert np.abs(radius - 1000) == pytest.approx(7.5 * 10 ** (18 / 17), abs=0.1)
        headings = np.unwrap(np.arctan2(*np.diff(points, axis=0).T))
        assert np.degrees(np.abs(np.diff(headings))).max() < 4


def test_isolines_are_the_edges_of_the_bands():
    (lines, _), (bands, _) = traced(layer_of(ring_road(120, 30, 20)))
    assert shapely.covers(shapely.union_all(shapely.boundary(bands)), lines).all()


@pytest.mark.parametrize("degrees", [0, 7, 45])
def test_an_isoline_runs_straight_under_buildings(degrees):
    rows, columns = np.indices((60, 60)) - 30
    angle = np.radians(degrees)
    levels = 60.3 + 0.2 * (rows * np.cos(angle) + columns * np.sin(angle))
    buildings = np.zeros(levels.shape, bool)
    buildings[26:33, 24:35] = buildings[28:31, 40:43] = True
    (lines, positions), _ = traced(layer_of(levels, buildings))
    (line,) = lines[positions == EDGES.index(60)]
    chord = shapely.LineString([line.coords[0], line.coords[-1]])
    assert chord.length >= 599 and line.hausdorff_distance(chord) < 0.05


def test_no_isoline_is_drawn_round_nodata_or_buildings():
    levels, buildings = np.full((20, 20), 62.0), np.zeros((20, 20), bool)
    levels[3:6, 3:6], buildings[10:14, 10:14] = np.nan, True
    (lines, _), (bands, _) = traced(layer_of(levels, buildings))
    assert not lines.size
    assert shapely.area(bands).tolist() == [(400 - 9) * 100]


def test_very_large_features_stay_in_parts_that_still_fit(monkeypatch):
    monkeypatch.setattr(contours, "_MAX_VERTICES", 100)
    monkeypatch.setattr(contours, "_VERTICES_PER_JOIN", 0)
    assert_bands_fit(layer_of(ring_road()), ~np.isnan(ring_road()))


@pytest.mark.parametrize("crs", [CRS(4527), None])
def test_the_geopackage_has_both_layers_and_its_outer_bands_hold_their_levels(tmp_path, monkeypatch, crs):
    monkeypatch.setattr(contours, "_VERTICES_PER_WRITE", 10)
    ramp = np.tile(np.linspace(22, 91, 40), (5, 1))
    layers = [
        layer_of(ramp, name="昼间"),
        layer_of(ramp * np.nan, name="silent"),
        layer_of(ramp, name="=1+1"),
    ]
    path = tmp_path / "contours.gpkg"
    write_contours(path, layers, EDGES, crs, {"METHOD": "HJ 2.4-2021"})
    lines, bands = (geopandas.read_file(path, layer=name) for name in ("isolines", "bands"))
    assert lines.groupby("scenario")["level"].apply(sorted).to_dict() == {"昼间": EDGES, "=1+1": EDGES}
    assert (bands["low"].min(), bands["high"].max(), len(bands)) == (20, 95, 22)
    assert bands[["low", "high"]].notna().all(axis=None)
    assert crs is None or bands.crs == crs
    assert pyogrio.read_info(path, layer="bands")["layer_metadata"]["METHOD"] == "HJ 2.4-2021"


def test_a_silent_map_has_empty_layers(tmp_path):
    write_contours(tmp_path / "c.gpkg", [layer_of(np.full((3, 3), np.nan))], EDGES, CRS(4527), {})
    assert [len(geopandas.read_file(tmp_path / "c.gpkg", layer=name)) for name in ("isolines", "bands")] == [
        0,
        0,
    ]


def test_an_index_that_did_not_fit_on_the_disk_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(
        pyogrio.raw, "write", partial(pyogrio.raw.write, layer_options={"SPATIAL_INDEX": "NO"})
    )
    with pytest.raises(OSError, match=r"c\.gpkg"):
        write_contours(tmp_path / "c.gpkg", [layer_of(ring_road(60, 10, 9))], EDGES, CRS(4527), {})
