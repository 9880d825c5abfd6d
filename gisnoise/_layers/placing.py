"""Bringing every layer into one true-scale CRS, and saying what had to be assumed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import shapely
from pyproj import CRS

from gisnoise._findings import Findings
from gisnoise._layers import crs as systems
from gisnoise._layers.extents import describe_extent, find_strays, gap_between, looks_like_degrees, middle
from gisnoise._layers.layer import Floats, Layer
from gisnoise._layers.offsets import SHIFTS, unshift
from gisnoise._project.layers import LayerSettings
from gisnoise._tables.columns import squeeze
from gisnoise.errors import InputError

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
# A layer this far from the roads [m] is misplaced; beyond NEAR it is of no use.
FAR, NEAR = 20_000.0, 3_000.0


@dataclass(frozen=True)
class Frame:
    """The working `crs` (None on a local grid), with the `bounds` and the `native` CRS of the roads."""

    crs: CRS | None
    bounds: Floats
    native: CRS | None


def moved(layer: Layer, move: Callable[[Floats], Floats], z_factor: float = 1.0) -> Layer:
    """A layer with `move` applied to its x and y."""

    def move_all(points: Floats) -> Floats:
        return np.column_stack([move(points[:, :2]), points[:, 2:] * z_factor])

    with np.errstate(invalid="ignore"):
        return replace(layer, geometry=shapely.transform(layer.geometry, move_all, include_z=None))


def as_stated(layer: Layer, settings: LayerSettings, findings: Findings) -> Layer:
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
        raise _swapped(layer)
    # GeoJSON without a CRS claims degrees, whatever it holds.
    is_contradicted = (
        not looks_like_degrees(layer, longest=5)
        if crs.is_geographic
        else looks_like_degrees(layer, points=False)
    )
    if is_contradicted and settings.crs:
        raise InputError(
            f"{layer.place}: its coordinates ({describe_extent(layer)}) cannot be in {systems.crs_name(crs)}. "
            f"Correct `crs` under [{layer.kind}]: it says what the file is in, not what it should become."
        )
    if is_contradicted:
        return replace(layer, crs=None)
    if shift := systems.prefix_shift(crs, x):
        findings.warn(
            f"{layer.place}: the eastings {'lack' if shift > 0 else 'have'} the zone prefix, unlike their CRS, "
            f"{systems.crs_name(crs)}. They are read as that same zone.",
            chinese=f"{layer.place}：横坐标的带号与坐标系 {systems.crs_name(crs)} 的定义不符，已按同一投影带处理。",
            layer=layer.kind,
        )
        layer = moved(layer, lambda xy: xy + np.array([shift, 0]))
    return layer


def choose_frame(
    anchors: list[Layer], others: Iterable[Layer], stated: str | None, is_local: bool, findings: Findings
) -> Frame:
    """The working CRS for the roads (or sources) in `anchors`. `others` may lend them their CRS."""
    wanted = (
        None if stated is None or squeeze(stated) == "local" else systems.parse_crs(stated, "The project")
    )
    first = next((layer for layer in anchors if layer.crs is not None), anchors[0])
    native = first.crs or (None if is_local else _guess_alone(first, others, wanted))
    stray, what = find_strays(replace(first, crs=native))
    if stray.all():
        raise InputError(f"{first.place}: {first.listed(stray)}: {what}")
    first = first.take(~stray)
    xy = shapely.get_coordinates(first.geometry)
    sample = xy[[*xy.argmin(axis=0), *xy.argmax(axis=0), len(xy) // 2]]
    crs = wanted
    if native is not None:
        if not np.isfinite(systems.convert(sample, native, systems.WGS84)).all():
            raise InputError(
                f"{first.place}: its coordinates ({describe_extent(first)}) lie outside {systems.crs_name(native)}. "
                f"State the right `crs` under [{first.kind}], or swap_xy = true if x and y are swapped."
            )
        crs = systems.true_scale_crs(native, sample)
        if wanted is not None:
            _check_scale(wanted, systems.convert(sample, native, wanted), crs)
            crs = wanted
        _check_area_of_use(first, native, findings)
    # Further files widen the bounds, unless they are so far off that `locate` should refuse them.
    own = _bounds(first, native, crs)
    more = [_bounds(layer, layer.crs or native, crs) for layer in anchors if layer.place != first.place]
    boxes = np.array([own, *(box for box in more if gap_between(box, own) < 10 * FAR)])
    return Frame(crs, np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)], native)


def _guess_alone(layer: Layer, others: Iterable[Layer], wanted: CRS | None) -> CRS | None:
    x, y = middle(layer)
    if looks_like_degrees(layer):
        return systems.WGS84
    if (abs(y) > 90 and looks_like_degrees(layer, swapped=True, points=False)) or systems.prefixed_zone(y, x):
        raise _swapped(layer)
    if wanted is not None and not systems.prefix_shift(wanted, x):
        return wanted
    own = shapely.total_bounds(layer.geometry)
    for other in others:
        if (
            other.crs is not None
            and other.crs.is_projected
            and gap_between(own, shapely.total_bounds(other.geometry)) < NEAR
        ):
            return other.crs
    return systems.prefixed_zone(x, y) or wanted


def _check_scale(wanted: CRS, xy: Floats, better: CRS) -> None:
    if systems.scale_error(wanted, xy) > systems.SCALE_TOLERANCE:
        raise InputError(
            f"The project's crs, {systems.crs_name(wanted)}, does not measure true metres at this site. Leave it "
            f"out to work in {systems.crs_name(better)}. To say what a file is in, put `crs` under its table."
        )


def _check_area_of_use(layer: Layer, crs: CRS, findings: Findings) -> None:
    code = crs.to_epsg() if crs.is_projected else None
    area = CRS.from_epsg(code).area_of_use if code else None
    longitude, latitude = systems.convert(middle(layer)[None], crs, systems.WGS84)[0]
    if (
        area
        and area.west < area.east
        and gap_between(np.array(area.bounds), np.array([longitude, latitude] * 2)) > 10
    ):
        where = f"{longitude:.1f}°, {latitude:.1f}°"
        findings.warn(
            f"{layer.place} lies at {where}, far outside the region of {systems.crs_name(crs)}. If it is on a site "
            f'grid, set crs = "local" under [{layer.kind}]; if x and y are swapped, swap_xy = true.',
            chinese=f"{layer.place} 位于 {where}，远在坐标系 {systems.crs_name(crs)} 的适用范围之外，请核对坐标系。",
            layer=layer.kind,
        )


def _swapped(layer: Layer) -> InputError:
    return InputError(
        f"{layer.place}: x and y seem to be swapped ({describe_extent(layer)}); x must point east. "
        f"Set swap_xy = true under [{layer.kind}]."
    )


def _bounds(layer: Layer, source: CRS | None, target: CRS | None) -> Floats:
    xy = shapely.get_coordinates(layer.geometry)
    xy = systems.convert(
        np.concatenate([xy[:: len(xy) // 2000 + 1], xy[xy.argmin(axis=0)], xy[xy.argmax(axis=0)]]),
        source,
        target,
    )
    xy = xy[np.isfinite(xy).all(axis=1)]
    return np.concatenate([xy.min(axis=0), xy.max(axis=0)]) if len(xy) else np.full(4, np.inf)


def _gap(layer: Layer, crs: CRS | None, frame: Frame) -> float:
    return gap_between(_bounds(layer, crs, frame.crs), frame.bounds)


def locate(layer: Layer, frame: Frame, settings: LayerSettings, findings: Findings) -> Layer:
    """Give a layer without a CRS the one that brings it to the roads, and refuse one that stays far off."""
    if layer.crs is None and squeeze(settings.crs or "") != "local":
        layer = _assume_crs(layer, frame, findings)
    elif layer.crs is not None and frame.crs is None and layer.crs.is_geographic:
        raise InputError(
            f"{layer.place} is in {systems.crs_name(layer.crs)}, but the roads have no coordinate system, so the "
            f'two cannot be laid over each other. State the roads\' own under [roads], as in crs = "EPSG:4547".'
        )
    if _gap(layer, layer.crs, frame) > FAR:
        roads = describe_extent(frame.bounds)
        raise InputError(
            f"{layer.place} lies far from the roads. It spans {describe_extent(layer)} in "
            f"{systems.crs_name(layer.crs)}; they span {roads} in {systems.crs_name(frame.crs)}. "
            + likely_cause(layer, frame)
        )
    if layer.crs is not None and frame.crs is not None and systems.is_rough_shift(layer.crs, frame.crs):
        datums = layer.crs.datum.name, frame.crs.datum.name
        findings.warn(
            f"{layer.place}: the shift from the datum {datums[0]} to {datums[1]} is only approximate, so the layer "
            "may lie up to about 100 m off. Check on the map that the layers fit.",
            chinese=f"{layer.place}：{datums[0]} 至 {datums[1]} 的基准转换为近似转换，位置偏差可达约 100 m，请核对各图层是否套合。",
            layer=layer.kind,
        )
    return layer


def _assume_crs(layer: Layer, frame: Frame, findings: Findings) -> Layer:
    x, y = middle(layer)
    candidates = [layer]
    if frame.crs is not None:
        systems_near = [crs for crs in (frame.native, frame.crs) if crs is not None and crs.is_projected]
        if looks_like_degrees(layer):
            is_geographic = frame.native is not None and frame.native.is_geographic
            systems_near.insert(0, frame.native if is_geographic else systems.WGS84)
        candidates = [
            replace(moved(layer, lambda xy, s=shift: xy + np.array([s, 0])) if shift else layer, crs=crs)  # type: ignore[misc]
            for crs in [*systems_near, systems.prefixed_zone(x, y)]
            if crs is not None
            for shift in [systems.prefix_shift(crs, x)]
        ]
    chosen = next((option for option in candidates if _gap(option, option.crs, frame) <= FAR), None)
    if chosen is None:
        return layer
    name = systems.crs_name(chosen.crs)
    hint, chinese = (
        (' ("local" for a site grid)', "独立坐标系（米）") if chosen.crs is None else ("", f" {name} ")
    )
    findings.warn(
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
        swapped = _assume_crs(swapped, frame, _Unheard())
    if _gap(swapped, swapped.crs, frame) < NEAR:
        return f"Its x and y are probably swapped, as surveyors write them: set swap_xy = true {table}."
    if _gap(moved(layer, lambda xy: xy / 1000), layer.crs, frame) < NEAR:
        return f'It is probably drawn in millimetres: set units = "mm" {table}.'
    if frame.native is not None and _gap(layer, frame.native, frame) < NEAR:
        return f"Its CRS is probably mislabelled, and is that of the roads: set `crs` {table}."
    return f"Probably one of the two has the wrong coordinate system or zone: set `crs` {table} or [roads]."


class _Unheard(Findings):
    def warn(self, message: str, **_: object) -> None:
        """A trial has nothing to tell."""


def to_frame(layer: Layer, frame: Frame, findings: Findings, *, keep_z: bool) -> Layer:
    """A located layer in the working CRS. Features with a stray vertex are a fault, and are left out."""
    stray, what = find_strays(layer)
    source = layer.crs
    if not keep_z:
        layer = replace(layer, geometry=shapely.force_2d(layer.geometry))
    unit = source.axis_info[0].unit_conversion_factor if source is not None and source.is_projected else 1.0
    layer = moved(layer, lambda xy: systems.convert(xy, source, frame.crs), unit)
    layer.fault(findings, stray, what)
    return replace(layer, crs=frame.crs).take(~stray)
