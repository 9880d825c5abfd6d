"""Choosing the cross-section of a project's road."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics, first_few
from gisnoise._emission.compute import compute_emission
from gisnoise._emission.result import Emission
from gisnoise._read.layers.read import read_site
from gisnoise._read.tables.columns import nearest, normal_key
from gisnoise._read.traffic.model import Traffic
from gisnoise._straight.request import Request, Subject
from gisnoise._straight.road import FORM, carriageways, typical_row
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.errors import InputError
from gisnoise.settings.project import Project

_UNUSED_LAYERS: tuple[str, ...] = (
    "buildings",
    "barriers",
    "receivers",
    "areas",
    "ground",
    "foliage",
    "zones",
)
_UNUSED_LAYERS += ("sources", "hoardings", "site_boundary")


def project_subject(request: Request, name: str | None, feature: str | None) -> Subject:
    """The named feature, or else the typical one of the named road."""
    roads, traffic, files = _read_roads(request)
    candidates = _candidates(roads, name, feature)
    emission = compute_emission(
        roads.iloc[candidates], traffic.take(candidates), request.method, SilentDiagnostics()
    )
    typical = typical_row(roads.iloc[candidates], emission)
    _warn_of_other_parts(roads.iloc[candidates], emission, typical, request.diagnostics)
    row = int(candidates[typical])
    chosen = roads.iloc[row]
    title = ", ".join(filter(None, [chosen["road"], f"feature {chosen['feature']}"]))
    _warn_of_omissions(request.project, request.diagnostics)

    rows, offsets = carriageways(roads, row)
    if len(rows) == 1 and chosen["oneway"]:
        request.diagnostics.warn(
            f"{title} is one-way, and no opposite carriageway of that name lies beside it. "
            "Only its own traffic counts.",
            chinese=f"要素 {chosen['feature']} 为单向道路，附近没有同名的对向车道，仅计其自身车流量。",
        )
    subject = Subject(title, roads, traffic, rows, offsets, (*filter(None, [request.project_file]), *files))
    # Only this reading of the low-flow law looks at other roads.
    if request.method.low_flow == "project":
        return subject
    return replace(
        subject, roads=roads.iloc[rows], traffic=traffic.take(np.array(rows)), rows=list(range(len(rows)))
    )


def _read_roads(request: Request) -> tuple[pd.DataFrame, Traffic, tuple]:
    project = request.project
    if project.roads is None:
        raise InputError(f"{request.project_file} has no [roads].")
    from_altitude = project.roads.gradient == "altitude"
    unused = [*_UNUSED_LAYERS, *([] if from_altitude else ["terrain"])]
    only_roads = project.model_copy(update={key: None for key in unused if key in Project.model_fields})
    frames = {key: frame for key, frame in (request.frames or {}).items() if key not in unused}
    site = read_site(only_roads, request.diagnostics, frames or None)
    request.diagnostics.raise_errors()
    if not from_altitude:
        return pd.DataFrame(site.roads), site.traffic, site.files

    from gisnoise._propagation.scene.build import build_scene

    roads = build_scene(site, project.method, SilentDiagnostics(), project.roads).roads
    return pd.DataFrame(roads), site.traffic.take(roads["site_row"].to_numpy()), site.files


def _candidates(roads: pd.DataFrame, name: str | None, feature: str | None) -> np.ndarray:
    """The rows in the open air that fit the name and the feature."""
    fits = np.ones(len(roads), bool)
    names = [text for text in roads["road"].unique() if text]
    if name is None and feature is None and roads["road"].map(normal_key).nunique() > 1:
        raise InputError(f"The project has several roads. Choose one with --road: {first_few(names, 20)}.")
    for column, wanted in (("road", name), ("feature", feature)):
        if wanted is None:
            continue
        known = [text for text in roads[column][fits].unique() if text]
        fits &= (roads[column].map(normal_key) == normal_key(wanted)).to_numpy()
        if not fits.any():
            guess = nearest(str(wanted), known) if column == "road" else None
            hint = f'Did you mean "{guess}"? ' if guess else ""
            listed = f"It has {first_few(known, 20)}." if known else "Its roads have no names: use --feature."
            raise InputError(f'The project has no {column} "{wanted}". {hint}{listed}')
    fits &= (roads["structure"] != "tunnel").to_numpy()
    if not fits.any():
        raise InputError("That road lies in a tunnel, which is silent. Choose another.")
    return np.flatnonzero(fits)


def _warn_of_other_parts(
    parts: pd.DataFrame, emission: Emission, typical: int, diagnostics: Diagnostics
) -> None:
    energy = to_energy(emission.level).sum(axis=-1) * (1 + parts["oneway"].to_numpy(bool))[:, None]
    if np.allclose(energy, energy[typical], rtol=0.01) and len(parts[FORM].drop_duplicates()) == 1:
        return
    excess = to_level((1 + energy) / (1 + energy[typical])).max(axis=1)
    own, loudest = parts["feature"].iloc[[typical, excess.argmax()]]
    louder = louder_zh = ""
    if (most := excess.max()) >= 0.05:
        louder, louder_zh = (
            f" Feature {loudest} emits {most:.1f} dB more.",
            f"要素 {loudest} 的源强高 {most:.1f} dB。",
        )
    diagnostics.warn(
        f"The road changes along its length. This is the commonest form of its busiest part, feature {own}."
        f"{louder} --feature chooses another.",
        chinese=f"该道路沿线车流量或断面形式不同，已取车流量最大路段的主要断面（要素 {own}）。{louder_zh}",
    )


def _warn_of_omissions(project: Project, diagnostics: Diagnostics) -> None:
    if project.ground is not None:
        diagnostics.warn(
            f"A straight road has {project.method.ground} ground throughout; "
            "the [ground] zones are not used.",
            chinese="直线道路计算不使用 [ground] 地面分区，地面类型统一按 [method] 取值。",
        )
    if project.roads is not None and project.roads.z == "altitude":
        diagnostics.warn(
            "A straight road lies on flat ground, so the lines' Z does not raise it. Its `elevation` does.",
            chinese="直线道路按平坦地面计算，路面高差仅取 elevation，不使用线要素的 Z 值。",
        )
