"""This module gives the levels at protected targets, and their positions against each road that matters."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, Indices
from gisnoise._common.diagnostics import SilentDiagnostics
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.scene.build import build_scene
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.site import Site
from gisnoise._read.tables.columns import normal_key
from gisnoise._receivers.roadside import Roadside, boundary_offset
from gisnoise._receivers.table import positions
from gisnoise.equations.bands import FREQUENCIES
from gisnoise.settings.project import Project

_LIFT = ["lift", "lift_road", "lift_structure"]


def site_for(site: Site, target: pd.Series) -> Site:
    """Return the site as one target sees it: with its road raised, if the target lies below the road."""
    if not target.get("lift", 0) > 0:
        return site
    roads = site.roads.copy()
    own = roads["road"].map(normal_key) == normal_key(target["lift_road"])
    own &= (roads["structure"] != "tunnel") & (roads["elevation"] == 0)
    roads.loc[own, ["elevation", "structure"]] = target["lift"], target["lift_structure"]
    return replace(site, roads=roads)


def lift_groups(points: pd.DataFrame) -> Iterator[tuple[Indices, pd.Series]]:
    """Yield the positions of the points that see the same roads, and one of them for `site_for`."""
    lifts = points.reindex(columns=_LIFT).astype(object).reset_index(drop=True)
    lifts.loc[~(lifts["lift"].astype(float) > 0)] = 0.0, "", ""
    for _key, group in lifts.groupby(_LIFT):
        yield group.index.to_numpy(), group.iloc[0]


def scene_for(scene: Scene, site: Site, project: Project, target: pd.Series) -> Scene:
    """Return the scene of `site_for`, which for most targets is `scene`, the site's own."""
    own = site_for(site, target)
    return scene if own is site else build_scene(own, project.method, SilentDiagnostics(), project.roads)


def target_levels(
    scene: Scene,
    site: Site,
    project: Project,
    points: GeoDataFrame,
    *,
    threads: int | None = None,
    progress: Callable[[int], None] | None = None,
    bands: bool = False,
) -> Floats:
    """Return LAeq [dB(A)] by point and scenario, as `compute_levels` does. `scene` must be that of `site`.

    A target below its road is computed in a scene of its own, in which that road is raised.
    """
    levels, where = (
        np.full((len(points), len(scene.scenarios), *[1 + len(FREQUENCIES)] * bands), np.nan),
        np.array(positions(points)),
    )
    for rows, target in lift_groups(points):
        own = scene_for(scene, site, project, target)
        levels[rows] = compute_levels(own, *where[:, rows], threads=threads, progress=progress, bands=bands)
    return levels


def with_stated_positions(located: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """Add to the rows of `Roadside.locate` the height differences that were applied to single targets."""
    own = points.reindex(columns=["raised", *_LIFT]).set_axis(located.index)
    raised, lift = (own[name].astype(float).fillna(0.0) for name in ("raised", "lift"))
    lift = lift.where(own["lift_road"].map(normal_key) == located["road"].map(normal_key), 0.0)
    form = np.where(own["lift_structure"] == "bridge", "bridge", "embankment")
    return located.assign(
        above_road=located["above_road"] + raised - lift, form=located["form"].mask(lift > 0, form)
    )


def locate_targets(roadside: Roadside, points: GeoDataFrame) -> pd.DataFrame:
    """Locate each point as `Roadside.locate` does, but against the road that it is listed against, if any."""
    shapes = points.geometry.to_numpy()
    names = points.reindex(columns=["stated_road"])["stated_road"].astype(object).fillna("")
    return with_stated_positions(roadside.locate(shapes, roadside.named_rows(shapes, names)), points)


def positions_by_road(roadside: Roadside, points: GeoDataFrame, project: Project) -> pd.DataFrame:
    """Locate each point against every road that matters to it, with its position in `points` as ``point``.

    These are the road that it is listed against, the nearest assessed road, and the other assessed roads
    within the assessment's range. The road whose class 4a strip it lies in comes first, even one that is not
    assessed, then the one that it is listed against, then the nearer. The other columns are those of
    `Roadside.locate`.
    """
    roads, shapes = roadside.roads, points.geometry.to_numpy()
    given = (
        points.reindex(columns=["stated_road", "zone", "surrounding"])
        .astype(object)
        .fillna("")
        .reset_index(drop=True)
    )
    if not len(roadside.rows) or not len(points):
        return roadside.locate(shapes).assign(point=np.arange(len(points)))
    settings = project.assessment
    point, row = shapely.STRtree(roadside.lines).query(shapes, "dwithin", settings.range)
    point, row = np.r_[point, np.arange(len(points))], np.r_[row, roadside.nearest(shapes)]
    keys = roads["road"].map(normal_key).to_numpy(object)
    pairs = pd.DataFrame({"point": point, "row": row, "key": keys[row]})
    pairs["gap"] = shapely.distance(shapes[point], roadside.lines[row]) - boundary_offset(roads, row)
    strip = (
        given["surrounding"].map(settings.strip_widths).fillna(max(settings.strip_widths.values(), default=0))
    )
    trunk = (roads["trunk"] & (roads["structure"] != "tunnel")).to_numpy(bool)
    in_strip = (
        trunk[row] & (given["zone"] == "4a").to_numpy()[point] & (pairs["gap"] <= strip.to_numpy()[point])
    )
    pairs["outside"] = ~in_strip
    pairs["unlisted"] = pairs["key"] != given["stated_road"].map(normal_key).to_numpy(object)[point]
    pairs = pairs[np.isin(row, roadside.rows) | in_strip | (~pairs["unlisted"] & (pairs["key"] != ""))]
    pairs = pairs.sort_values(["point", "outside", "unlisted", "gap"]).drop_duplicates(["point", "key"])
    point = pairs["point"].to_numpy()
    located = roadside.locate(shapes[point], pairs["row"].to_numpy())
    return with_stated_positions(located, points.iloc[point]).assign(point=point)
