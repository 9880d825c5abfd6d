"""This module lists the standards that an assessment really used, each for what it supplied."""

from collections.abc import Iterator

import numpy as np

from gisnoise._assess.result import Results
from gisnoise._common.i18n import Message, _, join_clauses, pgettext
from gisnoise._emission.settings import PROPAGATION_TITLES
from gisnoise._emission.sources import standards_used
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise.settings.method import MethodSettings

_GUIDELINE = "HJ 2.4-2021"
_TITLES = {
    _GUIDELINE: Message("Technical guidelines for noise impact assessment"),
    "HJ 2.4-2009": Message("Technical guidelines for noise impact assessment"),
    "HJ 1358-2024": Message("Technical guidelines for environmental impact assessment of highways"),
    "JTG B03-2006": Message("Specifications for environmental impact assessment of highways"),
    "JTJ 005-96": Message("Trial specifications for environmental impact assessment of highways"),
    "GB 3096-2008": Message("Environmental quality standard for noise"),
    "GB 12523": Message("Emission standard of environmental noise for construction sites"),
    "HJ 2034-2013": Message("Technical guidelines for environmental noise and vibration control engineering"),
    "GB 50118-2010": Message("Code for design of sound insulation of civil buildings"),
    "GB 55016-2021": Message("General code for building environment"),
    "HJ/T 17": Message("Sound insulation windows"),
}


def propagation_method(method: MethodSettings) -> str:
    """Return the name of the method of propagation, or "" if it is that of HJ 2.4."""
    return "" if method.propagation == "hj2.4" else PROPAGATION_TITLES[method.propagation]


def follows_the_guideline(method: MethodSettings) -> bool:
    """Return whether emission and propagation are those that a Chinese guideline recommends."""
    return method.standard.startswith("hj") and not method.emission and not propagation_method(method)


def indoor_standard(results: Results) -> str:
    """Return the name of the standard that sets the limits indoors."""
    return results.project.assessment.indoor.upper().replace("GB", "GB ")


def has_modelled_speeds(results: Results) -> bool:
    """Return whether any traffic has no given speed."""
    traffic = results.base.site.traffic
    return bool((np.isnan(traffic.speed) & (traffic.flow > 0)).any())


def standards_table(results: Results, machines_from_standard: bool) -> Table:
    """Return the table of standards. `machines_from_standard` if any machine has its built-in level."""
    supplied: dict[str, list[str]] = {}
    for name, part in _uses(results, machines_from_standard):
        supplied.setdefault(name, []).append(part)
    rows: list[list[Cell]] = [
        [name, str(_TITLES.get(name, "")), str(join_clauses(parts))] for name, parts in supplied.items()
    ]
    columns = [
        Column(pgettext("report", "Standard"), width=1.5),
        Column(pgettext("of a standard", "Title"), width=3.6, prose=True),
        Column(_("Used for"), width=3.9, prose=True),
    ]
    return Table(_("The standards used"), pgettext("worksheet", "Standards"), columns, rows)


def _uses(results: Results, machines_from_standard: bool) -> Iterator[tuple[str, str]]:
    method, site = results.project.method, results.base.site
    yield _GUIDELINE, _("the grade, the range and the contents of the assessment")
    if results.scenarios and (results.emission.flow > 0).any():
        used = standards_used(method, modelled_speeds=has_modelled_speeds(results))
        yield from ((name, str(part)) for name, part in used)
    elif results.scenarios:
        yield propagation_method(method) or _GUIDELINE, _("the propagation")
    yield "GB 3096-2008", _("the classes of zones and their limits")
    if site.construction.all_scenarios:
        yield propagation_method(method) or _GUIDELINE, _("the point source model")
        yield "GB 12523", _("the limits at the boundary of construction sites")
    if machines_from_standard:
        yield "HJ 2034-2013", _("the levels of construction machines")
    if results.has_option("windows"):
        yield indoor_standard(results), _("the limits indoors")
        yield "HJ/T 17", _("the grades of windows")
