"""RLS-19 with reflections by brute force: every short piece of road, and every sequence of walls.

It shares no code with the package. The ground is flat, and each wall is (ax, ay, bx, by, height), with its
solid side on the left.
"""

import itertools
import math

import numpy as np


def _cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _mirror(point, wall):
    a, along = wall[:2], (wall[2:4] - wall[:2]) / math.dist(wall[:2], wall[2:4])
    return 2 * (a + along * np.dot(point - a, along)) - point


def _meet(start, end, walls):
    """The shares along the legs and along the walls at which their lines cross."""
    leg, side = end - start, walls[..., 2:4] - walls[..., :2]
    with np.errstate(divide="ignore", invalid="ignore"):
        return [_cross(walls[..., :2] - start, each) / _cross(leg, side) for each in (side, leg)]


def _hull(points):
    hull = []
    for x, z in sorted(points):
        while len(hull) > 1 and _cross(np.subtract(hull[-1], hull[-2]), np.subtract((x, z), hull[-2])) >= 0:
            hull.pop()
        hull.append((x, z))
    return hull


def _energy(corners, heights, walls, receiver_height, source_height):
    stations = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    points = [(0.0, receiver_height), (stations[-1], source_height)]
    for place in range(len(corners) - 1):
        on_leg, on_wall = _meet(corners[place], corners[place + 1], walls)
        cut = (on_leg > 1e-7) & (on_leg < 1 - 1e-7) & (on_wall >= 0) & (on_wall <= 1)
        points += zip(stations[place] + on_leg[cut] * np.diff(stations)[place], walls[cut, 4], strict=True)
    hull = _hull(points)
    for station, height in zip(stations[1:-1], heights, strict=True):
        lowest = max(1, 0.3 * math.sqrt(min(station, stations[-1] - station)))
        if np.interp(station, *zip(*hull, strict=True)) >= height - 1e-3 or height < lowest:
            return 0.0
    direct, legs = math.dist(hull[0], hull[-1]), list(map(math.dist, hull, hull[1:]))
    loss = max(0, 4.8 - (receiver_height + source_height) / 2 / direct * (34 + 600 / direct))
    if len(legs) > 1 and (z := sum(legs) - direct) > 0:
        shorter = min(legs[0], legs[-1])
        weather = math.exp(-math.sqrt(shorter * (sum(legs) - shorter) * direct / (2 * z)) / 2000)
        loss = max(loss, 10 * math.log10(3 + 80 * z * weather))
    return 10 ** (-(loss + direct / 200) / 10) / (2 * math.pi * direct**2)


def level(road, power, walls, absorption, receiver, order, step=0.5):
    """The level at `receiver` (x, y, height) from the straight `road` of `power` per metre."""
    walls, point = np.array(walls, float), np.array(receiver[:2], float)
    count = round(math.dist(*road) / step)
    sources = road[0] + np.outer((np.arange(count) + 0.5) / count, np.subtract(road[1], road[0]))
    total = 0.0
    for sequence in (each for n in range(order + 1) for each in itertools.product(walls, repeat=n)):
        images = [point]
        for wall in sequence:
            if _cross(wall[2:4] - wall[:2], images[-1] - wall[:2]) >= -1e-9:
                break
            images.append(_mirror(images[-1], wall))
        else:
            corners, valid = [sources], np.ones(count, bool)
            for wall, image in zip(sequence[::-1], images[:0:-1], strict=True):
                on_leg, on_wall = _meet(image, corners[-1], wall)
                valid &= (on_leg > 0) & (on_leg < 1) & (on_wall >= 0) & (on_wall <= 1)
                corners.append(
                    image + np.nan_to_num(on_leg, posinf=0, neginf=0)[:, None] * (corners[-1] - image)
                )
            for path in np.stack([np.tile(point, (count, 1)), *corners[::-1]], axis=1)[valid]:
                energy = _energy(path, [wall[4] for wall in sequence], walls, receiver[2], 0.5)
                total += energy * (1 - absorption) ** len(sequence)
    return power + 10 * math.log10(total * math.dist(*road) / count)
