"""The compiled loops of the mesh. They are few and plain, since each adds to the first run's compile time.

Triangle ``t`` runs anticlockwise through the half-edges ``3t``, ``3t + 1`` and ``3t + 2``. Each half-edge has
an ``origin`` node, and a ``twin`` in the next triangle, or −1. Coordinates are integers up to 2³⁰, so that
the side of a line on which a node lies is exact.

A node's ``grain`` is a pair (p, q), shorter than 1. The square of the *width* of a step (x, y) near it is
``(1 + p)·x² + 2q·x·y + (1 − p)·y²``. Triangles are Delaunay by width, so they grow long where the width is
small. Without grain, the width is the length.
"""

import math
from typing import Any

import numpy as np

from gisnoise._compiler import compile_entry

CELL = 1 << 23  # A cell's side in the mesh's units, which count east and north from the block's corner.
OPEN, SOLID, OUTSIDE = range(3)  # A triangle is in the open, in a building or wall, or not mapped.
# The flags of a place near a road, near buildings, and where the level changes a little or much along a road.
ROADSIDE, BUILT_UP, UNEVEN, WINDING = 1, 2, 4, 8

_LONGEST = 8.0  # Thinning makes no longer segment, so that a line still fits when it is reprojected [cells].


@compile_entry
def insert_nodes(
    x: Any, y: Any, grain: Any, first: int,
    origin: Any, twin: Any, fixed: Any, kind: Any, count: int,
    touched: Any, work: Any,
) -> int:  # fmt: skip
    """Insert the nodes from `first` on into `count` triangles, and return the new count.

    The triangulation stays Delaunay by Lawson's flips, except across `fixed` edges. The nodes must be new,
    and inside the hull or on it. They and their neighbours are marked as `touched`. `work` is room for a
    stack and for four rows of five.
    """
    triangle, seed, stack = 0, 1, 20
    for node in range(first, len(x)):
        px, py, p, q = x[node], y[node], grain[node, 0], grain[node, 1]
        touched[node] = True
        on, side = -1, 0
        while side < 3:  # A walk towards the node. Its random turns keep it from circling.
            edge = 3 * triangle + (side + (seed >> 16)) % 3
            a, b = origin[edge], origin[edge + 1 if edge % 3 < 2 else edge - 2]
            area = (x[b] - x[a]) * (py - y[a]) - (y[b] - y[a]) * (px - x[a])
            side += 1
            if area < 0:
                triangle, on, side = twin[edge] // 3, -1, 0
                seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
            elif area == 0:
                on = edge

        # The three or four edges round the node each get a triangle with it.
        across = twin[on] if on >= 0 else -1
        sides = 3 if on < 0 else 2 if across < 0 else 4
        last = -1
        for side in range(sides):
            base = 3 * triangle if on < 0 else on if side < 2 else across
            edge = base - base % 3 + (base + 1 + (side if on < 0 else side % 2)) % 3
            row = 5 * side
            work[row], work[row + 1], work[row + 2] = origin[edge], twin[edge], fixed[edge]
            work[row + 3], work[row + 4] = kind[edge // 3], edge // 3
            if side % 2 or (on < 0 and side):
                work[row + 4] = count
                count += 1
            last = origin[edge + 1 if edge % 3 < 2 else edge - 2]
        on_fixed = fixed[on] if on >= 0 else 0
        top = stack
        for side in range(sides):
            row, after, before = 5 * side, 5 * ((side + 1) % sides), 5 * ((side + sides - 1) % sides)
            edge = 3 * work[row + 4]
            origin[edge], origin[edge + 2] = work[row], node
            origin[edge + 1] = last if side == sides - 1 else work[after]
            twin[edge], fixed[edge], kind[edge // 3] = work[row + 1], work[row + 2], work[row + 3]
            if twin[edge] >= 0:
                twin[twin[edge]] = edge
            twin[edge + 1] = -1 if sides == 2 and side == 1 else 3 * work[after + 4] + 2
            twin[edge + 2] = -1 if sides == 2 and side == 0 else 3 * work[before + 4] + 1
            fixed[edge + 1], fixed[edge + 2] = on_fixed * (side % 2), on_fixed * (1 - side % 2)
            work[top] = edge
            top += 1

        # Each edge on the stack is the first of a triangle whose third corner is the node.
        while top > stack:
            top -= 1
            edge = work[top]
            other = twin[edge]
            touched[origin[edge]] = touched[origin[edge + 1]] = True
            if other < 0 or fixed[edge] or kind[edge // 3] != kind[other // 3]:
                continue
            base = other - other % 3
            to_far, from_far = base + (other + 1) % 3, base + (other + 2) % 3
            a, b, far = origin[edge], origin[edge + 1], origin[from_far]
            ax, ay, bx, by = x[a] - px, y[a] - py, x[b] - px, y[b] - py
            fx, fy = x[far] - px, y[far] - py
            left, right = ax * fy - ay * fx, fx * by - fy * bx
            to_a = ((1 + p) * ax + 2 * q * ay) * ax + (1 - p) * ay * ay
            to_b = ((1 + p) * bx + 2 * q * by) * bx + (1 - p) * by * by
            to_f = ((1 + p) * fx + 2 * q * fy) * fx + (1 - p) * fy * fy
            if left <= 0 or right <= 0 or to_a * right + to_b * left <= to_f * (ax * by - ay * bx) * 1.000001:
                continue
            twin_a, twin_b, twin_node = twin[to_far], twin[from_far], twin[edge + 1]
            fixed_a, fixed_b, fixed_node = fixed[to_far], fixed[from_far], fixed[edge + 1]
            origin[edge + 1], origin[base], origin[base + 1], origin[base + 2] = far, far, b, node
            twin[edge], twin[base], twin[base + 1] = twin_a, twin_b, twin_node
            fixed[edge], fixed[base], fixed[base + 1] = fixed_a, fixed_b, fixed_node
            twin[edge + 1], twin[base + 2], fixed[edge + 1], fixed[base + 2] = base + 2, edge + 1, 0, 0
            if twin_a >= 0:
                twin[twin_a] = edge
            if twin_b >= 0:
                twin[twin_b] = base
            if twin_node >= 0:
                twin[twin_node] = base + 1
            work[top], work[top + 1] = edge, base
            top += 2
    return count


@compile_entry
def list_edges(
    nodes: Any, grain: Any, origin: Any, twin: Any, kind: Any, stale: Any, edges: Any, steps: Any
) -> int:
    """List the edges in the open that have a `stale` end, each once, and return how many.

    A row of `edges` gets the half-edge, its two ends, and the `kind` of the triangle across it. A row of
    `steps` gets the way east and north between the ends, and its width [cells]. An edge on the rim runs east
    or north, so that the next block sees it alike.
    """
    count = 0
    for triangle in range(len(kind)):
        first = 3 * triangle
        if kind[triangle] != OPEN or not (
            stale[origin[first]] | stale[origin[first + 1]] | stale[origin[first + 2]]
        ):
            continue
        for side in range(3):
            edge = first + side
            a, b, other = origin[edge], origin[edge + 1 if side < 2 else first], twin[edge]
            across = OUTSIDE if other < 0 else kind[other // 3]
            if not (stale[a] | stale[b]) & ((edge < other) | (across != OPEN)):
                continue
            dx, dy = (nodes[b, 0] - nodes[a, 0]) / CELL, (nodes[b, 1] - nodes[a, 1]) / CELL
            p, q = (grain[a, 0] + grain[b, 0]) / 2, (grain[a, 1] + grain[b, 1]) / 2
            if across == OUTSIDE:
                p = q = 0.0
                if dx + dy < 0:
                    a, b, dx, dy = b, a, -dx, -dy
            edges[count, 0], edges[count, 1], edges[count, 2], edges[count, 3] = edge, a, b, across
            steps[count, 0], steps[count, 1] = dx, dy
            steps[count, 2] = math.sqrt(((1 + p) * dx + 2 * q * dy) * dx + (1 - p) * dy * dy)
            count += 1
    return count


@compile_entry
def fit_gradients(edges: Any, steps: Any, levels: Any, stale: Any, sums: Any, slopes: Any) -> None:
    """Fit a plane at each `stale` node to its neighbours along `edges`, and put its gradient into `slopes`.

    `levels` has the shape (nodes, layers), and `slopes` (nodes, layers, 2). `sums` is room of shape
    (nodes, 3 + 2 × layers).
    """
    for node in range(len(stale)):
        for column in range(sums.shape[1] * stale[node]):
            sums[node, column] = 0.0
    for edge in range(len(edges)):
        a, b, dx, dy = edges[edge, 1], edges[edge, 2], steps[edge, 0], steps[edge, 1]
        square = steps[edge, 2] * steps[edge, 2] + 0.02  # Very short edges would pass on the levels' noise.
        weight = (2.0 if edges[edge, 3] == OPEN else 1.0) / (square * math.sqrt(square))
        east, north = weight * dx, weight * dy
        for node in (a, b):
            sums[node, 0] += east * dx
            sums[node, 1] += east * dy
            sums[node, 2] += north * dy
            for layer in range(levels.shape[1]):
                rise = levels[b, layer] - levels[a, layer]
                sums[node, 3 + 2 * layer] += rise * east
                sums[node, 4 + 2 * layer] += rise * north
    for node in range(len(stale)):
        if stale[node]:
            xx, xy, yy = sums[node, 0] + 1e-3, sums[node, 1], sums[node, 2] + 1e-3
            inverse = 1.0 / (xx * yy - xy * xy)
            for layer in range(levels.shape[1]):
                east, north = sums[node, 3 + 2 * layer], sums[node, 4 + 2 * layer]
                slopes[node, layer, 0] = (yy * east - xy * north) * inverse
                slopes[node, layer, 1] = (xx * north - xy * east) * inverse


@compile_entry
def rate_edges(
    edges: Any, steps: Any, levels: Any, slopes: Any, flags: Any, rules: Any, needs: Any, shares: Any
) -> None:
    """Rate how much each edge needs a node, and at what share of its length. A need above 1 counts.

    `flags` are the nodes', and `rules` is a `refine.Rules`. An edge on the rim is rated only by what the next
    block knows too, and so without `slopes`.
    """
    per_band = 1.0 / rules.band
    for edge in range(len(edges)):
        a, b, on_rim = edges[edge, 1], edges[edge, 2], edges[edge, 3] == OUTSIDE
        dx, dy, width, most, best = steps[edge, 0], steps[edge, 1], steps[edge, 2], 1.0, 0.5
        length, own = math.sqrt(dx * dx + dy * dy), flags[a] | flags[b]
        roadside, built_up, even = own & ROADSIDE != 0, own & BUILT_UP != 0, own & UNEVEN == 0
        cluttered = built_up | (own & WINDING != 0) & (not on_rim)
        for layer in range(levels.shape[1] if length > rules.shortest else 0):
            rise = levels[b, layer] - levels[a, layer]
            middle = levels[a, layer] + rise / 2
            isoline = np.rint(middle * per_band) * rules.band
            clear = abs(middle - isoline) - abs(rise) / 2  # Negative if the isoline crosses the edge.
            ax, ay = slopes[a, layer, 0], slopes[a, layer, 1]
            bx, by = slopes[b, layer, 0], slopes[b, layer, 1]
            error = (abs(ax * dx + ay * dy - rise) + abs(bx * dx + by * dy - rise)) / 8
            if on_rim:
                error = rules.rim * abs(rise)
            elif built_up and abs(rise) > 2:  # A shadow's edge may lie anywhere between the ends.
                error += rules.step * (abs(rise) - 2)
            if not (on_rim or clear < 2 * error or error > rules.anywhere):
                continue  # Most edges are smooth, and meet no isoline.

            # The level's error. On a short edge, it spoils less of the map.
            need = error / (rules.at_isoline if clear < error else rules.anywhere)
            need *= length / rules.short if length < rules.short else 1.0
            if need > most:
                most, best = need, 0.5

            # The isoline's place, which matters less among buildings and junctions, where it winds anyway.
            by_road = roadside & ((not cluttered) | (isoline >= rules.loud))
            shift = rules.shift * (1.0 if not cluttered else rules.street if by_road else rules.built_up)
            need, share = 0.0, 0.5 + (isoline - middle) / rise if clear < 0 else 0.5
            if by_road and on_rim:  # Closing in on the isoline from both sides finds it even at a kink.
                need = width / (rules.wide * shift) if clear < rules.peak * width else 0.0
                share = 0.25 if share < 0.25 else 0.75 if share > 0.75 else share
            elif by_road & even & (width > rules.wide * shift) & (error > rules.bent * abs(rise)):
                need, share = width / (rules.wide * shift), 0.5  # A kink or a ridge may hide the isoline.
            elif clear < 0:  # The nearer the isoline is to a node, the less its place is in doubt.
                alike, doubt = ax * bx + ay * by, width / 2 if by_road or on_rim else 0.0
                if not doubt and abs(ax * by - ay * bx) < rules.parallel * alike:
                    doubt = rules.curve * error / math.sqrt(alike + rules.flat * rules.flat)
                need = doubt * share * (1 - share) / shift
            if need > most:
                most, best = need, share
        needs[edge], shares[edge] = most, best


@compile_entry
def follow_lines(
    starts: Any, following: Any, places: Any, tolerance: float, seen: Any, kept: Any, line_of: Any
) -> int:
    """Follow chains of vertices from `starts`, list those that are `kept`, and return how many.

    `places` has for each vertex x and y, then the ends of its gate on the left and on the right. A vertex is
    left out if the line still passes through its gate, and within `tolerance` of it. So thinning never
    carries a line over a node of the mesh or over another line.
    """
    count, line = 0, -1
    for start in starts:
        if seen[start]:
            continue
        line += 1
        anchor, vertex = start, start
        kept[count], line_of[count] = start, line
        count += 1
        left_x = left_y = right_x = right_y = 0.0
        while True:
            seen[vertex] = True
            ahead = following[vertex]
            ax, ay = places[anchor, 0], places[anchor, 1]
            if vertex != anchor:
                keep = ahead < 0
                if not keep:
                    dx, dy = places[vertex, 0] - ax, places[vertex, 1] - ay
                    turn = tolerance / (dx * dx + dy * dy) ** 0.5
                    for gate in range(2):
                        lx, ly, rx, ry = dx - turn * dy, dy + turn * dx, dx + turn * dy, dy - turn * dx
                        if gate:
                            lx, ly = places[vertex, 2] - ax, places[vertex, 3] - ay
                            rx, ry = places[vertex, 4] - ax, places[vertex, 5] - ay
                        if left_x * ly - left_y * lx <= 0:
                            left_x, left_y = lx, ly
                        if right_x * ry - right_y * rx >= 0:
                            right_x, right_y = rx, ry
                    tx, ty = places[ahead, 0] - ax, places[ahead, 1] - ay
                    keep = (
                        left_x * ty - left_y * tx >= 0
                        or right_x * ty - right_y * tx <= 0
                        or (tx - dx) * dx + (ty - dy) * dy <= 0
                        or tx * tx + ty * ty > _LONGEST**2
                    )
                if keep:
                    kept[count], line_of[count] = vertex, line
                    count += 1
                    anchor = vertex
                    left_x = left_y = right_x = right_y = 0.0
            if ahead == start:
                kept[count], line_of[count] = start, line
                count += 1
            if ahead < 0 or ahead == start:
                break
            vertex = ahead
    return count
