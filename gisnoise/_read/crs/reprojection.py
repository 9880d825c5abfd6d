"""This module reprojects every layer into the working CRS, and reports what it had to assume."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from pyproj import CRS

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics
from gisnoise._common.i18n import Message, join_sentences
from gisnoise._read.crs import systems
from gisnoise._read.crs.extents import (
    box_distance,
    describe_extent,
    find_stray_vertices,
    looks_like_degrees,
    median_point,
    remove_spikes,
)
from gisnoise._read.crs.systems import SHIFTS, unshift
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.columns import squeeze
from gisnoise._read.tables.units import LENGTHS
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
# A layer beyond the first distance from the roads [m] is misplaced; beyond the second it is of no use.
MAX_LAYER_DISTANCE, NEAR_DISTANCE = 20_000.0, 3_000.0
# Candidate systems that bring a layer about equally near the roads rank by their order [m].
_DISTANCE_STEP = 500.0


@dataclass(frozen=True)
class WorkingCRS:
    """The working `crs` (None on a local grid), with the roads' `bounds` in it and their `native` CRS.

    `is_subset` says that the roads were filtered, so that other layers may rightly lie elsewhere.
    """

    crs: CRS | None
    bounds: Floats
    native: CRS | None
    is_subset: bool = False


def _transformed(layer: Layer, move: Callable[[Floats], Floats], z_factor: float = 1.0) -> Layer:
    """Return the layer with `move` applied to its x and y, and its Z multiplied by `z_factor`."""

    def move_all(points: Floats) -> Floats:
        return np.column_stack([move(points[:, :2]), points[:, 2:] * z_factor])

    with np.errstate(invalid="ignore"):
        return replace(layer, geometry=shapely.transform(layer.geometry, move_all, include_z=None))


def apply_crs_settings(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> Layer:
    """Apply the coordinate settings, and drop or correct a CRS that the coordinates contradict."""
    if settings.swap_xy:
        layer = _transformed(layer, lambda xy: xy[:, ::-1])
    is_named = settings.crs and squeeze(settings.crs) not in (*SHIFTS, "local")
    stated = systems.parse_crs(settings.crs or "", f"[{layer.kind}]", whole=True) if is_named else None
    layer = _with_vertical_unit(layer, settings, stated)
    if (unit := METRES_PER_UNIT[settings.units]) != 1:
        layer = _transformed(layer, lambda xy: xy * unit, 1.0 if layer.z_unit else unit)
    word = squeeze(settings.crs or "")
    if word in SHIFTS:
        layer = replace(_transformed(layer, lambda xy: unshift(xy, word)), crs=systems.WGS84)
    elif settings.crs:
        layer = replace(layer, crs=stated)
    crs = layer.crs
    if crs is None or not (crs.is_projected or crs.is_geographic) or "undefined" in crs.name.casefold():
        return replace(layer, crs=None)
    layer = replace(layer, crs=systems.horizontal(crs))
    x, y = median_point(layer)
    if crs.is_geographic and abs(x) <= 90 < abs(y) <= 180 and looks_like_degrees(layer, swapped=True):
        raise swapped_error(layer)
    # GeoJSON without a CRS claims degrees, whatever it holds.
    is_contradicted = (
        not looks_like_degrees(layer, longest=5)
        if crs.is_geographic
        else looks_like_degrees(layer, points=False)
    )
    if is_contradicted and settings.crs:
        message = Message(
            "{place}: its coordinates ({extent}) cannot be in {crs}. Correct `crs` under [{kind}]: it is "
            "the coordinate system of the file, not that of the results.",
            place=layer.place,
            extent=describe_extent(layer),
            crs=systems.crs_name(crs),
            kind=layer.kind,
        )
        raise InputError(message)
    if is_contradicted:
        return replace(layer, crs=None)
    if shift := systems.prefix_shift(crs, x):
        place, name = layer.place, systems.crs_name(crs)
        problem = (
            Message(
                "{place}: the eastings lack the zone prefix, unlike their CRS, {name}.",
                place=place,
                name=name,
            )
            if shift > 0
            else Message(
                "{place}: the eastings have the zone prefix, unlike their CRS, {name}.",
                place=place,
                name=name,
            )
        )
        diagnostics.warn(
            join_sentences([problem, Message("They are read as that same zone.")]), layer=layer.kind
        )
        layer = _shifted(layer, shift)
    return layer


def _with_vertical_unit(layer: Layer, settings: LayerSettings, stated: CRS | None) -> Layer:
    """Note the vertical unit, from the setting or else from a compound CRS."""
    crs = stated if settings.crs else layer.crs
    in_feet = crs is not None and any(0.3 < axis.unit_conversion_factor < 0.31 for axis in crs.axis_info)
    if settings.vertical_units:
        layer.inventory.use("unit", settings.vertical_units, "vertical_units")
        return replace(layer, z_unit=LENGTHS[settings.vertical_units])
    unit = systems.vertical_unit(stated) or systems.vertical_unit(layer.crs)
    if unit not in (None, 1):
        layer.inventory.use("unit", f"{unit:.6g} m", "Z")
    return replace(layer, z_unit=unit, in_feet=in_feet and unit != 1)


def z_factor(layer: Layer) -> float:
    """Return the unit of Z [m]: the stated one, or else that of x and y."""
    if layer.z_unit or layer.crs is None or not layer.crs.is_projected:
        return layer.z_unit or 1.0
    return layer.crs.axis_info[0].unit_conversion_factor


def swapped_error(layer: Layer) -> InputError:
    """Return the error for a layer whose x and y seem to be swapped."""
    message = Message(
        "{place}: x and y seem to be swapped ({extent}); x must point east. Set swap_xy = true under "
        "[{kind}].",
        place=layer.place,
        extent=describe_extent(layer),
        kind=layer.kind,
    )
    return InputError(message)


def bounds_in(layer: Layer, source: CRS | None, target: CRS | None) -> Floats:
    """Return a layer's bounds in `target`, from a sample of its vertices in `source`."""
    xy = shapely.get_coordinates(layer.geometry)
    xy = systems.convert(
        np.concatenate([xy[:: len(xy) // 2000 + 1], xy[xy.argmin(axis=0)], xy[xy.argmax(axis=0)]]),
        source,
        target,
    )
    xy = xy[np.isfinite(xy).all(axis=1)]
    return np.concatenate([xy.min(axis=0), xy.max(axis=0)]) if len(xy) else np.full(4, np.inf)


def _distance_to_roads(layer: Layer, crs: CRS | None, working: WorkingCRS) -> float:
    """Return the distance [m] from the roads to a layer, if its coordinates are in `crs`."""
    return min(box_distance(bounds_in(layer, crs, working.crs), working.bounds), 1e9)


def locate(layer: Layer, working: WorkingCRS, settings: LayerSettings, diagnostics: Diagnostics) -> Layer:
    """Give a layer without a CRS the one that puts it by the roads. Reject a layer that stays far away."""
    is_trusted = working.is_subset and layer.crs is not None and layer.kind != "terrain"
    is_local = squeeze(settings.crs or "") == "local"
    in_degrees = working.crs is None and not is_local and _is_surely_in_degrees(layer, bool(settings.crs))
    if working.crs is None and not in_degrees and layer.crs is not None and layer.crs.is_geographic:
        layer = replace(layer, crs=None)
    if layer.crs is None and not is_local and not in_degrees:
        layer = _assume_crs(layer, working, diagnostics)
    elif in_degrees:
        message = Message(
            "{place} is in degrees, but the roads have no coordinate system, so the two cannot be overlaid. "
            'Set the roads\' coordinate system under [roads], as in crs = "EPSG:4547".',
            place=layer.place,
        )
        raise InputError(message)
    if _distance_to_roads(layer, layer.crs, working) > (
        10 * MAX_LAYER_DISTANCE if is_trusted else MAX_LAYER_DISTANCE
    ):
        road_extent, road_crs = describe_extent(working.bounds), systems.describe_crs(working.crs)
        message = Message(
            "{place} lies far from the roads. It spans {extent} in {crs}; the roads span {road_extent} in "
            "{road_crs}. {cause}",
            place=layer.place,
            extent=describe_extent(layer),
            crs=systems.describe_crs(layer.crs),
            road_extent=road_extent,
            road_crs=road_crs,
            cause=_likely_cause(layer, working),
        )
        raise InputError(message)
    _warn_of_datum_shift(layer, working, diagnostics)
    return layer


def _warn_of_datum_shift(layer: Layer, working: WorkingCRS, diagnostics: Diagnostics) -> None:
    """Warn of an inexact datum shift. Layers in the roads' datum all move alike, so they still fit."""
    if layer.crs is None or working.crs is None:
        return
    native, centre = working.native or working.crs, (working.bounds[None, :2] + working.bounds[None, 2:]) / 2
    own, of_roads = (systems.datum_shift_error(crs, working.crs, centre) for crs in (layer.crs, native))
    if max(own, of_roads) <= systems.MAX_DATUM_ERROR:
        return
    if systems.datum_shift_error(layer.crs, native, systems.convert(centre, working.crs, native)):
        message = Message(
            "{place}: the datum transformation from {source} to {target} is only approximate, so the layer "
            "may be displaced by up to about {error:.0f} m. Check on the map that the layers line up.",
            place=layer.place,
            source=systems.datum_name(layer.crs),
            target=systems.datum_name(native),
            error=max(own, of_roads),
        )
        diagnostics.warn(message, layer=layer.kind)
    elif layer.kind == "roads":
        message = Message(
            "The transformation from the roads' datum, {source}, to that of the results, {target}, is only "
            "approximate. It changes no level, but the results may be displaced by up to about {error:.0f} "
            "m on other maps.",
            source=systems.datum_name(native),
            target=systems.datum_name(working.crs),
            error=of_roads,
        )
        diagnostics.warn(message, layer=layer.kind)


def _is_surely_in_degrees(layer: Layer, is_stated: bool) -> bool:
    """Return whether a layer is certainly in degrees.

    Points near a site grid's origin are in the same range, but lie further apart and on rounder numbers.
    """
    if layer.crs is not None and (is_stated or layer.crs.is_projected):
        return bool(layer.crs.is_geographic)
    xy = shapely.get_coordinates(layer.geometry)
    return (
        looks_like_degrees(layer) and np.ptp(xy, axis=0).max() < 1 and np.abs(xy - xy.round(3)).max() > 1e-9
    )


def _crs_candidates(layer: Layer, working: WorkingCRS) -> Iterator[Layer]:
    """Yield a layer that has no CRS in each CRS that it may be in, the likeliest first."""
    if working.crs is None or working.native is None:
        yield replace(layer, crs=working.crs)
        return
    x, y = median_point(layer)
    if looks_like_degrees(layer):
        yield replace(layer, crs=working.native if working.native.is_geographic else systems.WGS84)
    site = systems.convert(working.bounds[None, :2], working.crs, systems.WGS84)[0]
    for crs in (working.native, systems.prefixed_zone(x, y), systems.chinese_zone(*site), working.crs):
        if crs is not None and crs.is_projected:
            yield replace(_shifted(layer, systems.prefix_shift(crs, x)), crs=crs)


def _shifted(layer: Layer, east: float) -> Layer:
    return _transformed(layer, lambda xy: xy + np.array([east, 0])) if east else layer


def _assume_crs(layer: Layer, working: WorkingCRS, diagnostics: Diagnostics) -> Layer:
    chosen = min(
        _crs_candidates(layer, working),
        key=lambda candidate: _distance_to_roads(candidate, candidate.crs, working) // _DISTANCE_STEP,
    )
    if _distance_to_roads(chosen, chosen.crs, working) > MAX_LAYER_DISTANCE:
        return layer
    problem = Message(
        "{place} has no usable coordinate system; its coordinates are assumed to be in {crs}.",
        place=layer.place,
        crs=systems.describe_crs(chosen.crs),
    )
    advice = (
        Message(
            'To confirm or correct that, set `crs` under [{kind}] ("local" for a site grid).', kind=layer.kind
        )
        if chosen.crs is None
        else Message("To confirm or correct that, set `crs` under [{kind}].", kind=layer.kind)
    )
    diagnostics.warn(join_sentences([problem, advice]), layer=layer.kind)
    return chosen


def _likely_cause(layer: Layer, working: WorkingCRS) -> Message:
    """Return the likely reason why a layer lies far from the roads, and how to correct it."""
    swapped = _transformed(layer, lambda xy: xy[:, ::-1])
    if layer.crs is None:
        swapped = _assume_crs(swapped, working, SilentDiagnostics())
    if _distance_to_roads(swapped, swapped.crs, working) < NEAR_DISTANCE:
        return Message(
            "Its x and y are probably swapped, as surveyors write them: set swap_xy = true under [{kind}].",
            kind=layer.kind,
        )
    if _distance_to_roads(_transformed(layer, lambda xy: xy / 1000), layer.crs, working) < NEAR_DISTANCE:
        return Message(
            'It is probably drawn in millimetres: set units = "mm" under [{kind}].', kind=layer.kind
        )
    if working.native is not None and _distance_to_roads(layer, working.native, working) < NEAR_DISTANCE:
        return Message(
            "Its CRS is probably mislabelled, and is that of the roads: set `crs` under [{kind}].",
            kind=layer.kind,
        )
    return Message(
        "Probably one of the two has the wrong coordinate system or zone: set `crs` under [{kind}] or "
        "[roads].",
        kind=layer.kind,
    )


def reproject(layer: Layer, working: WorkingCRS, diagnostics: Diagnostics, *, keep_z: bool) -> Layer:
    """Reproject a layer into the working CRS. Features with a stray vertex are an error, and are dropped."""
    if layer.kind == "buildings":
        shapes, spiked = remove_spikes(layer)
        layer = replace(layer, geometry=shapes)
    centre = systems.convert(
        (working.bounds[None, :2] + working.bounds[None, 2:]) / 2, working.crs, layer.crs
    )[0]
    stray, problem = find_stray_vertices(layer, centre)
    source = layer.crs
    if not keep_z:
        layer = replace(layer, geometry=shapely.force_2d(layer.geometry))
    layer = _transformed(layer, lambda xy: systems.convert(xy, source, working.crs), z_factor(layer))
    layer.error(diagnostics, stray, problem)
    if layer.kind == "buildings":
        layer.warn(diagnostics, spiked, Message("a stray vertex kilometres away; removed."))
    return replace(layer, crs=working.crs).take(~stray)
