"""How the site and the isolines look, on the sheets and in every export."""

from gisnoise._common.i18n import ContextMessage
from gisnoise._output.sheets.model import GREY, INK, Depth, Style

# [mm]: a road is drawn at its true width, but no thinner than this; a casing's width on each side.
THINNEST_ROAD, CASING = 0.35, 0.18

ROADS = {
    "ground": Style(Depth.ROADS, line="white", casing="#3c3c3c"),
    "bridge": Style(Depth.ROADS + 2, line="#a9b4c0", casing=INK),
    "tunnel": Style(Depth.ROADS, line=GREY, width=0.6, dashes=(1.6, 1)),
}
STRUCTURE_NAMES = {
    "tunnel": ContextMessage("legend", "Tunnel"),
    "ground": ContextMessage("legend", "Road"),
    "bridge": ContextMessage("legend", "Bridge"),
}
FAR_ROAD = Style(Depth.ROADS, line=INK, width=0.1)
ROAD_NAME = Style(Depth.ROADS, labels="along", label_size=7)
BUILDING = Style(Depth.BUILDINGS, fill="#8d9198", line="#3f4247", width=0.1)
# On a small scale the outlines would be all there is to see.
TINY_BUILDING = Style(Depth.BUILDINGS, fill="#7d8188")
RECEIVER = Style(Depth.POINTS, fill="#0b57d0", line="white", width=0.3, marker="o", size=2.5)
BARRIER = Style(Depth.MARKED, line="#00c8f0", width=0.6, casing="#062f4f")
FOLIAGE = Style(Depth.GROUND, line="#1e6b35", width=0.25, hatch="oo")
TERRAIN = Style(Depth.GROUND, line="#7a5a30", width=0.16, dashes=(0.9, 0.7))
MAPPED_EDGE = Style(Depth.GROUND, line="#8a8a8a", width=0.25, dashes=(0.25, 0.5))
AREA = Style(Depth.GROUND, line=GREY, width=0.2, dashes=(3.5, 0.9, 0.5, 0.9))
ISOLINE = Style(Depth.ISOLINES, line="#4a4038", width=0.13, labels="repeated", label_size=7)
PALE_ISOLINE = Style(Depth.ISOLINES + 0.5, line="#f0d8e0", width=0.15)
LIMIT_LINE = Style(Depth.ISOLINES + 1, line="#b0001e", width=0.35)
PROPOSED_WALL = Style(Depth.MARKED + 1, line="#ff00b4", width=0.7, casing="#3d002b")
SOURCE = Style(Depth.POINTS, fill=INK, line="white", width=0.3, marker="^", size=3)
AREA_SOURCE = Style(Depth.ROADS, line=INK, width=0.25, hatch="//")
HOARDING = Style(Depth.MARKED, line="white", width=0.4, casing="#062f4f")
SITE_BOUNDARY = Style(Depth.ROADS, line=INK, width=0.3, dashes=(2.5, 1))
