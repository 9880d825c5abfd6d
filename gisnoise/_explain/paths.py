"""The tables of paths and of octave bands, and the stretches of road that direct paths stand for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from gisnoise._explain.terms import ON_THE_WAY, stage_energies
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.trace import PATH_TERMS, BandPaths, ReceiverTrace
from gisnoise.equations.bands import A_WEIGHTS, FREQUENCIES
from gisnoise.equations.decibels import to_level

BAND_TERMS = tuple(name for name in ON_THE_WAY if name != "junction")
BAND_COLUMNS = ("scenario", "source", "frequency", "free_field", *BAND_TERMS, "level", "unweighted")
_LOSSES = PATH_TERMS[1:]
_MAX_ANGLE = np.radians(89.9)


def joined_paths(trace: ReceiverTrace, roads: Sequence[str], machines: Sequence[str]) -> BandPaths:
    """Return the paths of the roads and of the machines together, each with the name of its ``source``."""
    parts = trace.road_band_paths, trace.source_paths
    tables = [
        part.table.assign(source=np.array(names, object), junction=junction)
        for part, names, junction in zip(parts, (roads, machines), (trace.junction, 0.0), strict=True)
    ]
    return BandPaths(
        pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True),
        np.concatenate([part.terms for part in parts]),
        np.concatenate([part.emitted for part in parts]),
    )


def band_table(scene: Scene, paths: BandPaths) -> pd.DataFrame:
    """Return `BAND_COLUMNS` for each scenario, source and band. It is empty under a method without bands."""
    if not scene.has_bands or paths.table.empty:
        return pd.DataFrame(columns=BAND_COLUMNS)
    group, names = paths.table["source"].factorize()
    stages = np.stack(list(stage_energies(paths, group).values()))
    scenario, source, band = np.nonzero(stages[-1].transpose(1, 0, 2))
    levels = to_level(stages[:, source, scenario, band])
    table = pd.DataFrame(
        {
            "scenario": np.array([each.name for each in scene.scenarios], object)[scenario],
            "source": names.to_numpy(object)[source],
            "frequency": np.array(FREQUENCIES, int)[band],
            "free_field": levels[0],
            **dict(zip(BAND_TERMS, np.diff(levels, axis=0), strict=True)),
            "level": levels[-1],
            "unweighted": levels[-1] - np.array(A_WEIGHTS)[band],
        }
    )
    order = np.lexsort((band, -stages[-1].sum(axis=2)[source, scenario], scenario))
    return table.iloc[order].reset_index(drop=True)


def path_table(scene: Scene, paths: BandPaths) -> pd.DataFrame:
    """Return a row for each traced path, the loudest first, with its losses [dB] and levels [dB(A)].

    A level is NaN where the source is silent, and −inf for a path that is a part of another's screening.
    """
    table, emitted = paths.table, paths.emitted.sum(axis=2)
    levels = to_level(paths.energies().sum(axis=2)) + table["junction"].to_numpy(float)[:, None]
    levels[emitted == 0] = np.nan
    spectrum = paths.emitted.sum(axis=1)[:, None, :]
    with np.errstate(invalid="ignore"):
        losses = np.diff(to_level((spectrum * paths.terms.cumprod(axis=1)).sum(axis=2)), axis=1)
    losses[table["weight"] == 0] = np.nan
    lines = table["geometry"].to_numpy(object)
    x, y = shapely.get_coordinates(shapely.get_point(lines, -1)).T
    result = pd.DataFrame(
        {
            "source": table["source"],
            "kind": table["kind"],
            "x": x,
            "y": y,
            "altitude": table["altitude"],
            "length": table["length"],
            "path_difference": table["path_difference"],
            **dict(zip(_LOSSES, losses.T, strict=True)),
            **{f"level_{each.name}": own for each, own in zip(scene.scenarios, levels.T, strict=True)},
            "geometry": lines,
        }
    )
    order = np.argsort(-paths.energies().sum(axis=(1, 2)), kind="stable")
    shown = (table["traced"] | (table["weight"] == 0)).to_numpy(bool) & emitted.any(axis=1)
    return result.iloc[order[shown[order]]].reset_index(drop=True)


def direct_stretches(scene: Scene, trace: ReceiverTrace, names: pd.Series) -> pd.DataFrame:
    """Return the stretch of road that each direct path stands for, indexed by the path. This is for drawing.

    `names` has a name for each path.
    """
    paths = trace.road_band_paths
    table = paths.table[paths.table["kind"] == "direct"]
    roads = scene.roads.iloc[table["row"]]
    lines, points = (
        roads["geometry"].to_numpy(object),
        shapely.get_point(table["geometry"].to_numpy(object), -1),
    )
    along, xy = shapely.line_locate_point(lines, points), shapely.get_coordinates(points)

    def beside(step: np.ndarray | float) -> np.ndarray:
        return shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along + step, 0.0)))

    heading, offset, seen = beside(0.5) - beside(-0.5), xy - beside(0.0), xy - trace.position[:2]
    heading /= np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    offset[np.hypot(*offset.T) > roads["width"].to_numpy()] = 0.0  # the ray was aimed at the next feature
    position = (seen * heading).sum(axis=1)
    normal = np.sqrt(np.maximum(table["distance"].to_numpy() ** 2 - position**2, 1e-6))
    angles = np.arctan(position / normal) + np.outer([-0.5, 0.5], table["angle"])
    steps = normal * np.tan(angles.clip(-_MAX_ANGLE, _MAX_ANGLE)) - position
    ends = np.hstack([beside(step.clip(-scene.horizon / 4, scene.horizon / 4)) + offset for step in steps])
    spectrum, screening = paths.emitted.sum(axis=1), paths.terms[:, PATH_TERMS.index("screening")]
    passed = (spectrum * screening).sum(axis=1) / np.maximum(spectrum.sum(axis=1), 1e-300)
    return pd.DataFrame(ends, table.index, ["x1", "y1", "x2", "y2"]).assign(
        source=names, segment=table.index, screening=to_level(passed[table.index])
    )
