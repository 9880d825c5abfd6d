"""The parameters that stand in for a project file. Users' scripts and models depend on their names."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from .i18n import _, pgettext

_POINTS = QgsProcessing.SourceType.TypeVectorPoint
_LINES = QgsProcessing.SourceType.TypeVectorLine
_POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon


class Input(NamedTuple):
    """A parameter, and the `key` of the project file that it sets.

    `choices` has the key's value for each option of a list, or None for an option that sets nothing.
    Models store an option by its position, so new ones go last.
    """

    key: str
    parameter: Any
    choices: tuple[Any, ...] = ()


def site(*, needs_receivers: bool = False) -> list[Input]:
    """Return the inputs for the layers and the traffic."""
    terrain = QgsProcessingParameterRasterLayer("TERRAIN", pgettext("QGIS", "Terrain"), optional=True)
    traffic = QgsProcessingParameterFile("TRAFFIC", _("Traffic table (CSV or xlsx)"), optional=True)
    return [
        _layer("ROADS", pgettext("QGIS", "Road centrelines"), _LINES, optional=False),
        _layer("BUILDINGS", pgettext("QGIS", "Buildings"), _POLYGONS),
        _layer("BARRIERS", pgettext("QGIS", "Noise barriers"), _LINES),
        _layer("RECEIVERS", pgettext("QGIS", "Receivers"), _POINTS, optional=not needs_receivers),
        Input("terrain.file", terrain),
        Input("traffic.file", traffic),
        _number("roads.defaults.small", "SMALL", _("Small vehicles per hour")),
        _number("roads.defaults.medium", "MEDIUM", _("Medium vehicles per hour")),
        _number("roads.defaults.large", "LARGE", _("Large vehicles per hour")),
        _number("roads.defaults.speed", "SPEED", _("Speed in km/h")),
        _number(
            "buildings.defaults.height", "BUILDING_HEIGHT", _("Height of buildings that have none, in m")
        ),
        _field("ROADS", "ROAD", _("Field of the road's name")),
        _field("ROADS", "SMALL", _("Field of small vehicles per hour")),
        _field("ROADS", "MEDIUM", _("Field of medium vehicles per hour")),
        _field("ROADS", "LARGE", _("Field of large vehicles per hour")),
        _field("ROADS", "SPEED", _("Field of the speed")),
        _field("BUILDINGS", "HEIGHT", _("Field of the building's height")),
        _field("RECEIVERS", "NAME", _("Field of the receiver's name")),
    ]


def method() -> list[Input]:
    """Return the inputs for ``[method]``."""
    standards = {
        "hj2.4-2021": "HJ 2.4-2021",
        "hj2.4-2009": "HJ 2.4-2009",
        "jtg-b03-2006": "JTG B03-2006",
        "jtj005-96": "JTJ 005-96",
        "hj1358-2024": "HJ 1358-2024",
    }
    emissions = {
        None: _("That of the standard"),
        "tnm": "FHWA TNM",
        "cnossos": "CNOSSOS-EU",
        "crtn": "CRTN",
        "rls90": "RLS-90",
        "asj2008": "ASJ RTN-Model 2008",
    }
    propagations = {
        None: _("That of the standard"),
        "iso9613-2": "ISO 9613-2 (GB/T 17247.2)",
        "cnossos": "CNOSSOS-EU",
        "rls19": "RLS-19",
    }
    orders = {None: _("No reflections"), 1: _("First order"), 2: _("First and second order")}
    grounds = {None: _("Soft (grass, fields)"), "hard": _("Hard (paving, water)")}
    return [
        _choice("method.standard", "STANDARD", pgettext("QGIS", "Standard"), standards),
        _choice("method.emission", "EMISSION", pgettext("QGIS", "Emission model"), emissions),
        _choice("method.propagation", "PROPAGATION", pgettext("QGIS", "Propagation method"), propagations),
        _choice("method.reflection_order", "REFLECTION_ORDER", pgettext("QGIS", "Reflections"), orders),
        _choice("method.ground", "GROUND", pgettext("QGIS", "Ground"), grounds),
    ]


def grid() -> list[Input]:
    """Return the inputs for ``[grid]``."""
    refine = QgsProcessingParameterBoolean("REFINE", _("Compute extra points for accurate isolines"), True)
    return [
        _number("grid.spacing", "SPACING", _("Cell size in m"), 10),
        _number("grid.height", "HEIGHT", _("Height of the grid in m"), 1.2),
        _number("grid.buffer", "BUFFER", _("Mapped distance from the roads in m"), 200),
        Input("grid.refine", refine),
    ]


def limits() -> list[Input]:
    """Return the inputs that give the receivers their limits and background levels."""
    classes: dict[Any, str] = {None: _("Not set")}
    classes |= {
        name: pgettext("QGIS", "Class {name}", name=name) for name in ("0", "1", "2", "3", "4a", "4b")
    }
    places = {
        None: _("The receivers if there are any, otherwise façades"),
        "facades": _("The façades of all buildings"),
        "both": _("The receivers and the façades"),
    }
    return [
        _layer("ZONES", _("Acoustic zones of GB 3096"), _POLYGONS),
        _choice("assessment.zone", "ZONE", _("Zone class where no layer gives one"), classes),
        _number("assessment.background_day", "BACKGROUND_DAY", _("Background level by day in dB(A)")),
        _number("assessment.background_night", "BACKGROUND_NIGHT", _("Background level at night in dB(A)")),
        _choice("assessment.receivers", "ASSESSED", _("Places to assess"), places),
    ]


def design() -> list[Input]:
    """Return the inputs for ``[design]``."""
    panels = {
        None: pgettext("QGIS", "Reflective"),
        "absorptive": pgettext("QGIS", "Absorptive"),
        "auto": _("Try both and choose"),
    }
    return [
        _number("design.max_height", "MAX_HEIGHT", _("Maximum height of the barriers in m"), 6),
        _number("design.offset", "OFFSET", _("Distance from the edge of the carriageway in m"), 1),
        _number("design.margin", "MARGIN", _("Margin below the limits in dB"), 0),
        _choice("design.panels", "PANELS", pgettext("QGIS", "Panels"), panels),
    ]


def further_settings() -> Any:
    """Return the parameter that takes any key of the project file."""
    label = _("Further settings (KEY=VALUE)")
    return _advanced(QgsProcessingParameterString("SETTINGS", label, multiLine=True, optional=True))


def _layer(name: str, label: str, kind: Any, *, optional: bool = True) -> Input:
    parameter = QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional)
    return Input(f"{name.lower()}.file", parameter)


def _field(layer: str, column: str, label: str) -> Input:
    parameter = QgsProcessingParameterField(f"{column}_FIELD", label, None, layer, optional=True)
    return Input(f"{layer}.columns.{column}".lower(), _advanced(parameter))


def _number(key: str, name: str, label: str, default: float | None = None) -> Input:
    kind = QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, default, default is None, minValue=0)
    parameter.setMetadata({"widget_wrapper": {"decimals": 2}})
    return Input(key, parameter)


def _choice(key: str, name: str, label: str, options: dict[Any, str]) -> Input:
    parameter = QgsProcessingParameterEnum(name, label, list(options.values()), defaultValue=0)
    return Input(key, parameter, tuple(options))


def _advanced(parameter: Any) -> Any:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter
