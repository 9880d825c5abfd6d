"""Joining the outlines of blocks, against a general overlay of their polygons."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gisnoise._grid.field import RefinedLayer
from gisnoise._grid.refined.mesh import CELL, Mesh, Triangulation
from gisnoise._grid.refined.outlines import Outlines, join_outlines
from gisnoise._grid.refined.tracing import Tracer
from gisnoise._output import contours
from tests.output.layers import layer_of

EDGES = [50, 55, 60]


def random_outlines(seed, spacing):
    """Most of nine blocks, whose levels agree at the nodes that they share. Each lacks some nodes."""
    random, blocks = np.random.default_rng(seed), {}
    lattice = random.uniform(47, 63, (13, 13)).astype(np.float32)
    lattice[random.random(lattice.shape) < 0.05] = np.nan
    for row, column in np.argwhere(random.random((3, 3)) < 0.85).tolist():
        net = Triangulation()
        net.include(np.argwhere(random.random((5, 5)) < 0.9) * 32 * CELL)
        x, y = net.nodes.T // (32 * CELL)
        levels = lattice[4 * column + x, 4 * (2 - row) + y, None]
        mesh = Mesh((row - 2400, column + 30_800), spacing, net.nodes, net.origin, net.twin, net.kind, levels)
        blocks[mesh.block] = Tracer(mesh).outlines(0, EDGES)
    return blocks


def assert_joined(joined, blocks):
    apart = [own.contours() for own in blocks.values()]
    for kind, groups in enumerate(joined):
        assert set(groups) == {position for own in apart for position in own[kind]}
    for position, polygons in joined.bands.items():
        expected = shapely.union_all([shape for own in apart for shape in own.bands.get(position, [])])
        assert len(polygons) == shapely.get_num_geometries(expected)
        assert shapely.multipolygons(polygons).is_valid and shapely.multipolygons(polygons).equals(expected)
    for position, lines in joined.isolines.items():
        parts = shapely.MultiLineString([line for own in apart for line in own.isolines.get(position, [])])
        assert len(lines) == shapely.get_num_geometries(shapely.line_merge(parts))
        assert shapely.multilinestrings(lines).equals(parts)


@settings(max_examples=30)
@given(st.integers(0, 10_000), st.sampled_from([10.0, 0.3]))
def test_blocks_are_joined_even_where_they_differ_along_their_borders(seed, spacing):
    blocks = random_outlines(seed, spacing)
    assert_joined(join_outlines(blocks.values(), spacing), blocks)


@pytest.mark.parametrize("batch", [0, 300, 200_000])
@pytest.mark.parametrize("spoilt", [False, True])
def test_a_layer_has_no_seams_whatever_its_batches(monkeypatch, batch, spoilt):
    monkeypatch.setattr(contours, "_VERTICES_PER_JOIN", batch)
    if spoilt:
        monkeypatch.setattr(contours, "join_outlines", lambda *_: None)
    blocks, joined = random_outlines(1, 10.0), contours.ContourSet({}, {})
    refined = RefinedLayer(blocks, None, outlines=lambda block, edges: blocks[block])
    layer = replace(layer_of(np.zeros((1, 1))), refined=refined)
    for kind, position, shapes in contours.trace_layer(layer, EDGES):
        getattr(joined, kind).setdefault(position, []).extend(shapes)
    assert_joined(joined, blocks)


def test_lines_that_cross_are_not_joined():
    bow_tie = np.array([[1.0, 1], [9, 9], [9, 1], [1, 9], [1, 1]])
    assert join_outlines([Outlines(bow_tie, np.array([[0, -1]] * 4 + [[-1, -1]], np.int8))], 10) is None


def test_blocks_without_levels_have_no_contours():
    assert join_outlines([Outlines.of([])], 10) == Outlines.of([]).contours() == ({}, {})
