"""Choosing the one true-scale CRS in which a run computes and writes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.crs import systems
from gisnoise._read.crs.extents import describe_extent, find_strays, gap_between, looks_like_degrees, middle
from gisnoise._read.crs.reprojection import FAR, NEAR, Frame, bounds_in, swapped_error
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.columns import squeeze
from gisnoise.errors import InputError

# Degrees beyond a CRS's area of use, from which its coordinates are suspect.
_FAR_OUTSIDE = 10.0


def choose_frame(
    anchors: list[Layer],
    others: Iterable[Layer],
    stated: str | None,
    is_local: bool,
    diagnostics: Diagnostics,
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
        _check_area_of_use(first, native, diagnostics)
        if not np.isfinite(systems.convert(sample, native, systems.WGS84)).all():
            raise InputError(
                f"{first.place}: its coordinates ({describe_extent(first)}) lie outside "
                f"{systems.crs_name(native)}. State the right `crs` under [{first.kind}], or swap_xy = true "
                "if x and y are swapped."
            )
        crs = systems.true_scale_crs(native, sample)
        if wanted is not None:
            _check_scale(wanted, systems.convert(sample, native, wanted), crs)
            crs = wanted
    # Further files widen the bounds, unless they are so far off that `locate` should refuse them.
    own = bounds_in(first, native, crs)
    more = [bounds_in(layer, layer.crs or native, crs) for layer in anchors if layer.place != first.place]
    boxes = np.array([own, *(box for box in more if gap_between(box, own) < 10 * FAR)])
    return Frame(crs, np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)], native)


def _guess_alone(layer: Layer, others: Iterable[Layer], wanted: CRS | None) -> CRS | None:
    x, y = middle(layer)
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
            and gap_between(own, shapely.total_bounds(other.geometry)) < NEAR
        ):
            return other.crs
    return systems.prefixed_zone(x, y) or wanted


def _check_scale(wanted: CRS, xy: Floats, better: CRS) -> None:
    if systems.scale_error(wanted, xy) > systems.SCALE_TOLERANCE:
        raise InputError(
            f"The project's crs, {systems.crs_name(wanted)}, does not measure true metres at this site. "
            f"Leave it out to work in {systems.crs_name(better)}. To say what a file is in, put `crs` under "
            "its table."
        )


def _check_area_of_use(layer: Layer, crs: CRS, diagnostics: Diagnostics) -> None:
    code = crs.to_epsg() if crs.is_projected else None
    area = CRS.from_epsg(code).area_of_use if code else None
    if area is None or area.west > area.east:
        return
    drawn, swapped = systems.convert(np.array([middle(layer), middle(layer)[::-1]]), crs, systems.WGS84)
    if not gap_between(np.array(area.bounds), np.tile(drawn, 2)) <= _FAR_OUTSIDE:
        if gap_between(np.array(area.bounds), np.tile(swapped, 2)) < 1:
            raise swapped_error(layer)
        where = f"{drawn[0]:.1f}°, {drawn[1]:.1f}°"
        diagnostics.warn(
            f"{layer.place} lies at {where}, far outside the region of {systems.crs_name(crs)}. If it is on "
            f'a site grid, set crs = "local" under [{layer.kind}].',
            chinese=f"{layer.place} 位于 {where}，远在坐标系 {systems.crs_name(crs)} 的适用范围之外，"
            "请核对坐标系。",
            layer=layer.kind,
        )
