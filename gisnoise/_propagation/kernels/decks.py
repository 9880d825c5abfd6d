"""Bridges: which of their edges screen a source, and the way round to a receiver beneath."""

import math

from gisnoise._propagation.kernels.arrays import Record, SceneArrays
from gisnoise._propagation.kernels.jit import inlined
from gisnoise._propagation.kernels.workspace import Workspace

SAME_LEVEL = 3.0  # decks within this height of each other screen each other's traffic [m]
DECK_DEPTH = 1.0  # sound from the ground more than this below a deck passes under it [m]


@inlined
def deck_edge_counts(outline: Record, top: float, road: int, source_altitude: float) -> bool:
    """Whether an edge on a deck can screen a source. Sound from another level passes under or over it.

    `road` is the identity of the source's road if the source is on a bridge, and −1 otherwise.
    """
    above = source_altitude - (top - outline.value)
    if road < 0:
        return -DECK_DEPTH <= above <= SAME_LEVEL
    return outline.owner == road or abs(above) <= SAME_LEVEL


@inlined
def _on_bridge(scene: SceneArrays, work: Workspace, line: Record, index: int) -> bool:
    if index < line.first_segment or index >= line.stop_segment:
        return False
    return scene.stretches[work.spans[work.segments[index].span].stretch].bridge != 0


@inlined
def look_up_at_deck(scene: SceneArrays, work: Workspace, line: Record, receiver: Record) -> None:
    """Fill the line's cross-section round the nearer edge, if the receiver is beneath its deck."""
    line.to_edge = -1.0
    least = math.inf
    for span_index in range(line.first, line.stop):
        span = work.spans[span_index]
        stretch = scene.stretches[span.stretch]
        for index in range(span.first, span.stop if stretch.bridge else span.first):
            segment = work.segments[index]
            dx, dy = receiver.x - segment.x, receiver.y - segment.y
            foot = (dx * segment.ux + dy * segment.uy) / max(segment.ux**2 + segment.uy**2, 1e-12)
            along = min(max(foot, 0.0), segment.length)
            distance = math.sqrt((dx - along * segment.ux) ** 2 + (dy - along * segment.uy) ** 2)
            if distance >= least:
                continue
            least, line.to_edge = distance, -1.0
            past_end = foot != along and not _on_bridge(
                scene, work, line, index + (1 if foot > along else -1)
            )
            left = math.copysign(distance, segment.ux * dy - segment.uy * dx) + stretch.offset
            deck = segment.z + along * segment.uz - scene.rules.source_height
            if not past_end and abs(left) <= stretch.half_width + 0.01 and receiver.z < deck:
                line.to_edge = abs(math.copysign(stretch.half_width, left) - stretch.offset)
                line.from_edge = max(stretch.half_width - abs(left), 0.0)
                line.across, line.deck_rise = distance, deck - receiver.z
                line.edge_rise = stretch.parapet - scene.rules.source_height


@inlined
def detour_round_deck(line: Record, length: float, rise: float) -> float:
    """The path difference [m] to a receiver beneath the deck, for a source `length` away and `rise` up.

    It is that of the receiver's mirror image in the nearer edge, so the level has no step below that edge.
    """
    along = max(length * length - line.across**2, 0.0)
    width = max(line.to_edge + line.from_edge, 1e-9)
    stretch = math.sqrt(1.0 + along / (width * width))
    outward = math.sqrt((line.to_edge * stretch) ** 2 + line.edge_rise**2)
    inward = math.sqrt((line.from_edge * stretch) ** 2 + (rise + line.edge_rise) ** 2)
    return max(outward + inward - math.sqrt(length * length + rise * rise), 0.0)
