"""Refusals and warnings about what a straight road's propagation can take."""

import numpy as np

from gisnoise._arrays import Floats
from gisnoise._findings import Findings
from gisnoise._straight.levels import OWN_PROPAGATION
from gisnoise._straight.road import StraightRoad
from gisnoise._straight.surroundings import Surroundings
from gisnoise.errors import InputError

# The propagations that have each term.
_TERMS = {
    "equivalent": ("hj2.4",),
    "facade": ("crtn",),
    "opposite_share": ("crtn",),
    "street_height": ("hj2.4", "rls90"),
    "junction_distance": ("hj2.4", "rls90", "asj2008"),
}


def check_terms(road: StraightRoad, surroundings: Surroundings) -> None:
    """Refuse surroundings that the road's propagation would ignore."""
    name = str(road.method.emission) if road.propagation == "own" else "hj2.4"
    if road.propagation == "own" and name not in OWN_PROPAGATION:
        raise InputError(
            f"Only {', '.join(OWN_PROPAGATION)} have their own propagation. "
            "Choose one of them as the emission."
        )
    for term in surroundings.model_dump(exclude_defaults=True):
        if name not in _TERMS.get(term, (name,)):
            raise InputError(
                f"The propagation of {name} has no term for `{term}`. Leave it out, or use that of "
                f"{' or '.join(_TERMS[term])}."
            )


def warn_of_geometry(
    road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings, findings: Findings
) -> None:
    """Say where the receivers or the road lie outside what the formulas describe."""
    if distance.min() < road.edge:
        findings.warn(
            f"Distances run from the centreline, so those under {road.edge:g} m lie on the road itself.",
            chinese=f"距离自道路中心线起算，小于 {road.edge:g} m 的预测点位于路面范围内。",
        )
    if (surroundings.barrier_distance or np.inf) < road.edge:
        findings.warn(
            "barrier_distance runs from the centreline, "
            f"so under {road.edge:g} m the wall stands on the road "
            "and screens only the traffic behind it.",
            chinese=f"声屏障距离自道路中心线起算，小于 {road.edge:g} m 时位于路面内，仅遮挡其后方车道。",
        )
    if road.features["elevation"].any():
        findings.warn(
            "The road lies above or below the ground. These are open-field levels, without the screening by "
            "its shoulders, deck or slopes that a map counts.",
            chinese="道路与地面存在高差；本结果为空旷条件下的声级，未计路肩、桥面或路堑边坡的遮挡。",
        )
    if road.method.reflections != "off" and not surroundings.street_height:
        findings.warn(
            "Street reflections are left out: a straight road needs street_height and street_width for them.",
            chinese="未给出两侧建筑物的高度和间距，本结果未计反射声修正。",
        )
    if road.method.junctions and surroundings.junction_distance is None:
        findings.warn(
            "Junctions are left out: a straight road needs junction_distance for them.",
            chinese="未给出距交叉路口的距离，本结果未计交叉路口修正。",
        )
    own = road.method.emission if road.propagation == "own" else None
    if own == "crtn" and not (distance.min() >= road.edge + 4 and distance.max() <= road.edge + 300):
        findings.warn(
            "CRTN 1988 is stated for 4 to 300 m from the road's edge. Nearer receivers get the level at 4 m.",
            chinese="CRTN 1988 适用于距路边 4～300 m 的范围，不足 4 m 的按 4 m 计。",
        )
    if own == "asj2008" and surroundings.softness(road.method):
        ground = road.method.asj2008.ground
        findings.warn(
            f"ASJ's own ground term, here for {ground}, is unchecked against the model's text and can exceed "
            "15 dB near the ground. Hard ground gives the cautious level.",
            chinese=f"ASJ 模型的地面衰减（{ground}）未与原文核对，近地面处可超过 15 dB；"
            "按坚实地面计算的结果偏保守。",
        )
    if own == "asj2008" and (distance.max() > road.edge + 200 or height.max() > 12):
        findings.warn(
            "ASJ RTN-Model 2008 is verified to 200 m from the road and 12 m high, "
            "and some receivers lie beyond.",
            chinese="ASJ RTN-Model 2008 的验证范围为距道路 200 m、高 12 m 以内，部分预测点超出该范围。",
        )
