"""This module selects the buildings within the assessed range, and counts their households."""

from collections.abc import Sequence

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._assess.sections import RoadSection, limit_array
from gisnoise._common.arrays import Floats, Mask, Shapes
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise._receivers.facades import receivers_at
from gisnoise._receivers.roadside import Roadside, storey_height, storeys
from gisnoise._receivers.zones import Zoning
from gisnoise._straight.levels import compliance_distances, total_levels
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE

# No households are estimated for buildings of these uses.
WITHOUT_RESIDENTS = ("school", "hospital")


def assessed_buildings(
    sources: Shapes, roadside: Roadside, sections: Sequence[RoadSection], zoning: Zoning
) -> GeoDataFrame:
    """Return the sensitive buildings in range of `sources`, and those beyond that may exceed a limit.

    ``floors``, ``households`` and a ``name`` of its own are filled, and a missing ``use`` is that of the
    building's receiver. New are ``storey`` (floor to floor [m]), whether the households are ``estimated``
    from the floor area, and ``beyond`` the range.
    """
    project, settings, buildings = zoning.project, zoning.settings, zoning.site.buildings
    floors, height = storeys(buildings, project), buildings["height"].to_numpy(float)
    storey = np.where(buildings["floors"].notna(), height / floors, storey_height(project))
    given = _shared_among_parts(buildings, "households")
    listed = receivers_at(buildings, zoning.site.receivers).query("use != ''")
    listed_use = listed.groupby("building")["use"].first().reindex(buildings.index, fill_value="")
    names = buildings["name"].mask(buildings["name"] == "", "B" + buildings["feature"])
    number = (names.groupby(names).cumcount() + 1).astype(str)
    estimate = np.maximum(np.round(buildings.area * floors / settings.household_area), 1)
    use = buildings["use"].mask(buildings["use"] == "", listed_use)
    estimate = estimate.mask(use.isin(WITHOUT_RESIDENTS), 0)
    buildings = buildings.assign(
        floors=floors,
        storey=np.minimum(storey, height / floors),
        households=np.where(np.isnan(given), estimate, given),
        residents=_shared_among_parts(buildings, "residents"),
        use=use,
        estimated=np.isnan(given) & (estimate > 0),
        name=names.mask(names.duplicated(keep=False), names + "-" + number),
    )
    within = np.zeros(len(buildings), bool)
    within[buildings.sindex.query(sources, "dwithin", distance=settings.range)[1]] = True
    at_risk = _over_the_limit_in_open_field(buildings, ~within, roadside, sections, zoning)
    kept = (within | at_risk) & buildings["sensitive"].to_numpy(bool)
    return buildings.assign(beyond=at_risk)[kept].reset_index(drop=True)


def _shared_among_parts(buildings: GeoDataFrame, column: str) -> Floats:
    """Divide each feature's count in `column` among its footprints by area, in whole numbers."""
    feature, area = buildings["feature"], buildings.area
    share = area.groupby(feature).cumsum() / area.groupby(feature).transform("sum")
    so_far = (buildings[column] * share).round()
    return (so_far - so_far.groupby(feature).shift(fill_value=0)).to_numpy(float)


def _over_the_limit_in_open_field(
    buildings: GeoDataFrame, wanted: Mask, roadside: Roadside, sections: Sequence[RoadSection], zoning: Zoning
) -> Mask:
    """Return the `wanted` buildings whose lowest or top floor one section would take over its limit."""
    at_risk, rows = np.zeros(len(buildings), bool), np.flatnonzero(wanted)
    if not rows.size:
        return at_risk
    footprints, limits = buildings.geometry.to_numpy()[rows], zoning.settings.zone_limits
    tops = (RECEIVER_HEIGHT + (buildings["floors"] - 1) * buildings["storey"]).to_numpy()[rows]
    zones = zoning.surrounding(*shapely.get_coordinates(shapely.point_on_surface(footprints)).T)[0]
    present = {zone: limits[zone] for zone in sorted(set(zones))}
    order, tree = np.searchsorted(list(present), zones), shapely.STRtree(footprints)
    for section in sections:
        if section.transect is None:
            continue
        zone_limits = limit_array(present, section.road.scenarios)
        # The roads alongside add about as much to the top floor as they do near the ground.
        far = np.array([zoning.settings.range])
        alone, together = total_levels(section.road, far, RECEIVER_HEIGHT), section.levels(far)
        gain = np.subtract(together, alone, out=np.zeros(alone.shape), where=np.isfinite(alone)).clip(0)
        aloft = compliance_distances(section.road, zone_limits - gain, tops.max()).max()
        reach = max(section.transect.compliance(zone_limits)[0].max(), aloft)
        if reach > zoning.settings.range:
            lines = shapely.multilinestrings(roadside.lines[section.rows])
            near = tree.query(lines, "dwithin", min(reach, MAX_COMPLIANCE_DISTANCE))
            distance = shapely.distance(lines, footprints[near])
            if near.size:
                levels = np.maximum(
                    section.levels(distance), total_levels(section.road, distance, tops[near]) + gain
                )
                at_risk[rows[near]] |= (levels > zone_limits[order[near]]).any(axis=1)
    return at_risk
