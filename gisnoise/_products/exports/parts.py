"""The site, as the exports show it."""

from dataclasses import dataclass

from geopandas import GeoDataFrame

from gisnoise._layers.site import Site
from gisnoise._products.exports.words import say
from gisnoise._products.sheets import styles, works
from gisnoise._products.sheets.model import Depth, Style

_SOFT_GROUND = Style(Depth.GROUND, line="#7a5a30", hatch="/")
ZONE = Style(Depth.GROUND, line="#5b3a91", width=0.35, dashes=(2, 1))


@dataclass(frozen=True)
class Part:
    """Single-part features that share a style. `kind` names their layer, and `named_by` their labels' column.

    One that is not `on_sheets` would clutter the map, and only QGIS offers it.
    """

    kind: str
    legend: str
    style: Style
    features: GeoDataFrame
    named_by: str = ""
    on_sheets: bool = True


def site_parts(site: Site, language: str) -> list[Part]:
    """Those that have features, in the order of drawing."""
    roads = {name: site.roads[site.roads["structure"] == name] for name in styles.ROADS}
    parts = [
        Part("ground", say("ground", language), _SOFT_GROUND, site.ground, "soft", on_sheets=False),
        Part("foliage", say("foliage", language), styles.FOLIAGE, site.foliage),
        Part("zones", say("zone", language), ZONE, site.zones, "zone", on_sheets=False),
        Part("areas", say("area", language), styles.AREA, site.areas.explode()),
        *(
            Part("roads", say(word, language), styles.ROADS[name], roads[name])
            for name, word in (("tunnel", "tunnel"), ("ground", "road"), ("bridge", "bridge"))
        ),
        Part("buildings", say("building", language), styles.BUILDING, site.buildings),
        Part("barriers", say("barrier", language), styles.BARRIER, site.barriers),
    ]
    if site.works.mapped:
        sources, boundary = site.works.sources, site.works.site_boundary.explode()
        is_point = sources.geom_type == "Point"
        parts += [
            Part("site_boundary", say("site_boundary", language), works.SITE_BOUNDARY, boundary),
            Part("area_sources", say("area_source", language), works.AREA_SOURCE, sources[~is_point]),
            Part("hoardings", say("hoarding", language), works.HOARDING, site.works.hoardings),
            Part("sources", say("source", language), works.SOURCE, sources[is_point], "name"),
        ]
    return sorted((part for part in parts if len(part.features)), key=lambda part: part.style.depth)
