"""This module names coordinate systems, checks their scale and converts between them.

It knows China's Gauss-Krüger zones, and the offsets of Chinese web maps: GCJ-02 (Amap, Tencent) and BD-09
(Baidu).
"""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion
from pyproj.exceptions import CRSError, ProjError

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise.errors import InputError

SCALE_TOLERANCE = 0.002
MAX_DATUM_ERROR = 4.0  # A datum shift that is this accurate gets no warning [m].
WGS84 = CRS.from_epsg(4326)
# For each Chinese datum, the EPSG code of its 3° zone without prefix about 75° E; the others follow it.
_FIRST_ZONES = {"china": 4534, "xian": 2370, "beijing": 2422}
# Datums that agree with WGS 84 within a metre or two.
_MODERN = re.compile(
    r"china.2000|cgcs|world.geodetic.system.1984|wgs.?(19)?84|unknown.based.on.grs"
    r"|nad.?(19)?83|north.american.(datum.)?1983|etrs|european.terrestrial",
    re.IGNORECASE,
)
_UNKNOWN_SHIFT = 100.0  # The usual size of a datum shift that is left out [m].
_KRASSOVSKY_RADIUS = 6378245.0  # [m]
_KRASSOVSKY_E2 = 0.00669342162296594323
_BAIDU_WAVE = np.pi * 3000 / 180


def parse_crs(text: str, place: Message | str, *, whole: bool = False) -> CRS:
    """Parse a CRS from an EPSG code, PROJ text or WKT. Its vertical part is kept only if `whole`."""
    try:
        crs = CRS.from_user_input(re.sub(r"^\s*epsg\s*[:：]?\s*(?=\d)", "EPSG:", text, flags=re.IGNORECASE))
    except CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        message = Message(
            '{place}: crs = "{text}" is not a known coordinate system. Write a code such as "EPSG:4547".',
            place=place,
            text=text,
        )
        raise InputError(message)
    return crs if whole else horizontal(crs)


def horizontal(crs: CRS) -> CRS:
    """Return a CRS without its vertical part."""
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def vertical_unit(crs: CRS | None) -> float | None:
    """Return the unit [m] of a compound CRS's vertical axis, which is negative for a depth, or None."""
    for axis in crs.axis_info if crs else ():
        if axis.direction in ("up", "down"):
            return axis.unit_conversion_factor * (1 if axis.direction == "up" else -1)
    return None


@lru_cache(maxsize=32)
def crs_name(crs: CRS | None) -> str:
    """Return a short name for a CRS, with its EPSG code if it has one."""
    if crs is None:
        return "local metres"
    code = crs.to_epsg(min_confidence=90)
    return f"{crs.name} (EPSG:{code})" if code else str(crs.name)


def describe_crs(crs: CRS | None) -> Message | str:
    """Return `crs_name` in a form that is translated for a local grid."""
    return Message("local metres") if crs is None else crs_name(crs)


def datum_name(crs: CRS) -> str:
    """Return the name of the datum of a CRS."""
    return str(crs.datum.name) if crs.datum else "unknown"


@lru_cache(maxsize=32)
def _transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        message = Message(
            "There is no transformation from {source} to {target}. State the layer's `crs`.",
            source=crs_name(source),
            target=crs_name(target),
        )
        raise InputError(message) from None


def convert(xy: Floats, source: CRS | None, target: CRS | None) -> Floats:
    """Convert points of shape (n, 2), east first. A point that cannot be converted becomes infinite.

    If either CRS is None, the points are returned unchanged.
    """
    if source is None or target is None or not len(xy) or source == target:
        return xy
    return np.column_stack(_transformer(source, target).transform(xy[:, 0].copy(), xy[:, 1].copy()))


def scale_error(crs: CRS, xy: Floats) -> float:
    """Return the largest relative difference between one map unit and one metre at the given points."""
    base, ellipsoid = crs.geodetic_crs, crs.get_geod()
    if not crs.is_projected or base is None or ellipsoid is None:
        return np.inf
    step = 100.0
    here, east, north = (convert(xy + move, crs, base) for move in ((0, 0), (step, 0), (0, step)))
    to_degrees = np.degrees(base.axis_info[0].unit_conversion_factor)
    lengths = [ellipsoid.inv(*(here * to_degrees).T, *(there * to_degrees).T)[2] for there in (east, north)]
    error = float(np.abs(step / np.maximum(lengths, 1e-9) - 1).max())
    return error if np.isfinite(error) else np.inf


def true_scale_crs(crs: CRS, xy: Floats) -> CRS:
    """Return `crs` if its scale is true at the points, else their zone, else a projection centred on them."""
    if scale_error(crs, xy) <= SCALE_TOLERANCE:
        return crs
    datum = re.search("china|xian|beijing", datum_name(crs).casefold())
    base = crs.geodetic_crs if datum else WGS84
    lonlat = convert(xy, crs, base)
    longitude, latitude = (lonlat.min(axis=0) + lonlat.max(axis=0)) / 2
    zone = chinese_zone(longitude, latitude, datum[0]) if datum else None
    if zone is None:
        zone = CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60)
    if scale_error(zone, convert(xy, crs, zone)) <= SCALE_TOLERANCE:
        return zone
    meridian = round(float(longitude), 1)
    conversion = TransverseMercatorConversion(
        longitude_natural_origin=meridian, false_easting=500_000, scale_factor_natural_origin=0.999
    )
    return CRS(
        ProjectedCRS(conversion, name=f"Transverse Mercator about {meridian}°", geodetic_crs=base).to_wkt()
    )


def chinese_zone(longitude: float, latitude: float, datum: str = "china") -> CRS | None:
    """Return the 3° Gauss-Krüger zone without prefix, or None if the place cannot be in China."""
    if 73.5 < longitude < 136.5 and 3 < latitude < 54:
        return CRS.from_epsg(_FIRST_ZONES[datum] + round((longitude - 75) / 3))
    return None


def prefixed_zone(x: float, y: float) -> CRS | None:
    """Return the CGCS2000 zone whose number starts an eight-digit easting, or None.

    In China, the numbers of 3° and 6° zones do not overlap.
    """
    number, easting = divmod(x, 1_000_000)
    if not (100_000 < easting < 900_000 and 300_000 < y < 6_100_000):
        return None
    if 13 <= number <= 23:
        return CRS.from_epsg(4491 + int(number) - 13)
    return CRS.from_epsg(4513 + int(number) - 25) if 25 <= number <= 45 else None


def prefix_shift(crs: CRS, x: float) -> float:
    """Return what to add to the eastings [m] if only they, or only their CRS, have the zone prefix."""
    operation = ((crs.is_bound and crs.source_crs) or crs).coordinate_operation
    parameters = operation.params if operation else []
    values = {item.code: float(item.value) for item in parameters if not isinstance(item.value, str)}
    meridian, false_easting = values.get("8802"), values.get("8806", 0)
    if meridian is None or false_easting % 1_000_000 != 500_000:
        return 0.0
    declared, found = false_easting // 1_000_000, x // 1_000_000
    is_this_zone = found in (meridian / 3, (meridian + 3) / 6) and found >= 13
    return (declared - found) * 1e6 if is_this_zone or (found == 0 and declared >= 13) else 0.0


def datum_shift_error(source: CRS, target: CRS, xy: Floats) -> float:
    """Return how far off [m] the datum shift may put the point `xy`, given in `target` with shape (1, 2).

    It is the stated accuracy of the transformation that PROJ uses there, and 0 between equivalent datums.
    """
    names = [datum_name(crs) for crs in (source, target)]
    if source.datum == target.datum or all(_MODERN.search(name) for name in names):
        return 0.0
    if len({re.sub(r"^d_|[\W_]", "", name.casefold()) for name in names}) == 1:
        return 0.0
    if source.is_bound or target.is_bound:
        return 0.0
    if any(re.search("xian|beijing", name.casefold()) for name in names):
        return _UNKNOWN_SHIFT  # The published parameters are for a few oil fields.
    transformer = _transformer(source, target)
    transformer.transform(*convert(xy, target, source)[0])
    try:
        accuracy = transformer.get_last_used_operation().accuracy
    except ProjError:  # There is only one operation.
        accuracy = transformer.accuracy
    return accuracy if accuracy >= 0 else _UNKNOWN_SHIFT


def to_gcj02(lonlat: Floats) -> Floats:
    """Convert WGS 84 to GCJ-02 by the widely published formula. The shape is (n, 2) [degrees]."""
    x, y = lonlat[:, 0] - 105, lonlat[:, 1] - 35

    def waves(t: Floats, *terms: tuple[float, float]) -> Floats:
        return 2 / 3 * np.sum([size * np.sin(np.pi * t * rate) for size, rate in terms], axis=0)

    shared = 0.1 * x * y + waves(x, (20, 6), (20, 2))
    east = 300 + x + 2 * y + 0.1 * x**2 + 0.1 * np.sqrt(np.abs(x)) + shared
    east += waves(x, (20, 1), (40, 1 / 3), (150, 1 / 12), (300, 1 / 30))
    north = -100 + 2 * x + 3 * y + 0.2 * y**2 + 0.2 * np.sqrt(np.abs(x)) + shared
    north += waves(y, (20, 1), (40, 1 / 3), (160, 1 / 12), (320, 1 / 30))
    latitude = np.radians(lonlat[:, 1])
    w2 = 1 - _KRASSOVSKY_E2 * np.sin(latitude) ** 2
    parallel = _KRASSOVSKY_RADIUS / np.sqrt(w2) * np.cos(latitude)
    meridian = _KRASSOVSKY_RADIUS * (1 - _KRASSOVSKY_E2) / w2**1.5
    return lonlat + np.degrees(np.column_stack([east / parallel, north / meridian]))


def to_bd09(lonlat: Floats) -> Floats:
    """Convert WGS 84 to BD-09, which adds a further offset to GCJ-02."""
    x, y = to_gcj02(lonlat).T
    radius = np.hypot(x, y) + 0.00002 * np.sin(y * _BAIDU_WAVE)
    angle = np.arctan2(y, x) + 0.000003 * np.cos(x * _BAIDU_WAVE)
    return np.column_stack([radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006])


SHIFTS: dict[str, Callable[[Floats], Floats]] = {"gcj02": to_gcj02, "bd09": to_bd09}


def unshift(lonlat: Floats, name: str) -> Floats:
    """Convert from one of `SHIFTS` back to WGS 84 by iteration. Each step gains more than one digit."""
    true = lonlat.copy()
    for _ in range(6):
        true -= SHIFTS[name](true) - lonlat
    return true
