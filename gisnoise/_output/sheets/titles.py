"""Titles and notes that the sheets share with other outputs, in the active language."""

from gisnoise._common.i18n import ContextMessage, Message, _, pgettext
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings.maps import GridSettings

NO_LEVELS = Message("No levels were computed here")
PROJECT_ALONE = Message(
    "Colours show the project's contribution alone. Verdicts also include other roads and the background"
)

_PERIODS = {
    "day": ContextMessage("period", "day"),
    "evening": ContextMessage("period", "evening"),
    "night": ContextMessage("period", "night"),
    "ldn": ContextMessage("period", "day-night level"),
    "lden": ContextMessage("period", "day-evening-night level"),
}
_TERMS = {
    "现状": ContextMessage("forecast term", "existing"),
    "近期": ContextMessage("forecast term", "near term"),
    "中期": ContextMessage("forecast term", "medium term"),
    "远期": ContextMessage("forecast term", "long term"),
}


def sheet_title(area: str, subject: str, case: str) -> str:
    """Return the title of a sheet. `area` is empty for the overview."""
    if area:
        return _("{area} – {subject}, {case}", area=area, subject=subject, case=case)
    return pgettext("sheet title", "{subject}, {case}", subject=subject, case=case)


def map_subject(scenario: Scenario) -> str:
    """Return what a scenario's map shows, such as ``Road traffic noise``."""
    if scenario.construction:
        return pgettext("sheet title", "Construction noise")
    if scenario.period in _PERIODS:
        return pgettext("sheet title", "Road traffic noise")
    return pgettext("sheet title", "Noise levels")


def grid_note(grid: GridSettings) -> str:
    """Return the note that gives the grid's height and spacing."""
    return _(
        "Height {height:g} m above the ground; grid {spacing:g} m", height=grid.height, spacing=grid.spacing
    )


def key_title(scenario: Scenario) -> str:
    """Return the title of the colour key, which names the scenario's noise indicator."""
    quantity = {"ldn": "Ldn", "lden": "Lden"}.get(scenario.period, "LAeq")
    return _("Noise contribution, {quantity} in dB(A)", quantity=quantity)


def term_title(scenario: Scenario) -> str:
    """Return a scenario's forecast term or year without its period, or "" if it has neither."""
    if scenario.term:
        return str(_TERMS[scenario.term])
    return "" if scenario.year is None else pgettext("year", "{year}", year=scenario.year)


def scenario_title(scenario: Scenario) -> str:
    """Return ``2039 night`` or ``2039年夜间``. A name that the user chose stays as it is."""
    period = str(_PERIODS.get(scenario.period, scenario.period))
    if scenario.construction:
        phase = pgettext("phase", "construction") if scenario.phase == "construction" else scenario.phase
        return pgettext("scenario", "{phase}, {period}", phase=phase, period=period)
    if scenario.term:
        return pgettext("scenario", "{term}, {period}", term=term_title(scenario), period=period)
    if scenario.year is None:
        return period if scenario.name == scenario.period else scenario.name
    if scenario.name != f"{scenario.year}_{scenario.period}":
        return scenario.name
    return pgettext("scenario", "{year} {period}", year=scenario.year, period=period)
