"""One ray from a receiver to an emitter, and what it crosses in plan."""

from typing import NamedTuple

from gisnoise._propagation.kernels.arrays import (
    BARRIER,
    BUILDING,
    DECK,
    DECK_BARRIER,
    FOLIAGE,
    GROUND_ZONE,
    Record,
    Records,
)
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.points.arrays import EVERY_PHASE, HOARDING, PointSourceArrays, Scratch

TOUCHING = 1e-3  # a receiver or an emitter this near to an outline stands on it [m]


class Ray(NamedTuple):
    """From the receiver at x, y, z along the unit vector ux, uy, to an emitter `rise` higher."""

    x: float
    y: float
    z: float
    ux: float
    uy: float
    length: float
    rise: float


@inlined
def place(ray: Ray, x: float, y: float) -> tuple[float, float]:
    """How far a point lies along the ray, and to its left."""
    return (x - ray.x) * ray.ux + (y - ray.y) * ray.uy, (y - ray.y) * ray.ux - (x - ray.x) * ray.uy


@inlined
def stands(wall: Record, phase: int) -> bool:
    """Whether a wall is there in this phase."""
    return wall.phase == EVERY_PHASE or wall.phase == phase


@kernel
def _add(crossings: Records, count: int, distance: float, rise: float, kind: int) -> int:
    """Keep the first `count` + 1 crossings sorted by distance."""
    slot = count
    while slot and crossings[slot - 1].distance > distance:
        crossings[slot] = crossings[slot - 1]
        slot -= 1
    crossings[slot].distance, crossings[slot].rise, crossings[slot].kind = distance, rise, kind
    return count + 1


@kernel
def cross_outlines(
    works: PointSourceArrays, scratch: Scratch, near: int, ray: Ray, hosts: int
) -> tuple[int, int, float]:
    """Fill `crossings` and `borders` from the first `near` of ``scratch.outlines``.

    Returns their lengths, and how much softer the path's ground is than that under the receiver. The last
    `hosts` façades that the ray enters are those of the emitter's own building, which does not screen it.
    """
    count, borders, softer = 0, 0, 0.0
    for slot in range(near):
        outline = works.outlines[scratch.outlines[slot]]
        along, aside = place(ray, outline.x, outline.y)
        if max(abs(aside), -along, along - ray.length) > outline.radius + TOUCHING:
            continue
        before = works.corners[outline.first]
        along, aside = place(ray, before.x, before.y)
        for index in range(outline.first + 1, outline.stop):
            corner, start, start_aside, start_top = works.corners[index], along, aside, before.top
            along, aside = place(ray, corner.x, corner.y)
            before = corner
            if (start_aside > 0.0) == (aside > 0.0):
                continue
            share, enters = start_aside / (start_aside - aside), start_aside > 0.0
            distance, top = start + share * (along - start), start_top + share * (corner.top - start_top)
            step = outline.value if enters else -outline.value
            if outline.kind == GROUND_ZONE or outline.kind == FOLIAGE:
                if 0.0 < distance < ray.length and outline.kind == FOLIAGE:
                    borders = _add(scratch.borders, borders, distance, step, FOLIAGE)
                elif 0.0 < distance < ray.length:
                    softer += step * (1.0 - distance / ray.length)
            elif _screens(outline, ray, distance, top, enters):
                kind = -1 if hosts and enters and outline.kind == BUILDING else int(outline.kind)
                distance = min(max(distance, 1e-6), ray.length - 1e-6)
                count = _add(scratch.crossings, count, distance, top - ray.z, kind)
    for index in range(count - 1, -1, -1):
        if scratch.crossings[index].kind == -1:
            scratch.crossings[index].kind = -1 if hosts > 0 else BUILDING
            hosts -= 1
    return without(scratch.crossings, count, -1), borders, softer


@inlined
def _screens(outline: Record, ray: Ray, distance: float, top: float, enters: bool) -> bool:
    """Whatever stands on a façade is outside it. Sound from below a deck passes beneath."""
    shift = (TOUCHING if enters else -TOUCHING) if outline.kind == BUILDING else 0.0
    margin = 0.0 if outline.kind == BUILDING else TOUCHING
    if not margin < distance + shift < ray.length - margin:
        return False
    if outline.kind == DECK or outline.kind == DECK_BARRIER:
        return top - outline.value < ray.z + ray.rise
    return True


@kernel
def cross_walls(
    works: PointSourceArrays, scratch: Scratch, near: int, ray: Ray, phase: int, count: int
) -> tuple[int, int, float]:
    """Add the first `near` of ``scratch.walls`` to `crossings`, and list those that cut the sight line.

    Returns the lengths of `crossings` and of `blocking`, and the share that passes through the hoardings.
    """
    blocking, through, last = 0, 1.0, -1.0
    for slot in range(near):
        wall = works.walls[scratch.walls[slot]]
        start, start_aside = place(ray, wall.ax, wall.ay)
        end, end_aside = place(ray, wall.bx, wall.by)
        if (start_aside > 0.0) == (end_aside > 0.0) or not stands(wall, phase):
            continue
        share = start_aside / (start_aside - end_aside)
        distance, rise = start + share * (end - start), wall.a_top + share * (wall.b_top - wall.a_top) - ray.z
        if not TOUCHING < distance < ray.length - TOUCHING:
            continue
        count = _add(scratch.crossings, count, distance, rise, HOARDING if wall.transmission else BARRIER)
        if rise * ray.length > ray.rise * distance:
            scratch.blocking[blocking] = scratch.walls[slot]
            blocking += 1
            if wall.transmission and abs(distance - last) > TOUCHING:  # a hoarding drawn twice is one
                through, last = through * wall.transmission, distance
    return count, blocking, through if last > 0.0 else 0.0


@kernel
def without(crossings: Records, count: int, kind: int) -> int:
    """Drop the crossings of one kind; return how many are left."""
    kept = 0
    for index in range(count):
        if crossings[index].kind != kind:
            crossings[kept] = crossings[index]
            kept += 1
    return kept
