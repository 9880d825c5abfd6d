"""The compiled loops of the mesh. They are few and plain, since each adds to the first run's compile time.

Triangle ``t`` runs anticlockwise through the half-edges ``3t``, ``3t + 1`` and ``3t + 2``. Each half-edge has
an ``origin`` node, and a ``twin`` in the next triangle, or −1. Coordinates are integers up to 2³⁰, so that
the side of a line on which a node lies is exact.
"""

import math
from typing import Any

import numpy as np

from gisnoise._compiler import compile_entry

OPEN, SOLID, OUTSIDE = range(3)  # A triangle is in the open, in a building or wall, or not mapped.
ROADSIDE, CLUTTERED = 1, 2  # The flags of a node near a road, and of one near buildings or junctions.

_LONGEST = 8.0  # Thinning makes no longer segment, so that a line still fits when it is reprojected [cells].


@compile_entry
def insert_nodes(
    x: Any, y: Any, first: int, origin: Any, twin: Any, fixed: Any, kind: Any, count: int, work: Any
) -> int:
    """Insert the nodes from `first` on into `count` triangles, and return the new count.

    The triangulation stays Delaunay by Lawson's flips, except across `fixed` edges. The nodes must be new,
    and inside the hull or on it. `work` is room for a stack and for four rows of five.
    """
    triangle, seed, stack = 0, 1, 20
    for node in range(first, len(x)):
        px, py = x[node], y[node]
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

        while (
            top > stack
        ):  # Each edge on the stack is the first of a triangle whose third corner is the node.
            top -= 1
            edge = work[top]
            other = twin[edge]
            if other < 0 or fixed[edge] or kind[edge // 3] != kind[other // 3]:
                continue
            base = other - other % 3
            to_far, from_far = base + (other + 1) % 3, base + (other + 2) % 3
            a, b, far = origin[edge], origin[edge + 1], origin[from_far]
            ax, ay, bx, by = x[a] - px, y[a] - py, x[b] - px, y[b] - py
            fx, fy = x[far] - px, y[far] - py
            left, right = ax * fy - ay * fx, fx * by - fy * bx
            inside = float(ax * ax + ay * ay) * right + float(bx * bx + by * by) * left
            if left <= 0 or right <= 0 or inside <= float(fx * fx + fy * fy) * (ax * by - ay * bx) * 1.000001:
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
def list_edges(origin: Any, twin: Any, kind: Any, stale: Any, edges: Any) -> int:
    """List the edges in the open that have a `stale` end, each once, and return how many.

    A row of `edges` gets the half-edge, its two ends, and the `kind` of the triangle across it.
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
            edges[count, 0], edges[count, 1], edges[count, 2], edges[count, 3] = edge, a, b, across
            count += (stale[a] | stale[b]) & ((edge < other) | (across != OPEN))
    return count


@compile_entry
def fit_gradients(x: Any, y: Any, edges: Any, levels: Any, stale: Any, sums: Any, slopes: Any) -> None:
    """Fit a plane at each `stale` node to its neighbours along `edges`, and put its gradient into `slopes`.

    `x` and `y` count cells. `levels` has the shape (nodes, layers), and `slopes` (nodes, layers, 2). `sums`,
    of shape (nodes, 3 + 2 × layers), must be zero.
    """
    for edge in range(len(edges)):
        a, b = edges[edge, 1], edges[edge, 2]
        dx, dy = x[b] - x[a], y[b] - y[a]
        square = dx * dx + dy * dy + 0.02  # Very short edges would pass on the levels' own noise.
        weight = (2.0 if edges[edge, 3] == OPEN else 1.0) / (square * math.sqrt(square))
        east, north, at_a, at_b, low, high = weight * dx, weight * dy, sums[a], sums[b], levels[a], levels[b]
        for at in (at_a, at_b):
            at[0] += east * dx
            at[1] += east * dy
            at[2] += north * dy
        for layer in range(levels.shape[1]):
            rise = high[layer] - low[layer]
            at_a[3 + 2 * layer] += rise * east
            at_a[4 + 2 * layer] += rise * north
            at_b[3 + 2 * layer] += rise * east
            at_b[4 + 2 * layer] += rise * north
    for node in range(len(x)):
        if stale[node]:
            xx, xy, yy = sums[node, 0] + 1e-3, sums[node, 1], sums[node, 2] + 1e-3
            inverse = 1.0 / (xx * yy - xy * xy)
            for layer in range(levels.shape[1]):
                east, north = sums[node, 3 + 2 * layer], sums[node, 4 + 2 * layer]
                slopes[node, layer, 0] = (yy * east - xy * north) * inverse
                slopes[node, layer, 1] = (xx * north - xy * east) * inverse


@compile_entry
def rate_edges(
    x: Any, y: Any, edges: Any, levels: Any, slopes: Any, setting: Any, rules: Any, ratings: Any
) -> None:
    """Rate how much each edge needs a node, and where. `rules` is a `refine.Rules`.

    Each row of `ratings` gets the need, which counts if it is above 1, and the share of the way to the node.
    """
    per_band = 1.0 / rules.band
    for edge in range(len(edges)):
        a, b = edges[edge, 1], edges[edge, 2]
        dx, dy, most, best = x[b] - x[a], y[b] - y[a], 1.0, 0.5
        length = math.sqrt(dx * dx + dy * dy)
        weight = 1.0 if length > rules.short else (length / rules.short) ** 0.5
        own = setting[a] | setting[b]
        in_street = own == ROADSIDE | CLUTTERED
        for layer in range(levels.shape[1]):
            first, rise = levels[a, layer], levels[b, layer] - levels[a, layer]
            if rise != rise:
                continue
            ax, ay = slopes[a, layer, 0], slopes[a, layer, 1]
            bx, by = slopes[b, layer, 0], slopes[b, layer, 1]
            leaving, arriving = ax * dx + ay * dy, bx * dx + by * dy
            error = (abs(leaving - rise) + abs(arriving - rise)) / 8
            # A large step is a shadow's edge, which may lie anywhere between the ends.
            error += rules.step * (abs(rise) - 2) if own & CLUTTERED and abs(rise) > 2 else 0.0
            isoline = np.rint((first + rise / 2) * per_band) * rules.band
            # In a street, only the loud isolines are straight enough to show a ripple.
            roadside = own == ROADSIDE or (in_street and isoline >= rules.loud)
            clear = abs(first + rise / 2 - isoline) - abs(rise) / 2
            if clear >= 0 and error <= rules.at_isoline and not (roadside and leaving > 0 > arriving):
                continue  # Most edges are smooth, and meet no isoline.
            need = weight * error / (rules.at_isoline if clear < rules.margin * error else rules.anywhere)
            if need > most:
                most, best = need, 0.5
            shift = rules.shift * (1.0 if own < CLUTTERED else rules.street if roadside else rules.clutter)
            parallel = rules.parallel_by_road if roadside else rules.parallel
            need, share, alike = 0.0, 0.5, ax * bx + ay * by
            if clear < 0 and abs(ax * by - ay * bx) < parallel * alike:
                # An isoline beside a road: its place is in doubt, the less so the nearer it is to a node.
                share = (isoline - first) / rise
                doubt = rules.kink * abs(rise) if roadside else 0.0
                doubt = rules.curve * error if rules.curve * error > doubt else doubt
                need = doubt * share * (1 - share) / ((alike + rules.flat**2) ** 0.5 * shift)
            elif roadside and leaving > 0 > arriving and first + rise / 2 < isoline and length > rules.short:
                # A road's ridge, which may just reach the isoline.
                need = rules.ridge * error / (clear if clear > 0.02 else 0.02)
                if abs(ax * by - ay * bx) > -rules.across * alike:
                    need = 0.0
            if need > most:
                most, best = need, share
        ratings[edge, 0], ratings[edge, 1] = most, best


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
