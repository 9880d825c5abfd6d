"""This module writes the appendix, with the inputs, the settings and the warnings."""

from geopandas import GeoDataFrame

from gisnoise._assess.report.model import Block, Chapter
from gisnoise._assess.report.words import format_number, paragraph, scenario_label
from gisnoise._assess.result import Results
from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import ContextMessage, Message, _, join_clauses, join_list, pgettext
from gisnoise._emission.settings import settings_used
from gisnoise._output.sheets.pages import crs_name
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._propagation.scene.road_energy import DEFAULT_RADIUS, FARTHEST, THRESHOLD
from gisnoise._version import __version__
from gisnoise.settings.method import MethodSettings

_LAYERS = {
    "roads": ContextMessage("input layer", "Roads"),
    "traffic": ContextMessage("input layer", "Traffic"),
    "buildings": ContextMessage("input layer", "Buildings"),
    "barriers": ContextMessage("input layer", "Barriers"),
    "receivers": ContextMessage("input layer", "Receivers"),
    "monitoring": ContextMessage("input layer", "Monitoring"),
    "zones": ContextMessage("input layer", "Zones"),
    "areas": ContextMessage("input layer", "Areas"),
    "terrain": ContextMessage("input layer", "Terrain"),
    "ground": ContextMessage("input layer", "Ground"),
    "foliage": ContextMessage("input layer", "Foliage"),
    "sources": ContextMessage("input layer", "Sources"),
    "hoardings": ContextMessage("input layer", "Hoardings"),
    "site_boundary": ContextMessage("input layer", "Site boundary"),
}
# For each key of [method]: its name, and the wording of its values.
_CHOICES: dict[str, tuple[Message, dict[str, Message]]] = {
    "speed": (
        Message("Speed, where none is given"),
        {
            "modelled": Message("From the flow, by the speed formula"),
            "design": Message("The design speed"),
            "design-emission": Message("Modelled, but the emission at the design speed"),
        },
    ),
    "low_flow": (
        Message("15 lg distance law under 300 veh/h"),
        {
            "class": Message("Tested for each vehicle class"),
            "total": Message("Tested on the road's total flow"),
            "project": Message("Tested on the project's largest flow"),
            "off": ContextMessage("method setting", "Not applied"),
        },
    ),
    "source_lines": (
        ContextMessage("method setting", "Source lines"),
        {
            "carriageways": Message("The centreline; with more than two lanes, one along each half"),
            "centreline": ContextMessage("method setting", "The centreline"),
            "lanes": Message("One along each lane"),
        },
    ),
    "ground": (
        ContextMessage("method setting", "Ground"),
        {"soft": ContextMessage("method setting", "Soft"), "hard": ContextMessage("method setting", "Hard")},
    ),
    "buildings": (
        Message("Screening by buildings"),
        {
            "diffraction": Message("Diffraction over each roof"),
            "housing": Message("The area rule for housing"),
            "rows": Message("The rule for rows of houses"),
            "none": ContextMessage("method setting", "Not counted"),
        },
    ),
    "reflections": (
        Message("Reflections between façades"),
        {
            "off": ContextMessage("method setting", "Not counted"),
            "reflective": ContextMessage("method setting", "Reflective façades"),
            "absorptive": ContextMessage("method setting", "Absorptive façades"),
        },
    ),
    "junctions": (
        ContextMessage("method setting", "Junctions"),
        {
            "False": ContextMessage("method setting", "Not counted"),
            "True": ContextMessage("method setting", "Counted"),
        },
    ),
}


def appendix(results: Results, warnings: Table) -> Chapter:
    """Return the appendix on the program, the layers that were read, the settings and the `warnings`."""
    site, rows = results.base.site, []
    for kind, name in _LAYERS.items():
        settings = getattr(results.project, kind, None)
        frame = getattr(site, kind, getattr(site.construction, kind, None))
        count = len(frame) if isinstance(frame, GeoDataFrame) else None
        if kind == "sources":
            count = len(site.construction.sources) + len(site.construction.unplaced)
        elif kind == "monitoring":
            count = len(site.monitoring.points)
        if settings is not None or count:
            given = getattr(settings, "file", None) or []
            files = first_few(file.name for file in (given if isinstance(given, list) else [given]))
            layer = getattr(settings, "layer", None) or []
            layer_names = layer if isinstance(layer, str) else first_few(layer)
            rows.append([str(name), files or pgettext("report", "In memory"), layer_names, count])
    columns = [
        Column(pgettext("report", "Input")),
        Column(pgettext("report", "File"), width=2),
        Column(pgettext("report", "Layer")),
        Column(pgettext("report", "Features"), 0),
    ]
    crs, length = crs_name(site.crs), format_number(site.roads.length.sum() / 1000, 2)
    cases = join_clauses(scenario_label(results, each.name) for each in results.all_scenarios)
    summary = _("Scenarios: {cases}. Coordinates: {crs}.", cases=cases, crs=crs)
    if len(site.roads):
        summary = paragraph(_("The roads are {length} km long in all.", length=length), summary)
    program = _(
        "Levels were computed with gisnoise {version}. Method: {label}.",
        version=__version__,
        label=results.label,
    )
    blocks: list[Block] = [
        paragraph(program, summary),
        Table(pgettext("table title", "Inputs"), pgettext("worksheet", "Inputs"), columns, rows),
        _settings_table(results),
        warnings if warnings.rows else _("The run gave no warnings."),
    ]
    return Chapter(_("Appendix: inputs, settings and warnings"), blocks, appendix=True)


def _settings_table(results: Results) -> Table:
    """Return every setting of the method as it was used."""
    method, grid = results.project.method.effective, results.project.grid
    used = method.model_dump() | settings_used(method)
    radius = _(
        "{radius:g} m; up to {max_radius:g} m for a road that is still above {threshold:g} dB(A)",
        radius=DEFAULT_RADIUS,
        max_radius=FARTHEST,
        threshold=THRESHOLD,
    )
    ground = (
        _("Within the given bounds")
        if grid.bounds
        else _("{buffer:g} m around the sources", buffer=grid.buffer)
    )
    rows: list[list[Cell]] = [[pgettext("report", "Method"), results.label]]
    choices = _CHOICES if results.scenarios else {key: _CHOICES[key] for key in ("ground", "buildings")}
    if results.base.site.buildings.empty:
        choices = {key: value for key, value in choices.items() if key not in ("buildings", "reflections")}
    if method.propagation != "hj2.4" or method.reflection_order:
        unused = ("reflections", "low_flow") if method.propagation != "hj2.4" else ("reflections",)
        choices = {key: value for key, value in choices.items() if key not in unused}
        rows.append([_("Order of reflections"), str(method.reflection_order)])
    if method.propagation == "cnossos":
        rows.append([_("Share of the time with downward refraction"), f"{method.favourable:g}"])
    if not results.scenarios:
        radius = f"{FARTHEST:g} m"
        used["buildings"] = "none" if used["buildings"] == "none" else "diffraction"
    rows += [[str(name), str(values[str(used[key])])] for key, (name, values) in choices.items()]
    if results.scenarios:
        rows.append([_("Source height above the road"), f"{used['source_height']:g} m"])
    rows += [
        [pgettext("report", "Air absorption"), _air_absorption(method)],
        [pgettext("report", "Radius"), f"{method.radius:g} m" if method.radius else radius],
        [
            pgettext("report", "Terrain"),
            pgettext("report", "Flat") if results.base.site.terrain is None else _("As given"),
        ],
        [_("Grid spacing and height"), str(join_list([f"{grid.spacing:g} m", f"{grid.height:g} m"]))],
        [_("Mapped ground"), ground],
    ]
    if (
        any((case.site.roads["surface"] == "low_noise").any() for case in (results.base, *results.variants))
        and not method.emission
    ):
        rows.append([_("Low-noise surface"), f"{method.low_noise_correction:g} dB"])
    own = used.get(method.emission or "") or {}
    extras = {f"{method.emission}.{key}": value for key, value in own.items()}
    extras |= {
        key: used[key]
        for key in ("temperature", "humidity", "surfaces", *["categories"] * bool(method.emission))
        if used[key] not in (None, {})
    }
    rows += [
        [key, ", ".join(f"{a}: {b}" for a, b in value.items()) if isinstance(value, dict) else str(value)]
        for key, value in extras.items()
    ]
    columns = [Column(pgettext("report", "Setting"), width=2), Column(_("As used"), width=3)]
    return Table(pgettext("table title", "Settings"), pgettext("worksheet", "Settings"), columns, rows)


def _air_absorption(method: MethodSettings) -> str:
    if method.propagation == "rls19":
        return _("As the method sets it")
    if method.has_bands:
        values = " / ".join(f"{value:.3g}" for value in method.band_absorption)
        return _("{values} dB/km, from 63 to 8000 Hz", values=values)
    return f"{method.absorption:.3g} dB/km"
