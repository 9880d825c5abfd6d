"""The paper, and which part of the ground lies on it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

PAPERS = {"A4": (297.0, 210.0), "A3": (420.0, 297.0)}
# Room [mm] round the map: for the title above, the coordinates beside, and the legend below.
MARGIN, HEAD, FOOT, NARROW_FOOT = 14.0, 21.0, 44.0, 62.0
_ROUND_SCALES = (10, 12, 15, 18, 20, 22, 25, 28, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 90, 100)
_LARGEST_SCALE = 200
# North stays at the top unless turning the map makes it this much larger.
_MIN_ROTATION_GAIN = 1.15


class Rectangle(NamedTuple):
    """A rectangle on the page [mm]."""

    left: float
    bottom: float
    width: float
    height: float


@dataclass(frozen=True)
class Paper:
    """A page of one of the `PAPERS`."""

    name: str = "A4"
    portrait: bool = False

    @property
    def size(self) -> tuple[float, float]:
        """The page's width and height [mm]."""
        long, short = PAPERS[self.name]
        return (short, long) if self.portrait else (long, short)

    @property
    def narrow(self) -> bool:
        """Whether the notes must go under the legend for lack of room beside it."""
        return self.size[0] < 250

    @property
    def frame(self) -> Rectangle:
        """The rectangle in which the map lies."""
        width, height = self.size
        foot = NARROW_FOOT if self.narrow else FOOT
        return Rectangle(MARGIN, foot, width - 2 * MARGIN, height - HEAD - foot)


@dataclass(frozen=True)
class Viewport:
    """The part of the ground that a paper's frame shows.

    `x` and `y` [m] lie at its centre, and its foot runs `angle` [rad] anticlockwise from east. `scale` is
    the denominator. Frame coordinates are millimetres from the frame's lower left corner.
    """

    paper: Paper
    x: float
    y: float
    angle: float
    scale: float

    @property
    def size(self) -> NDArray[np.float64]:
        """The frame's width and height [mm]."""
        return np.array(self.paper.frame[2:])

    @property
    def metres_per_mm(self) -> float:
        return self.scale / 1000

    def to_frame(self, ground: NDArray[np.float64]) -> NDArray[np.float64]:
        """Convert ground coordinates [m], shape (n, 2), to frame coordinates [mm]."""
        return (ground - (self.x, self.y)) @ _axes(self.angle) / self.metres_per_mm + self.size / 2

    def to_ground(self, frame: NDArray[np.float64]) -> NDArray[np.float64]:
        """Convert frame coordinates [mm], shape (n, 2), to ground coordinates [m]."""
        return (frame - self.size / 2) * self.metres_per_mm @ _axes(self.angle).T + (self.x, self.y)

    @property
    def outline(self) -> shapely.Polygon:
        """The frame's outline on the ground."""
        return shapely.transform(shapely.box(0, 0, *self.size), self.to_ground)


def round_scale(minimum: float) -> int:
    """Return the first round scale denominator from `minimum` upwards."""
    minimum = max(minimum, _LARGEST_SCALE)
    unit = 10 ** (math.floor(math.log10(minimum)) - 1)
    return next(step * unit for step in _ROUND_SCALES if step * unit >= minimum * (1 - 1e-9))


def round_length(maximum: float) -> float:
    """Return the greatest of 1, 2, 5, 10, 20 … that does not exceed `maximum`."""
    unit = 10.0 ** math.floor(math.log10(maximum))
    return max(step * unit for step in (1, 2, 5) if step * unit <= maximum * (1 + 1e-9))


def tight_viewport(ground: shapely.Geometry, paper: Paper, angle: float) -> Viewport:
    """Return the viewport at `angle` [rad] that just holds `ground`. Its scale is not round."""
    points = shapely.get_coordinates(ground) @ _axes(angle)
    low, high = points.min(axis=0), points.max(axis=0)
    x, y = (low + high) / 2 @ _axes(angle).T
    return Viewport(paper, x, y, angle, 1000 * float(np.max((high - low) / paper.frame[2:])))


def fit_viewport(ground: shapely.Geometry, paper: str = "A4", rotate: bool = True) -> Viewport:
    """Return the viewport, at a round scale, in which `ground` fills the page."""
    hull = ground.convex_hull
    best = tight_viewport(hull, Paper(paper), 0)
    portrait = tight_viewport(hull, Paper(paper, portrait=True), 0)
    if portrait.scale < best.scale:
        best = portrait
    if rotate:
        sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(hull)), axis=0)
        east, north = max(sides, key=lambda side: np.hypot(*side), default=(1, 0))
        angle = (math.atan2(north, east) + math.pi / 2) % math.pi - math.pi / 2
        turned = tight_viewport(hull, Paper(paper), angle)
        if turned.scale * _MIN_ROTATION_GAIN < best.scale:
            best = turned
    return Viewport(best.paper, best.x, best.y, best.angle, round_scale(best.scale))


def _axes(angle: float) -> NDArray[np.float64]:
    """Return a matrix whose columns are the frame's right and up, as directions on the ground."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, -sin], [sin, cos]])
