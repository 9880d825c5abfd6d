"""The choice of the cross-section that stands for a project's road in `profile` and `compare`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics, first_few
from gisnoise._common.i18n import Message, join_list, join_sentences, option
from gisnoise._emission.compute import compute_emission
from gisnoise._emission.result import Emission
from gisnoise._read.layers.read import read_site
from gisnoise._read.tables.columns import nearest, normal_key
from gisnoise._read.traffic.model import Traffic
from gisnoise._read.traffic.pairs import carriageways
from gisnoise._straight.cross_section import typical_row
from gisnoise._straight.request import Request, SelectedRoad
from gisnoise._straight.road import CROSS_SECTION
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.errors import InputError
from gisnoise.settings.project import Project

_UNUSED_LAYERS = ["buildings", "barriers", "receivers", "areas", "ground", "foliage", "zones"]
_UNUSED_LAYERS += ["sources", "hoardings", "site_boundary"]


def select_project_road(request: Request, name: str | None, feature: str | None) -> SelectedRoad:
    """Return the named feature, or else the typical one of the named road."""
    roads, traffic, files = _read_roads(request)
    candidates = _candidates(roads, name, feature)
    emission = compute_emission(
        roads.iloc[candidates], traffic.take(candidates), request.method, SilentDiagnostics()
    )
    typical = typical_row(roads.iloc[candidates], emission)
    _warn_of_other_parts(roads.iloc[candidates], emission, typical, request.diagnostics)
    row = int(candidates[typical])
    chosen = roads.iloc[row]
    title = join_list([chosen["road"], Message("feature {feature}", feature=chosen["feature"])])
    _warn_of_omissions(request.project, request.diagnostics)

    rows, offsets = carriageways(roads, row)
    if len(rows) == 1 and chosen["oneway"]:
        request.diagnostics.warn(
            Message(
                "{road} is one-way, and no opposite carriageway of that name lies beside it. "
                "Only its own traffic is included.",
                road=title,
            )
        )
    selected = SelectedRoad(
        title, roads, traffic, rows, offsets, (*filter(None, [request.project_file]), *files)
    )
    # Only this reading of the low-flow law looks at other roads.
    if request.method.low_flow == "project":
        return selected
    return replace(
        selected, roads=roads.iloc[rows], traffic=traffic.take(np.array(rows)), rows=list(range(len(rows)))
    )


def _read_roads(request: Request) -> tuple[pd.DataFrame, Traffic, tuple]:
    project = request.project
    if project.roads is None:
        raise InputError(Message("{path} has no [roads].", path=request.project_file))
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
    """Return the rows outside tunnels that match the name and the feature."""
    fits = np.ones(len(roads), bool)
    names = [text for text in roads["road"].unique() if text]
    if name is None and feature is None and roads["road"].map(normal_key).nunique() > 1:
        raise InputError(
            Message(
                "The project has several roads: {names}. Choose one with {option}.",
                names=first_few(names, 20),
                option=option("road"),
            )
        )
    for column, wanted in (("road", name), ("feature", feature)):
        if wanted is None:
            continue
        known = [text for text in roads[column][fits].unique() if text]
        fits &= (roads[column].map(normal_key) == normal_key(wanted)).to_numpy()
        if not fits.any():
            raise InputError(_not_found(column, wanted, known))
    fits &= (roads["structure"] != "tunnel").to_numpy()
    if not fits.any():
        raise InputError(Message("That road lies in a tunnel, so it emits no noise. Choose another."))
    return np.flatnonzero(fits)


def _not_found(column: str, wanted: str, known: list[str]) -> Message:
    if column == "feature":
        sentences = [Message('The project has no feature "{name}".', name=wanted)]
    else:
        sentences = [Message('The project has no road "{name}".', name=wanted)]
        if guess := nearest(str(wanted), known):
            sentences.append(Message('Did you mean "{guess}"?', guess=guess))
    unnamed = Message("Its roads have no names: use {option}.", option=option("feature"))
    return join_sentences(
        [*sentences, Message("It has {choices}.", choices=first_few(known, 20)) if known else unnamed]
    )


def _warn_of_other_parts(
    parts: pd.DataFrame, emission: Emission, typical: int, diagnostics: Diagnostics
) -> None:
    energy = to_energy(emission.level).sum(axis=-1) * (1 + parts["oneway"].to_numpy(bool))[:, None]
    if np.allclose(energy, energy[typical], rtol=0.01) and len(parts[CROSS_SECTION].drop_duplicates()) == 1:
        return
    excess = to_level((1 + energy) / (1 + energy[typical])).max(axis=1)
    own, loudest = parts["feature"].iloc[[typical, excess.argmax()]]
    sentences = [
        Message(
            "The road changes along its length. This is the most common cross-section of its busiest part, "
            "feature {feature}.",
            feature=own,
        )
    ]
    if excess.max() >= 0.05:
        sentences.append(
            Message("Feature {feature} emits {excess:.1f} dB more.", feature=loudest, excess=excess.max())
        )
    diagnostics.warn(
        join_sentences([*sentences, Message("{option} chooses another.", option=option("feature"))])
    )


def _warn_of_omissions(project: Project, diagnostics: Diagnostics) -> None:
    if project.ground is not None:
        diagnostics.warn(
            Message(
                "A straight road has {ground} ground throughout; the [ground] zones are not used.",
                ground=project.method.ground,
            )
        )
    if project.roads is not None and project.roads.z == "altitude":
        diagnostics.warn(
            Message(
                "A straight road lies on flat ground, so the lines' Z does not raise it. "
                "Its `elevation` does."
            )
        )
