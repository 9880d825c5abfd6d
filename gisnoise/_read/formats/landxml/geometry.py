"""This module computes the plan and the profile of a LandXML 1.2 alignment, in the file's own unit.

A malformed element raises a `ValueError`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from gisnoise._common.arrays import Floats

PROFILE_POINTS = ("PVI", "ParaCurve", "UnsymParaCurve", "CircCurve")
# How each type of spiral passes from its first curvature (0) to its last (1). Others are near a clothoid.
_TRANSITIONS: dict[str, Callable[[Floats], Floats]] = {
    "bloss": lambda t: 3 * t**2 - 2 * t**3,
    "cosine": lambda t: (1 - np.cos(np.pi * t)) / 2,
    "sinusoid": lambda t: t - np.sin(2 * np.pi * t) / (2 * np.pi),
    "biquadratic": lambda t: np.where(t < 0.5, 2 * t**2, 1 - 2 * (1 - t) ** 2),
}
_SUBSTEPS = 16
_MAX_SEGMENTS = 10_000


@dataclass(frozen=True)
class Piece:
    """One element of a plan, as the `points` x + iy, and its `length` in stations.

    `misfit` is how far the element's figures miss its own end point.
    """

    points: np.ndarray
    length: float
    misfit: float = 0.0


def numbers(element: Element | None) -> Floats:
    """Return the numbers in an element's text."""
    return np.array(((element.text if element is not None else "") or "").replace(",", " ").split(), float)


@dataclass(frozen=True)
class PlanReader:
    """A reader of the elements of ``CoordGeom``, which flattens curves to within `sagitta`.

    `named` holds the file's ``CgPoint`` elements. `is_mirrored` says that the file puts the easting first,
    against the standard, so that its curves turn the other way until x and y are swapped.
    """

    named: Mapping[str, Element]
    sagitta: float
    is_mirrored: bool

    def piece(self, element: Element) -> Piece:
        """Return a line, curve, spiral, irregular line or chain."""
        if element.tag == "Curve":
            return self._curve(element)
        if element.tag == "Spiral":
            return self._spiral(element)
        if element.tag == "Chain":
            points = np.array([self._position(self.named[name]) for name in (element.text or "").split()])
        elif element.tag in ("Line", "IrregularLine"):
            flat = numbers(element.find("PntList2D")).reshape(-1, 2)
            inner = flat if len(flat) else numbers(element.find("PntList3D")).reshape(-1, 3)
            start, end = self._ends(element)
            points = np.r_[start, inner[:, 1] + 1j * inner[:, 0], end]
        else:
            raise ValueError(element.tag)
        return Piece(points, float(np.abs(np.diff(points)).sum()))

    def _position(self, element: Element | None) -> complex:
        """Return a point, which LandXML writes as northing and easting, or by a point's name."""
        if element is not None and not len(numbers(element)):
            element = self.named[element.attrib["pntRef"]]
        north, east = numbers(element)[:2]
        return complex(east, north)

    def _ends(self, element: Element) -> tuple[complex, complex]:
        return self._position(element.find("Start")), self._position(element.find("End"))

    def _turn(self, element: Element) -> int:
        """Return 1 for a curve to the left, and -1 for one to the right."""
        return {"ccw": 1, "cw": -1}[element.attrib["rot"].lower()] * (-1 if self.is_mirrored else 1)

    def _segments(self, length: float, curvature: float) -> int:
        return int(np.clip(np.ceil(length * np.sqrt(curvature / (8 * self.sagitta))), 1, _MAX_SEGMENTS))

    def _curve(self, element: Element) -> Piece:
        (start, end), turn = self._ends(element), self._turn(element)
        stated = abs(float(element.get("length", "nan")))
        if abs(end - start) < self.sagitta / 10 and not stated > self.sagitta:
            return Piece(np.array([start, end]), abs(end - start))
        if element.find("Center") is not None:
            centre = self._position(element.find("Center"))
        else:
            radius, half = abs(float(element.attrib["radius"])), (end - start) / 2
            side = -turn if stated > np.pi * radius else turn
            centre = start + half + side * 1j * half / abs(half) * max(radius**2 - abs(half) ** 2, 0) ** 0.5
        radius = abs(start - centre)
        sweep = float(turn * np.angle((end - centre) / (start - centre)) % (2 * np.pi)) or 2 * np.pi
        length = radius * sweep
        angles = turn * np.linspace(0, sweep, self._segments(length, 1 / radius) + 1)
        points = centre + (start - centre) * np.exp(1j * angles)
        # A railway's stations may follow chords, so only a gross difference in length is a misfit.
        misfit = abs(length - stated) if abs(length - stated) > 0.01 * length else abs(points[-1] - end)
        return Piece(np.r_[points[:-1], end], length if np.isnan(stated) else stated, misfit)

    def _spiral(self, element: Element) -> Piece:
        """Integrate the curvature, and lay the result from the start point to the end point."""
        (start, end), length = self._ends(element), float(element.attrib["length"])
        if length <= 0:
            return Piece(np.array([start, end]), 0.0)
        # A straight end has the radius INF, for which some programs write 0.
        radii = (abs(float(element.get(name) or "inf")) for name in ("radiusStart", "radiusEnd"))
        first, last = (1 / radius if radius else 0.0 for radius in radii)
        count = self._segments(length, max(first, last)) * _SUBSTEPS
        share = (np.arange(count) + 0.5) / count
        share = _TRANSITIONS.get(element.get("spiType", ""), lambda t: t)(share)
        bend = self._turn(element) * (first + (last - first) * share) * length / count
        local = np.r_[0, np.cumsum(np.exp(1j * (np.cumsum(bend) - bend / 2)))][::_SUBSTEPS] * length / count
        misfit = abs(abs(local[-1]) - abs(end - start))
        return Piece(start + local * (end - start) / local[-1], length, misfit)


def profile_points(elements: list[Element], table: Floats, sagitta: float) -> Floats:
    """Return the stations and altitudes of a profile, with its vertical curves flattened to `sagitta`.

    `table` holds the station and the altitude of each of `elements`, its points of intersection. A circular
    curve is taken as the parabola between its tangent points, which is within millimetres at road gradients.
    """
    if len(table) < 2 or not (np.diff(table[:, 0]) >= 0).all():
        raise ValueError("PVI")
    grades = np.diff(table[:, 1]) / np.maximum(np.diff(table[:, 0]), 1e-9)
    points = [table[:1]]
    for index, element in enumerate(elements[1:-1], 1):
        (station, altitude), (entering, leaving) = table[index], grades[index - 1 : index + 1]
        if element.tag == "UnsymParaCurve":
            before, after = float(element.attrib["lengthIn"]), float(element.attrib["lengthOut"])
        else:
            length = float(element.get("length", 0)) or float(element.get("radius", 0)) * (leaving - entering)
            before = after = abs(length) / 2
        if min(before, after) <= 0:
            points.append(table[index : index + 1])
            continue
        offset = (leaving - entering) * before * after / (2 * (before + after))  # At the intersection.
        share = np.linspace(0, 1, int(np.clip(np.ceil(np.sqrt(abs(offset) / sagitta / 4)), 1, 1000)) + 1)
        for reach, grade, t in ((-before, entering, share), (after, leaving, share[-2::-1])):
            run = reach * (1 - t)
            points.append(np.column_stack([station + run, altitude + grade * run + offset * t**2]))
    joined = np.concatenate([*points, table[-1:]])
    return joined[np.argsort(joined[:, 0], kind="stable")]
