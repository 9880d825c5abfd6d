"""The emission of construction machines and other point or area sources, from what the user states."""

from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._read.layers.acoustics import SPECTRUM_COLUMNS
from gisnoise.equations import point_sources
from gisnoise.equations.bands import SINGLE_BAND_SPECTRUM
from gisnoise.equations.decibels import to_energy

# The level stops rising this near to a point source, unless it was stated nearer still [m].
MIN_DISTANCE = 1.0


class Strengths(NamedTuple):
    """In a free field, a source's energy at r [m] is ``energy / spreading_divisor(r, core, knee)``.

    The level is constant up to `core` [m], falls as from a line up to `knee` [m], and as from a point beyond.
    For a polygon, r is measured from its edge. `power` is the A-weighted sound power [pW] for the methods
    that start from it, and `spectrum`, of shape (sources, octave bands), holds each band's share of that.
    """

    energy: Floats
    core: Floats
    knee: Floats
    power: Floats
    spectrum: Floats


def source_strengths(sources: GeoDataFrame) -> Strengths:
    """Return the strength of each row of `ConstructionSite.sources`, with its count, usage and enclosure."""

    def column(name: str) -> Floats:
        return sources[name].to_numpy(float)

    distance, indoors = column("distance"), sources["opening"].notna().to_numpy()
    stated = sources["level"].notna().to_numpy()
    power = np.where(stated, point_sources.power_of_level(column("level"), distance), column("sound_power"))
    room = map(column, ("wall_distance", "directivity", "room_surface", "absorption"))
    insulation = np.nan_to_num(column("insulation"))
    radiated = point_sources.opening_power(
        point_sources.indoor_level(power, *room), insulation, column("opening")
    )
    level = point_sources.level_of_power(np.where(indoors, radiated, power - insulation), distance)

    minimum = np.fmax(np.minimum(distance, MIN_DISTANCE), np.sqrt(column("opening")) / np.pi)
    short, long = _sides(sources.geometry.to_numpy())
    core, knee = np.maximum(short / np.pi, minimum), np.maximum(long / np.pi, minimum)
    # A bare level on a polygon is that of the whole area. A machine or a power is spread over it.
    of_area = stated & ~indoors & (sources["equipment"] == "").to_numpy()
    divisor = np.where(
        of_area, point_sources.spreading_divisor(distance, core, knee), distance**2 * column("share")
    )
    energy = to_energy(level) * divisor * column("count") * column("usage")
    given = sources.reindex(columns=SPECTRUM_COLUMNS).to_numpy(float)
    spectrum = np.where(np.isnan(given), SINGLE_BAND_SPECTRUM, given)
    return Strengths(energy, core, knee, energy * to_energy(point_sources.power_of_level(0.0, 1.0)), spectrum)


def _sides(shapes: Shapes) -> tuple[Floats, Floats]:
    """Return the sides a ≤ b of a rectangle with each polygon's length and area [m], or 0 for a point."""
    short, long = np.zeros((2, len(shapes)))
    for row in np.flatnonzero(shapely.area(shapes) > 0):
        # Moved to the origin, where the envelope loses no digits.
        polygon = shapely.transform(shapes[row], lambda plan: plan - plan[0])
        corners = shapely.get_coordinates(shapely.oriented_envelope(polygon))
        long[row] = max(*np.hypot(*np.diff(corners, axis=0).T), np.sqrt(polygon.area))
        short[row] = polygon.area / long[row]
    return short, long
