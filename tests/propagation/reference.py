"""The mapping rules in plain Python, ray by ray, sharing nothing with the kernels."""

import math
from itertools import pairwise

from tests.scenes import AT_7_5, path_difference, soft_ground


def walls_of(buildings=(), barriers=()):
    """Each as x, y, x, y, height."""
    lines = [(each["geometry"].exterior, each["height"]) for each in buildings]
    lines += [(each["geometry"], each["height"]) for each in barriers]
    return [(*a, *b, height) for line, height in lines for a, b in pairwise(line.coords)]


def reference_level(points, walls, receiver, *, soft=False, absorption=0.0, low_flow=False, step=0.05):
    """One whole road of 1,000 vehicles through `points`, with rays `step` degrees apart."""
    segments = [_place((*a, 0.5), (*b, 0.5), receiver) for a, b in pairwise(points)]
    nearest = min(math.hypot(normal, max(start, -end, 0)) for _, _, normal, start, end in segments)
    energy = 0.0
    for origin, unit, normal, start, end in segments:
        normal = max(normal, 7.5)
        distance = max(normal, nearest)
        ground = soft_ground(distance, (0.5 + receiver[2]) / 2) if soft else 0.0
        others = absorption * (distance - 7.5) / 1000 + 5 * math.log10(distance / 7.5) * low_flow
        first, angle = math.atan(start / normal), math.atan(end / normal) - math.atan(start / normal)
        rays = max(math.ceil(math.degrees(angle) / step), 50)
        for ray in range(rays):
            along = normal * math.tan(first + angle * (ray + 0.5) / rays) - start
            source = [o + along * u for o, u in zip(origin, unit, strict=True)]
            loss = max(ground, _screening(source, receiver, walls)) + others
            energy += 7.5 * angle / rays / (math.pi * normal) * 10 ** (-loss / 10)
    return AT_7_5 + 10 * math.log10(energy)


def _place(a, b, receiver):
    length = math.dist(a, b)
    unit = [(q - p) / length for p, q in zip(a, b, strict=True)]
    start = sum((p - r) * u for p, r, u in zip(a, receiver, unit, strict=True))
    return a, unit, math.sqrt(max(math.dist(a, receiver) ** 2 - start**2, 0)), start, start + length


def _screening(source, receiver, walls):
    dx, dy = receiver[0] - source[0], receiver[1] - source[1]
    length, edges = math.hypot(dx, dy), []
    for x1, y1, x2, y2, height in walls:
        cross = dx * (y2 - y1) - dy * (x2 - x1)
        if cross:
            on_ray = ((x1 - source[0]) * (y2 - y1) - (y1 - source[1]) * (x2 - x1)) / cross
            on_wall = ((x1 - source[0]) * dy - (y1 - source[1]) * dx) / cross
            if 0 < on_ray < 1 and 0 <= on_wall < 1:
                edges.append((on_ray * length, height))
    if not edges:
        return 0.0
    string, end = [(0.0, source[2])], (length, receiver[2])
    while string[-1] != end:
        x, z = string[-1]
        ahead = [point for point in [*edges, end] if point[0] > x]
        string.append(max(ahead, key=lambda point: ((point[1] - z) / (point[0] - x), point[0])))
    if len(string) == 2:
        difference = -min(path_difference(string[0], edge, end) for edge in edges)
    else:
        difference = path_difference(*string)
    return min(10 * math.log10(max(1, 3 + 20 * 2 * difference / 0.68)), 20 if len(string) <= 3 else 25)
