"""This module chooses the true-scale CRS in which a run computes and writes its results."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message, join_sentences
from gisnoise._read.crs import systems
from gisnoise._read.crs.extents import (
    box_distance,
    describe_extent,
    find_stray_vertices,
    looks_like_degrees,
    median_point,
)
from gisnoise._read.crs.reprojection import (
    MAX_LAYER_DISTANCE,
    NEAR_DISTANCE,
    WorkingCRS,
    bounds_in,
    swapped_error,
)
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.columns import squeeze
from gisnoise.errors import InputError

# Coordinates this far outside a CRS's area of use are suspect [degrees].
_FAR_OUTSIDE = 10.0
# The coordinates of a site grid are smaller than this [m].
_SITE_GRID = 600_000.0


def choose_working_crs(
    references: list[Layer],
    others: Iterable[Layer],
    stated: str | None,
    is_local: bool,
    diagnostics: Diagnostics,
) -> WorkingCRS:
    """Choose the working CRS for the roads (or sources) in `references`.

    If they have no CRS, they may take that of one of the `others` that lies near them.
    """
    wanted = (
        None
        if stated is None or squeeze(stated) == "local"
        else systems.parse_crs(stated, Message("The project"))
    )
    first = next((layer for layer in references if layer.crs is not None), references[0])
    native = first.crs or (None if is_local else _guess_crs(first, others, wanted))
    stray, problem = find_stray_vertices(replace(first, crs=native))
    if stray.all():
        raise InputError(first.describe_problem(stray, problem))
    first = first.take(~stray)
    xy = shapely.get_coordinates(first.geometry)
    sample = xy[[*xy.argmin(axis=0), *xy.argmax(axis=0), len(xy) // 2]]
    crs = wanted
    if native is not None:
        _check_area_of_use(first, native, others, diagnostics)
        if not np.isfinite(systems.convert(sample, native, systems.WGS84)).all():
            message = Message(
                "{place}: its coordinates ({extent}) lie outside {crs}. State the right `crs` under "
                "[{kind}], or swap_xy = true if x and y are swapped.",
                place=first.place,
                extent=describe_extent(first),
                crs=systems.crs_name(native),
                kind=first.kind,
            )
            raise InputError(message)
        crs = systems.true_scale_crs(native, sample)
        if wanted is not None:
            _check_scale(wanted, systems.convert(sample, native, wanted), crs)
            crs = wanted
    # Further files widen the bounds, unless they are so far off that `locate` should reject them.
    own = bounds_in(first, native, crs)
    more = [bounds_in(layer, layer.crs or native, crs) for layer in references if layer.place != first.place]
    boxes = np.array([own, *(box for box in more if box_distance(box, own) < 10 * MAX_LAYER_DISTANCE)])
    return WorkingCRS(crs, np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)], native)


def _guess_crs(layer: Layer, others: Iterable[Layer], wanted: CRS | None) -> CRS | None:
    """Guess the CRS of a reference layer that states none, or return None for a local grid."""
    x, y = median_point(layer)
    if looks_like_degrees(layer):
        return systems.WGS84
    if (abs(y) > 90 and looks_like_degrees(layer, swapped=True, points=False)) or systems.prefixed_zone(y, x):
        raise swapped_error(layer)
    if wanted is not None and not systems.prefix_shift(wanted, x):
        return wanted
    own = shapely.total_bounds(layer.geometry)
    for other in others:
        if (
            other.crs is not None
            and other.crs.is_projected
            and box_distance(own, shapely.total_bounds(other.geometry)) < NEAR_DISTANCE
        ):
            return other.crs
    return systems.prefixed_zone(x, y) or wanted


def _check_scale(wanted: CRS, xy: Floats, better: CRS) -> None:
    if systems.scale_error(wanted, xy) > systems.SCALE_TOLERANCE:
        message = Message(
            "The project's crs, {crs}, distorts distances at this site. Leave it out to work in {better}. "
            "To give the coordinate system of a file, set `crs` in that layer's table.",
            crs=systems.crs_name(wanted),
            better=systems.crs_name(better),
        )
        raise InputError(message)


def _check_area_of_use(layer: Layer, crs: CRS, others: Iterable[Layer], diagnostics: Diagnostics) -> None:
    code = crs.to_epsg() if crs.is_projected else None
    area = CRS.from_epsg(code).area_of_use if code else None
    if area is None or area.west > area.east:
        return
    drawn, swapped = systems.convert(
        np.array([median_point(layer), median_point(layer)[::-1]]), crs, systems.WGS84
    )
    if not box_distance(np.array(area.bounds), np.tile(drawn, 2)) <= _FAR_OUTSIDE:
        if box_distance(np.array(area.bounds), np.tile(swapped, 2)) < 1:
            raise swapped_error(layer)
        own = bounds_in(layer, crs, crs)
        for other in others:  # A layer in another CRS at the same place confirms the position.
            if (
                other.crs not in (None, crs)
                and box_distance(bounds_in(other, other.crs, crs), own) < NEAR_DISTANCE
            ):
                return
        problem = Message(
            "{place} lies at {position}, far outside the region of {crs}. If the site is there, nothing is "
            "wrong; if not, distances and levels may be wrong.",
            place=layer.place,
            position=f"{drawn[0]:.1f}°, {drawn[1]:.1f}°",
            crs=systems.crs_name(crs),
        )
        advice = (
            Message('If it is on a site grid, set crs = "local" under [{kind}].', kind=layer.kind)
            if np.abs(median_point(layer)).max() < _SITE_GRID
            else Message("In that case, correct `crs` under [{kind}].", kind=layer.kind)
        )
        diagnostics.warn(join_sentences([problem, advice]), layer=layer.kind)
