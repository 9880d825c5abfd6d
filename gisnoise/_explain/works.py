"""The terms of construction sources: the same kernel, run with one more kind of loss each time."""

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._explain.terms import COLUMNS, TERMS
from gisnoise._propagation.engine import works_energies
from gisnoise._propagation.kernels.arrays import BUILDING, FOLIAGE, GROUND_ZONE, Records, TerrainGrid
from gisnoise._propagation.kernels.points.arrays import PointSourceArrays
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.scene.terrain import make_terrain_grid
from gisnoise.equations.decibels import to_level
from gisnoise.equations.point_sources import spreading_divisor


def works_terms(scene: Scene, sources: pd.DataFrame, receiver: Records) -> list[pd.DataFrame]:
    """For each construction scenario, `COLUMNS` and ``faint``. `sources` are the site's."""
    works = scene.works
    if works is None:
        return []
    tables = []
    units = to_level((sources["count"] * sources["usage"]).to_numpy(float))
    divisor = spreading_divisor(*(works.sources[name] for name in ("reference", "core", "knee")))
    nearest = _nearest(works, receiver)
    for column, scenario in enumerate(scene.scenarios[-len(works.phases) :]):
        # A scenario for each source keeps their energies apart.
        apart = works._replace(
            energy=np.diag(works.energy[:, column]), phases=np.full(len(sources), works.phases[column])
        )
        stages = _stages(apart, scene.arrays.terrain, receiver)
        heard = np.flatnonzero(stages["foliage"] > 0)
        stated = to_level(works.energy[heard, column] / divisor[heard])
        levels = to_level(np.stack(list(stages.values()))[:, heard])
        steps = dict(zip(stages, np.diff(levels, axis=0, prepend=[stated]), strict=True))
        # On one path the ground's loss counts instead of a smaller screening, not beside it.
        instead = (steps["ground"] < -1e-9) & (works.sources["stop"] - works.sources["first"] == 1)[heard]
        for name in ("screening", "buildings"):
            steps["ground"] = steps["ground"] + np.where(instead, steps[name], 0.0)
            steps[name] = np.where(instead, 0.0, steps[name])
        names = sources["name"].mask(sources["name"] == "", "#" + sources["feature"])
        columns = {
            "scenario": scenario.name,
            "source": names.to_numpy(object)[heard],
            "section": heard,
            "feature": sources["feature"].to_numpy(object)[heard],
            "class": "",
            "nearest": nearest[heard],
            "law": "",
            **dict.fromkeys(TERMS, 0.0),
            "emission": stated - units[heard],
            "flow": units[heard],
            **steps,
            "level": levels[-1],
        }
        tables.append(pd.DataFrame(columns).reindex(columns=COLUMNS).assign(faint=False))
    return tables


def _nearest(works: PointSourceArrays, receiver: Records) -> Floats:
    """From the receiver to each source's nearest emitter [m]."""
    apart = np.linalg.norm([works.emitters[axis] - receiver[axis] for axis in "xyz"], axis=0)
    return np.minimum.reduceat(apart, works.sources["first"].astype(np.intp))


def _stages(works: PointSourceArrays, terrain: TerrainGrid, receiver: Records) -> dict[str, Floats]:
    kind = works.outlines["kind"]
    treeless, hard = receiver.copy(), receiver.copy()
    treeless["foliage"] = hard["foliage"] = hard["soft"] = 0.0
    bare, flat = works._replace(outlines=works.outlines[:0], walls=works.walls[:0]), make_terrain_grid(None)

    def without(*kinds: int) -> PointSourceArrays:
        return works._replace(outlines=works.outlines[~np.isin(kind, kinds)])

    return {
        "distance": works_energies(bare._replace(absorption=0.0), flat, hard)[0],
        "air": works_energies(bare, flat, hard)[0],
        "screening": works_energies(without(BUILDING, GROUND_ZONE, FOLIAGE), terrain, hard)[0],
        "buildings": works_energies(without(GROUND_ZONE, FOLIAGE), terrain, hard)[0],
        "ground": works_energies(without(FOLIAGE), terrain, treeless)[0],
        "foliage": works_energies(works, terrain, receiver)[0],
    }
