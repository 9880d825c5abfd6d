"""Bringing every layer into the working CRS, and saying what had to be assumed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from pyproj import CRS

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics
from gisnoise._read.crs import systems
from gisnoise._read.crs.extents import (
    describe_extent,
    find_strays,
    gap_between,
    looks_like_degrees,
    middle,
    without_spikes,
)
from gisnoise._read.crs.systems import SHIFTS, unshift
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.columns import squeeze
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
# A layer this far from the roads [m] is misplaced; beyond NEAR it is of no use.
FAR, NEAR = 20_000.0, 3_000.0
_SAME_GAP = 500.0  # m


@dataclass(frozen=True)
class Frame:
    """The working `crs` (None on a local grid), with the `bounds` and the `native` CRS of the roads.

    `is_subset` says that the roads were filtered, so that other layers may rightly lie elsewhere.
    """

    crs: CRS | None
    bounds: Floats
    native: CRS | None
    is_subset: bool = False


def moved(layer: Layer, move: Callable[[Floats], Floats], z_factor: float = 1.0) -> Layer:
    """A layer with `move` applied to its x and y."""

    def move_all(points: Floats) -> Floats:
        return np.column_stack([move(points[:, :2]), points[:, 2:] * z_factor])

    with np.errstate(invalid="ignore"):
        return replace(layer, geometry=shapely.transform(layer.geometry, move_all, include_z=None))


def as_stated(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> Layer:
    """Apply the settings on coordinates, and drop or mend a CRS that the coordinates contradict."""
    if settings.swap_xy:
        layer = moved(layer, lambda xy: xy[:, ::-1])
    if settings.units != "m":
        layer = moved(layer, lambda xy: xy * METRES[settings.units], METRES[settings.units])
    word = squeeze(settings.crs or "")
    if word in SHIFTS:
        layer = replace(moved(layer, lambda xy: unshift(xy, word)), crs=systems.WGS84)
    elif settings.crs:
        layer = replace(
            layer, crs=None if word == "local" else systems.parse_crs(settings.crs, f"[{layer.kind}]")
        )
    crs = layer.crs
    if crs is None or not (crs.is_projected or crs.is_geographic) or "undefined" in crs.name.casefold():
        return replace(layer, crs=None)
    layer = replace(layer, crs=systems.horizontal(crs))
    x, y = middle(layer)
    if crs.is_geographic and abs(x) <= 90 < abs(y) <= 180 and looks_like_degrees(layer, swapped=True):
        raise swapped_error(layer)
    # GeoJSON without a CRS claims degrees, whatever it holds.
    is_contradicted = (
        not looks_like_degrees(layer, longest=5)
        if crs.is_geographic
        else looks_like_degrees(layer, points=False)
    )
    if is_contradicted and settings.crs:
        raise InputError(
            f"{layer.place}: its coordinates ({describe_extent(layer)}) cannot be in "
            f"{systems.crs_name(crs)}. Correct `crs` under [{layer.kind}]: it says what the file is in, not "
            "what it should become."
        )
    if is_contradicted:
        return replace(layer, crs=None)
    if shift := systems.prefix_shift(crs, x):
        diagnostics.warn(
            f"{layer.place}: the eastings {'lack' if shift > 0 else 'have'} the zone prefix, unlike their "
            f"CRS, {systems.crs_name(crs)}. They are read as that same zone.",
            chinese=f"{layer.place}：横坐标的带号与坐标系 {systems.crs_name(crs)} 的定义不符，"
            "已按同一投影带处理。",
            layer=layer.kind,
        )
        layer = _shifted(layer, shift)
    return layer


def swapped_error(layer: Layer) -> InputError:
    return InputError(
        f"{layer.place}: x and y seem to be swapped ({describe_extent(layer)}); x must point east. "
        f"Set swap_xy = true under [{layer.kind}]."
    )


def bounds_in(layer: Layer, source: CRS | None, target: CRS | None) -> Floats:
    xy = shapely.get_coordinates(layer.geometry)
    xy = systems.convert(
        np.concatenate([xy[:: len(xy) // 2000 + 1], xy[xy.argmin(axis=0)], xy[xy.argmax(axis=0)]]),
        source,
        target,
    )
    xy = xy[np.isfinite(xy).all(axis=1)]
    return np.concatenate([xy.min(axis=0), xy.max(axis=0)]) if len(xy) else np.full(4, np.inf)


def _gap(layer: Layer, crs: CRS | None, frame: Frame) -> float:
    return min(gap_between(bounds_in(layer, crs, frame.crs), frame.bounds), 1e9)


def locate(layer: Layer, frame: Frame, settings: LayerSettings, diagnostics: Diagnostics) -> Layer:
    """Give a layer without a CRS the one that brings it to the roads, and refuse one that stays far off."""
    is_trusted = frame.is_subset and layer.crs is not None and layer.kind != "terrain"
    is_local = squeeze(settings.crs or "") == "local"
    in_degrees = frame.crs is None and not is_local and _is_surely_in_degrees(layer, bool(settings.crs))
    if frame.crs is None and not in_degrees and layer.crs is not None and layer.crs.is_geographic:
        layer = replace(layer, crs=None)
    if layer.crs is None and not is_local and not in_degrees:
        layer = _assume_crs(layer, frame, diagnostics)
    elif in_degrees:
        raise InputError(
            f"{layer.place} is in degrees, but the roads have no coordinate system, "
            "so the two cannot be laid over each other. State the roads' own under [roads], as in crs = "
            '"EPSG:4547".'
        )
    if _gap(layer, layer.crs, frame) > (10 * FAR if is_trusted else FAR):
        roads = describe_extent(frame.bounds)
        raise InputError(
            f"{layer.place} lies far from the roads. It spans {describe_extent(layer)} in "
            f"{systems.crs_name(layer.crs)}; they span {roads} in {systems.crs_name(frame.crs)}. "
            + likely_cause(layer, frame)
        )
    if layer.crs is not None and frame.crs is not None and systems.is_rough_shift(layer.crs, frame.crs):
        datums = systems.datum_name(layer.crs), systems.datum_name(frame.crs)
        diagnostics.warn(
            f"{layer.place}: the shift from the datum {datums[0]} to {datums[1]} is only approximate, so "
            "the layer may lie up to about 100 m off. Check on the map that the layers fit.",
            chinese=f"{layer.place}：{datums[0]} 至 {datums[1]} 的基准转换为近似转换，位置偏差可达约 100 m，"
            "请核对各图层是否套合。",
            layer=layer.kind,
        )
    return layer


def _is_surely_in_degrees(layer: Layer, is_stated: bool) -> bool:
    """Points near a site grid's origin pass for degrees too, but lie further apart, on rounder numbers."""
    if layer.crs is not None and (is_stated or layer.crs.is_projected):
        return bool(layer.crs.is_geographic)
    xy = shapely.get_coordinates(layer.geometry)
    return (
        looks_like_degrees(layer) and np.ptp(xy, axis=0).max() < 1 and np.abs(xy - xy.round(3)).max() > 1e-9
    )


def _readings(layer: Layer, frame: Frame) -> Iterator[Layer]:
    """A layer without a CRS in each that it may be in, the likeliest first."""
    if frame.crs is None or frame.native is None:
        yield replace(layer, crs=frame.crs)
        return
    x, y = middle(layer)
    if looks_like_degrees(layer):
        yield replace(layer, crs=frame.native if frame.native.is_geographic else systems.WGS84)
    site = systems.convert(frame.bounds[None, :2], frame.crs, systems.WGS84)[0]
    for crs in (frame.native, systems.prefixed_zone(x, y), systems.chinese_zone(*site), frame.crs):
        if crs is not None and crs.is_projected:
            yield replace(_shifted(layer, systems.prefix_shift(crs, x)), crs=crs)


def _shifted(layer: Layer, east: float) -> Layer:
    return moved(layer, lambda xy: xy + np.array([east, 0])) if east else layer


def _assume_crs(layer: Layer, frame: Frame, diagnostics: Diagnostics) -> Layer:
    chosen = min(_readings(layer, frame), key=lambda option: _gap(option, option.crs, frame) // _SAME_GAP)
    if _gap(chosen, chosen.crs, frame) > FAR:
        return layer
    name = systems.crs_name(chosen.crs)
    hint, chinese = (
        (' ("local" for a site grid)', "独立坐标系（米）") if chosen.crs is None else ("", f" {name} ")
    )
    diagnostics.warn(
        f"{layer.place} states no usable coordinate system; its coordinates are taken as {name}. "
        f"To confirm or correct that, set `crs` under [{layer.kind}]{hint}.",
        chinese=f"{layer.place} 未定义可用的坐标系，已按{chinese}处理。",
        layer=layer.kind,
    )
    return chosen


def likely_cause(layer: Layer, frame: Frame) -> str:
    """Why a layer lies away from the roads, and the cure."""
    table = f"under [{layer.kind}]"
    swapped = moved(layer, lambda xy: xy[:, ::-1])
    if layer.crs is None:
        swapped = _assume_crs(swapped, frame, SilentDiagnostics())
    if _gap(swapped, swapped.crs, frame) < NEAR:
        return f"Its x and y are probably swapped, as surveyors write them: set swap_xy = true {table}."
    if _gap(moved(layer, lambda xy: xy / 1000), layer.crs, frame) < NEAR:
        return f'It is probably drawn in millimetres: set units = "mm" {table}.'
    if frame.native is not None and _gap(layer, frame.native, frame) < NEAR:
        return f"Its CRS is probably mislabelled, and is that of the roads: set `crs` {table}."
    return f"Probably one of the two has the wrong coordinate system or zone: set `crs` {table} or [roads]."


def to_frame(layer: Layer, frame: Frame, diagnostics: Diagnostics, *, keep_z: bool) -> Layer:
    """A located layer in the working CRS. Features with a stray vertex are a fault, and are left out."""
    if layer.kind == "buildings":
        shapes, spiked = without_spikes(layer)
        layer = replace(layer, geometry=shapes)
    centre = systems.convert((frame.bounds[None, :2] + frame.bounds[None, 2:]) / 2, frame.crs, layer.crs)[0]
    stray, what = find_strays(layer, centre)
    source = layer.crs
    if not keep_z:
        layer = replace(layer, geometry=shapely.force_2d(layer.geometry))
    unit = source.axis_info[0].unit_conversion_factor if source is not None and source.is_projected else 1.0
    layer = moved(layer, lambda xy: systems.convert(xy, source, frame.crs), unit)
    layer.error(diagnostics, stray, what)
    if layer.kind == "buildings":
        layer.warn(
            diagnostics,
            spiked,
            "a stray vertex kilometres away; removed.",
            "含有远在数公里外的飞点，已删除该点。",
        )
    return replace(layer, crs=frame.crs).take(~stray)
