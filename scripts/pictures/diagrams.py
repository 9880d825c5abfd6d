"""The diagrams of the method pages. They carry only symbols, so that the pages of every language share them.

Each function returns a figure. Lengths are in metres.
"""

from itertools import pairwise

import geopandas
import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Polygon

import gisnoise

INK, FAINT, SOLID, SOIL = "#222222", "#8a8a8a", "#c9ccd1", "#e9e2d3"
SOURCE, SOUND, IMAGE, TINT = "#d1495b", "#1768ac", "#7b4ea3", "#fbe3a9"
DASHED, DOTTED = (0, (5, 3)), (0, (1, 2))


def panels(*boxes, columns=2):
    """Return a figure and a true-to-scale panel for each box (xmin, xmax, ymin, ymax), all of one shape."""
    (xmin, xmax, ymin, ymax), rows = boxes[0], -(-len(boxes) // columns)
    figure = Figure((9, rows * 9 / columns * (ymax - ymin) / (xmax - xmin)), layout="constrained")
    axes = np.ravel(figure.subplots(rows, columns))
    for ax, box, letter in zip(axes, boxes, "abcd", strict=False):
        ax.set(xlim=box[:2], ylim=box[2:], aspect="equal")
        ax.set_axis_off()
        if len(boxes) > 1:
            ax.text(0, 1, f"({letter})", transform=ax.transAxes, va="top", size=12, color=INK)
    return figure, axes


def line(ax, *points, color=INK, width=1.2, style="-", **options):
    ax.plot(*np.transpose(points), color=color, lw=width, ls=style, solid_capstyle="butt", **options)


def area(ax, shape, color=SOLID, edge=FAINT, **options):
    for part in shapely.get_parts(shape):
        if part.area:
            ax.add_patch(Polygon(part.exterior.coords, fc=color, ec=edge, lw=0.8, **options))


def label(ax, at, text, offset=(0, 0), color=INK, size=14):
    """Write a formula `offset` points away from a place."""
    options = {"ha": "center", "va": "center", "size": size, "color": color, "math_fontfamily": "stix"}
    ax.annotate(f"${text}$", at, offset, textcoords="offset points", annotation_clip=False, **options)


def dot(ax, at, text="", offset=(0, 13), color=SOUND, hollow=False):
    ax.plot(*at, "o", ms=7, mec=color, mfc="white" if hollow else color, zorder=6)
    if text:
        label(ax, at, text, offset, color)


def measure(ax, start, end, text, offset):
    arrow = {"arrowstyle": "<|-|>", "shrinkA": 0, "shrinkB": 0, "color": INK, "lw": 0.8, "mutation_scale": 8}
    ax.annotate("", start, end, arrowprops=arrow)
    if text:
        label(ax, middle(start, end), text, offset)


def middle(start, end):
    return np.mean([start, end], axis=0)


def road(ax, *points, color=SOURCE):
    line(ax, *points, color=color, width=4)


def ground(ax, west, east, depth):
    area(ax, shapely.box(west, -depth, east, 0), SOIL, "none")
    line(ax, (west, 0), (east, 0), color=FAINT)


def cross(start, through, y):
    """Return where the line through two points reaches `y`."""
    (x0, y0), (x1, y1) = start, through
    return x0 + (x1 - x0) * (y - y0) / (y1 - y0), y


def angle_term():
    figure, (left, right) = panels((-22, 108, -27, 62), (-22, 108, -27, 62))
    for ax, p, start, end in ((left, (0, 48), (22, 0), (92, 0)), (right, (0, 22), (58, 0), (100, 0))):
        area(ax, shapely.Polygon([p, start, end]), TINT, "none")
        line(ax, (-18, 0), (106, 0), color=FAINT, style=DASHED)
        line(ax, start, p, end, color=SOUND)
        road(ax, start, end)
        line(ax, p, (0, 0), style=DOTTED)
        line(ax, (0, 3), (3, 3), (3, 0), width=0.8)
        label(ax, (0, p[1] / 2), r"r_\mathrm{g}", (-12, 0))
        dot(ax, p, "P")
    first, last = np.degrees(np.arctan2(-48, [22, 92]))
    left.add_patch(Arc((0, 48), 40, 40, theta1=first, theta2=last, color=INK))
    label(left, (17.5, 29.5), r"\theta")
    for x, y, name in ((22, -8, "s_1"), (92, -19, "s_2")):
        measure(left, (0, y), (x, y), name, (0, 8) if x > 50 else (0, -9))
        line(left, (x, 0), (x, y - 2), color=FAINT, width=0.6)
    line(left, (0, 0), (0, -21), color=FAINT, width=0.6)
    label(
        left,
        (68, 46),
        r"\theta = \arctan\dfrac{s_2}{r_\mathrm{g}} - \arctan\dfrac{s_1}{r_\mathrm{g}}",
        size=13,
    )

    # The road turns away, so its nearest point lies much farther than the segment's infinite line.
    rest = shapely.LineString([(58, 0), (44, -5), (34, -14), (29, -26)])
    road(right, *rest.coords, color="#e9aab3")
    nearest = shapely.shortest_line(rest, shapely.Point(0, 22)).coords[0]
    line(right, (0, 22), nearest, width=1.6)
    dot(right, nearest, "Q", (13, -6), INK)
    label(right, nearest, "r^*", (-26, 10))
    label(right, (62, 46), r"r^* = \max(r_\mathrm{g},\ |PQ|)", size=13)
    return figure


def path_difference():
    box = (-4, 44, -7.5, 17)
    figure, axes = panels(box, box, box, box)
    cases = (
        ([(12, 12.5, 9)], [(12.25, 9)], (40, 3), "ab", "a + b - d"),
        ([(14, 26, 10)], [(14, 10), (26, 10)], (40, 3), "aeb", "a + e + b - d"),
        (
            [(7, 7.5, 8), (14, 18, 7.5), (25, 30, 11)],
            [(7.25, 8), (25, 11), (30, 11)],
            (40, 3),
            ["a", "e_1", "e_2", "b"],
            "a + e_1 + e_2 + b - d",
        ),
        ([(18, 18.5, 3)], [(18.25, 3)], (40, 14), "ab", "-(a + b - d)"),
    )
    for ax, (obstacles, edges, p, names, formula) in zip(axes, cases, strict=True):
        s, is_clear = (0, 1), formula.startswith("-")
        ground(ax, -3, 43, 1)
        for west, east, top in obstacles:
            area(ax, shapely.box(west, 0, east, top), SOLID if east - west > 1 else INK)
        way = [s, *edges, p]
        line(ax, *way, color=SOUND, width=2)
        line(ax, s, p, style=DASHED)
        for name, start, end in zip(names, way, way[1:], strict=False):
            along = np.subtract(end, start) / np.hypot(*np.subtract(end, start))
            at = middle(start, end) + (along * 1.5 if is_clear else 0)
            label(ax, at, name, np.array([-along[1], along[0]]) * (-9 if is_clear else 10), SOUND)
        label(ax, middle(s, p), "d", (0, 9))
        dot(ax, s, "S", (-10, 8), SOURCE)
        dot(ax, p, "P", (10, 8))
        label(ax, (20, -4), rf"\delta = {formula}")
    return figure


def building_rows():
    figure, (ax,) = panels((-92, 92, -17, 72), columns=1)
    depth = 60
    rows = {
        (12, 19): [(-74, -55), (-48, -30), (-26, -10), (-6, 12), (22, 38), (42, 56), (66, 80)],
        (32, 39): [(-52, -36), (-16, 2), (8, 24), (46, 70)],
        (51, 57): [(-42, -24), (18, 32)],
    }
    houses = [shapely.box(a, near, b, far) for (near, far), spans in rows.items() for a, b in spans]
    area(ax, shapely.box(-depth, 0, depth, depth), "#f1f6fb", SOUND)
    area(ax, shapely.box(-depth, 10, depth, 20), TINT, "none")
    area(ax, shapely.MultiPolygon(houses))
    area(ax, shapely.box(-32, 40, -20, 47), "white", ls=DASHED)
    for x in np.arange(-depth + 2.5, depth, 5):
        ray = shapely.LineString([(x, 0), (x, depth)])
        line(ax, *ray.coords, color=SOUND, width=0.4)
        for inside in shapely.intersection(houses, ray):
            if not inside.is_empty:
                line(ax, *inside.coords, color=SOUND, width=2.6)
    road(ax, (-88, 0), (88, 0))
    line(ax, (0, 0), (0, depth), style=DASHED)
    dot(ax, (0, depth), "P")
    dot(ax, (0, 0), "Q", (0, -14), INK)
    measure(ax, (-depth, -9), (0, -9), r"\max(|QP|,\ 30\ \mathrm{m})", (0, -12))
    measure(ax, (0, -9), (depth, -9), r"\max(|QP|,\ 30\ \mathrm{m})", (0, -12))
    measure(ax, (63, 10), (63, 20), "", (0, 0))
    label(ax, (63, 23.5), r"10\ \mathrm{m}", (8, 0))
    line(ax, (-58, 20), (-68, 27), color=FAINT, width=0.8)
    label(ax, (-70, 29), "p")
    line(ax, (-47.5, 36), (-68, 45), color=FAINT, width=0.8)
    label(ax, (-73, 47), r"B\,d_\mathrm{b}", color=SOUND)
    return figure


def decks():
    box = (-22, 30, -2, 18)
    figure, (left, right) = panels(box, box)
    for ax in (left, right):
        ground(ax, -21, 29, 1)
        area(ax, shapely.box(-1, 0, 1, 7.6), "#eeeeee", "#cccccc")
        area(ax, shapely.box(-8, 7.4, 8, 8), SOLID, INK)
        for x in (-8, 8):
            line(ax, (x, 8), (x, 9.3), width=2.5)
    source = (2, 8.6)
    line(left, source, (8, 9.4), (26, 1.5), color=SOUND, width=2)
    line(left, (8, 9.4), (8.35, 9.2), (8.35, 7.3), (4.5, 1.5), color=SOUND, width=2)
    dot(left, source, "S", (0, 13), SOURCE)
    dot(left, (26, 1.5), "P_1")
    dot(left, (4.5, 1.5), "P_2", (16, 2))

    area(right, shapely.box(-20, 7, -11, 11), TINT, "none")
    line(right, (-20, 8), (-8, 8), color=FAINT, style=DOTTED)
    label(right, (-15.5, 11), r"+3\ \mathrm{m}", (0, 8), size=12)
    label(right, (-15.5, 7), r"-1\ \mathrm{m}", (0, -8), size=12)
    receiver = (26, 4)
    line(right, (-15, 8.6), (-8, 9.4), (8, 9.4), receiver, color=SOUND, width=2)
    line(right, (-15, 0.6), receiver, color=SOUND, width=2)
    dot(right, (-15, 8.6), "S_1", (-14, 4), SOURCE)
    dot(right, (-15, 0.6), "S_2", (-14, 6), SOURCE)
    dot(right, receiver, "P")
    return figure


def reflections():
    box = (-8, 112, -10, 84)
    figure, (left, right) = panels(box, box)
    wall, s, p = 38, (14, 0), (92, 16)
    image = (s[0], 2 * wall - s[1])
    spot = cross(image, p, wall)
    area(left, shapely.box(42, wall, 86, wall + 12))
    line(left, (-4, wall), (108, wall), color=FAINT, width=0.6, style=DASHED)
    line(left, (42, wall), (86, wall), width=2.5)
    line(left, s, image, color=FAINT, style=DOTTED)
    line(left, s, p, color=SOUND, width=2)
    line(left, s, spot, p, color=IMAGE, width=2)
    line(left, image, spot, color=IMAGE, style=DASHED)
    dot(left, s, "S", (-12, 0), SOURCE)
    dot(left, image, "S'", (14, 6), SOURCE, hollow=True)
    dot(left, p, "P", (12, 0))
    label(left, (76, wall + 6), r"\alpha")
    label(left, (76, 66), r"\Delta L = 10\,\lg(1 - \alpha)", color=IMAGE, size=13)

    p, ends = (62, 12), [(42, wall), (68, wall)]
    image = (p[0], 2 * wall - p[1])
    feet = [cross(image, end, 0) for end in ends]
    area(right, shapely.Polygon([*ends, *feet[::-1]]), "#e9e0f2", "none")
    area(right, shapely.box(42, wall, 68, wall + 12))
    line(right, *ends, width=2.5)
    road(right, (-4, 0), (108, 0), color="#e9aab3")
    road(right, *feet)
    for end, foot in zip(ends, feet, strict=True):
        line(right, image, end, color=IMAGE, style=DASHED)
        line(right, foot, end, p, color=IMAGE)
    line(right, p, image, color=FAINT, style=DOTTED)
    dot(right, p, "P", (0, -13))
    dot(right, image, "P'", hollow=True)
    return figure


def rays():
    """The right panel shows the rays that the engine really traces in this scene."""
    box = (-125, 125, -12, 108)
    figure, (left, right) = panels(box, box)
    p, centreline = (0, 88), shapely.LineString([(-120, 0), (120, 0)])
    houses = [shapely.box(*each) for each in ((-60, 30, -30, 44), (-20, 30, 8, 44), (20, 42, 44, 56))]
    explanation = gisnoise.explain(
        roads={
            "file": geopandas.GeoDataFrame({"small": [900], "speed": [60]}, geometry=[centreline]),
            "crs": "local",
        },
        buildings={"file": geopandas.GeoDataFrame({"height": [6] * 3}, geometry=houses), "crs": "local"},
        method={"rays": 50},
        at=p,
    )
    borders = [-120, 120]
    for house in houses:
        feet = [cross(p, corner, 0) for corner in house.exterior.coords]
        borders += [min(feet)[0], max(feet)[0]]
    borders = np.unique(np.clip(borders, -120, 120))
    for west, east in pairwise(borders):
        is_open = not shapely.intersects(houses, shapely.LineString([p, ((west + east) / 2, 0)])).any()
        area(left, shapely.Polygon([p, (west, 0), (east, 0)]), TINT if is_open else "#e3edf7", FAINT)
        line(left, (west, -3), (west, 3), zorder=5)
        line(left, (east, -3), (east, 3), zorder=5)
    for ray in explanation.rays.itertuples():
        is_open = not ray.path_difference > 0
        line(right, p, (ray.x, ray.y), color="#d99100" if is_open else SOUND, width=0.6)
    for ax in (left, right):
        area(ax, shapely.MultiPolygon(houses), edge=INK, zorder=3, alpha=0.85)
        road(ax, *centreline.coords)
        dot(ax, p, "P")
    return figure


DIAGRAMS = (angle_term, path_difference, building_rows, decks, reflections, rays)
