"""Construction sites in local metres, read as a user's frames are."""

import math

import geopandas as gpd
import numpy as np
import shapely

from gisnoise._mapping.job import Run, load_job
from gisnoise._propagation.engine import compute_levels

PLAIN = {"ground": "hard", "air_absorption": 0}


def frame(*rows):
    """Each row is a geometry and its columns. Numbers stand for a point, and a list for a line."""
    shapes = [
        shapely.Point(s) if isinstance(s, tuple) else shapely.LineString(s) if isinstance(s, list) else s
        for s, _ in rows
    ]
    return gpd.GeoDataFrame([columns for _, columns in rows], geometry=shapes)


def settings(sources=None, method=None, **layers):
    """By default 97 dB at 5 m from the origin, over hard ground in still air."""
    sources = frame(((0, 0), {"level": 97})) if sources is None else sources
    return {"crs": "local", "sources": sources, "method": PLAIN | (method or {}), **layers}


def job(*args, **kwargs):
    return load_job(None, settings(*args, **kwargs), Run(threads=1))


def level(job, x, y=0.0, height=1.5, scenario=0):
    levels = compute_levels(job.scene, x, y, height, threads=1)[:, scenario]
    return float(levels[0]) if np.ndim(x) + np.ndim(y) + np.ndim(height) == 0 else levels


def free(distance):
    return 97 - 20 * math.log10(distance / 5)


def passing(*points):
    """1/(3 + 20 N) for the path from the first point over the middle ones to the last."""
    difference = sum(map(math.dist, points, points[1:])) - math.dist(points[0], points[-1])
    return 1 / (3 + 20 * 2 * difference / 0.68)


def decibels(share):
    return 10 * math.log10(share)


def warnings(job):
    return " ".join(warning.message for warning in job.run.diagnostics.warnings)
