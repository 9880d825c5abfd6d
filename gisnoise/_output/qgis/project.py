"""The project file: layers, their tree, and the view on opening."""

import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from uuid import uuid4
from xml.etree.ElementTree import Element

from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion

from gisnoise._common.i18n import _
from gisnoise._output.exports.content import MapContent
from gisnoise._output.qgis.styles import LayerStyle, has_labels
from gisnoise._output.qgis.symbols import document, node, options, sql_text
from gisnoise.settings.maps import Bounds


@dataclass(frozen=True)
class QgisLayer:
    """A layer of the project: a raster `file`, or a `table` of that `kind` of geometry.

    A table may be filtered to one `scenario`.
    """

    title: str
    file: str
    layer_style: LayerStyle = field(compare=False)
    depth: float
    table: str = ""
    kind: str = ""
    scenario: str | None = None
    is_checked: bool = True
    is_expanded: bool = False

    @property
    def provider(self) -> str:
        """The name of the QGIS data provider that reads the layer."""
        return "ogr" if self.table else "gdal"

    @property
    def source(self) -> str:
        """The layer's data source, relative to the project."""
        source = f"./{self.file}|layername={self.table}" if self.table else f"./{self.file}"
        return source if self.scenario is None else f'{source}|subset="scenario" = {sql_text(self.scenario)}'


@dataclass(frozen=True)
class Group:
    """One scenario's layers, which are drawn by their depth. A layer may stand in several groups."""

    title: str
    layers: Sequence[QgisLayer]
    scenario: str
    variant: str = ""


def write_project(path: Path, content: MapContent, groups: Sequence[Group]) -> None:
    """Write the project file. Its groups are mutually exclusive, and the first is shown."""
    distinct = dict.fromkeys(layer for group in groups for layer in group.layers)
    # No other run's layers have these ids, so the plugin can load several runs side by side.
    ids = {layer: f"{layer.table or 'raster'}_{uuid4().hex}" for layer in distinct}
    layer_crs, crs = _crs(content.site.crs), _crs(content.site.crs or _placeholder_crs(content.bounds))
    tree = node(
        "layer-tree-group",
        *(_group(group, ids, is_checked=group is groups[0]) for group in groups),
        name=content.title,
        checked="Qt::Checked",
        expanded=1,
        **{"mutually-exclusive": 1, "mutually-exclusive-child": 0},
    )
    notes = "\n".join(content.notes)
    view = _with_margin(content.bounds)
    root = node(
        "qgis",
        node("title", content.title),
        node("projectCrs", crs),
        node("layer-tree-group", tree),
        node(
            "mapcanvas",
            node("units", "meters"),
            node("extent", *_edges(view)),
            node("destinationsrs", crs),
            name="theMapCanvas",
        ),
        node("projectlayers", *(_layer(layer, name, layer_crs, notes) for layer, name in ids.items())),
        _properties(),
        node("projectMetadata", node("title", content.title), node("abstract", notes)),
        node(
            "ProjectViewSettings",
            node("DefaultViewExtent", crs, **{edge.tag: edge.text for edge in _edges(view)}),
        ),
        projectname=content.title,
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("project.qgs", document(root))


def _group(group: Group, ids: dict[QgisLayer, str], *, is_checked: bool) -> Element:
    def check_state(is_checked: bool) -> str:
        return "Qt::Checked" if is_checked else "Qt::Unchecked"

    entries = (
        node(
            "layer-tree-layer",
            id=ids[layer],
            name=layer.title,
            source=layer.source,
            providerKey=layer.provider,
            checked=check_state(layer.is_checked),
            expanded=int(layer.is_expanded),
        )
        for layer in sorted(group.layers, key=lambda layer: layer.depth)[::-1]
    )
    # The plugin's map tool reads these, to explain the levels that the group shows.
    case = {"gisnoise/scenario": group.scenario, "gisnoise/variant": group.variant}
    return node(
        "layer-tree-group",
        node("customproperties", options(case)),
        *entries,
        name=group.title,
        checked=check_state(is_checked),
        expanded=int(is_checked),
    )


def _layer(layer: QgisLayer, name: str, crs: Element, notes: str) -> Element:
    element = node(
        "maplayer",
        node("id", name),
        node("datasource", layer.source),
        node("layername", layer.title),
        node("srs", crs),
        node("resourceMetadata", node("abstract", notes)),
        node("provider", layer.provider, encoding="UTF-8"),
        *layer.layer_style,
        type="vector" if layer.table else "raster",
    )
    if layer.table:
        element.attrib |= {"geometry": layer.kind.removesuffix("String"), "wkbType": layer.kind}
        element.set("labelsEnabled", str(int(has_labels(layer.layer_style))))
    return element


def _crs(crs: CRS | None) -> Element:
    """Return the CRS as an element. Its WKT is used if it has no code, or QGIS does not know the code."""
    if crs is None:
        return node("spatialrefsys")
    code = crs.to_epsg(min_confidence=100)
    authority = [node("authid", f"EPSG:{code}")] if code else []
    return node("spatialrefsys", node("wkt", crs.to_wkt()), *authority, node("description", crs.name))


def _placeholder_crs(bounds: Bounds) -> CRS:
    """Return a CRS for the canvas of a local site grid, whose layers have none.

    Without one, QGIS takes metres for degrees in every scale; an engineering CRS draws errors from it.
    """
    plane = TransverseMercatorConversion(false_easting=round(bounds[0]), false_northing=round(bounds[1]))
    return ProjectedCRS(plane, name=_("Local site grid"))


def _properties() -> Element:
    """Return the project's properties. Distances are measured on the plane, as they are computed."""
    return node(
        "properties",
        node("Paths", node("Absolute", "false", type="bool")),
        node("SpatialRefSys", node("ProjectionsEnabled", "1", type="int")),
        node("Measure", node("Ellipsoid", "NONE", type="QString")),
        node(
            "Measurement",
            node("DistanceUnits", "meters", type="QString"),
            node("AreaUnits", "m2", type="QString"),
        ),
    )


def _with_margin(bounds: Bounds) -> Bounds:
    west, south, east, north = bounds
    margin = 0.03 * max(east - west, north - south)
    return west - margin, south - margin, east + margin, north + margin


def _edges(bounds: Bounds) -> list[Element]:
    return [
        node(name, f"{edge:.2f}") for name, edge in zip(("xmin", "ymin", "xmax", "ymax"), bounds, strict=True)
    ]
