"""Undoing the shifts in the coordinates of Chinese web maps: GCJ-02 (Amap, Tencent) and BD-09 (Baidu)."""

from collections.abc import Callable

import numpy as np

from gisnoise._arrays import Floats

_KRASSOVSKY_RADIUS = 6378245.0
_KRASSOVSKY_E2 = 0.00669342162296594323
_BAIDU_WAVE = np.pi * 3000 / 180


def to_gcj02(lonlat: Floats) -> Floats:
    """WGS 84 to GCJ-02 by the widely published formula; shape (n, 2) [degrees]."""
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
    """WGS 84 to BD-09, which shifts GCJ-02 once more."""
    x, y = to_gcj02(lonlat).T
    radius = np.hypot(x, y) + 0.00002 * np.sin(y * _BAIDU_WAVE)
    angle = np.arctan2(y, x) + 0.000003 * np.cos(x * _BAIDU_WAVE)
    return np.column_stack([radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006])


SHIFTS: dict[str, Callable[[Floats], Floats]] = {"gcj02": to_gcj02, "bd09": to_bd09}


def unshift(lonlat: Floats, name: str) -> Floats:
    """The WGS 84 positions that one of `SHIFTS` moves to `lonlat`. Each round gains over a digit."""
    true = lonlat.copy()
    for _ in range(6):
        true -= SHIFTS[name](true) - lonlat
    return true
