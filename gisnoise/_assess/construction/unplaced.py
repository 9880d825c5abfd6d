"""This module estimates the noise of machines without a position at the receivers."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._assess.construction.tables import spreading_energy
from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise._mapping.job import Job
from gisnoise._read.layers.sources import active_sources
from gisnoise._receivers.roadside import Roadside, boundary_offset


def unplaced_energy(job: Job, points: GeoDataFrame) -> Floats:
    """Return the energy by point and by each of `all_scenarios`, from geometrical divergence alone.

    Each machine stands where the works come nearest to the point: `to_boundary` inside their boundary, or
    else in their middle. The works are the assessed roads and the sites.
    """
    construction = job.site.construction
    machines, energy = construction.unplaced, np.zeros((len(points), len(construction.all_scenarios)))
    if machines.empty or points.empty:
        return energy
    works = _distances_to_works(job, points)
    if not works:
        job.run.diagnostics.warn(
            Message(
                "Machines without a position are not computed at the receivers, because the location of the "
                "works is unknown. Add [roads] or [site_boundary]."
            ),
            layer="sources",
        )
        return energy
    inset = machines["to_boundary"].to_numpy(float)
    distance = np.min(
        [
            np.where(np.isnan(inset), middle[:, None], np.maximum(edge, 0)[:, None] + inset)
            for edge, middle in works
        ],
        axis=0,
    )
    rise = points["height"].to_numpy(float)[:, None] - machines["height"].to_numpy(float)
    active = np.column_stack([active_sources(machines, each) for each in construction.all_scenarios])
    return spreading_energy(machines, np.hypot(distance, rise)) @ active


def _distances_to_works(job: Job, points: GeoDataFrame) -> list[tuple[Floats, Floats]]:
    """Return the points' distances [m] to the boundary and to the middle of the roads, and of each site."""
    places = points.geometry.to_numpy()
    works = [
        (shapely.distance(site, places), shapely.distance(site.centroid, places))
        for site in job.site.construction.site_boundary.geometry
    ]
    if len(job.site.roads):
        roadside = Roadside(job.site, job.project)
        rows = roadside.nearest(places)
        middle = shapely.distance(roadside.lines[rows], places)
        works.append((middle - boundary_offset(job.site.roads, rows), middle))
    return works
