"""Naming and writing a run's sheets, and drawing one sheet as a figure."""

from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

from matplotlib.figure import Figure

from gisnoise._common.diagnostics import Diagnostics, Progress, first_few, no_progress
from gisnoise._common.i18n import Message, use_language
from gisnoise._output.sheets.atlas import atlas_jobs, plan_atlas
from gisnoise._output.sheets.backdrop import with_construction_site
from gisnoise._output.sheets.basemap import open_picture
from gisnoise._output.sheets.draw import draw_page
from gisnoise._output.sheets.model import Panel, Theme
from gisnoise._output.sheets.pages import OVERVIEW, Composer, Contours, level_theme, summary_groups
from gisnoise._output.sheets.workers import PageJob, print_jobs
from gisnoise._output.text import safe_file_names
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario
from gisnoise.errors import InputError
from gisnoise.settings.project import Project


def file_names(areas: Sequence[str], themes: Sequence[str]) -> tuple[list[str], list[list[str]], str]:
    """Return the names of each area's PDF, of its PNG for each theme, and of the atlas's PDF.

    No two are the same: the area ``a_b`` in scenario ``c`` does not replace ``a`` in ``b_c``.
    """
    stems, endings = safe_file_names(areas), safe_file_names(themes)
    taken: set[str] = set()

    def unused(stem: str, extension: str) -> str:
        names = (f"{stem}_{number}{extension}" if number > 1 else stem + extension for number in count(1))
        name = next(name for name in names if name.casefold() not in taken)
        taken.add(name.casefold())
        return name

    documents = [unused(stems[area], ".pdf") for area in areas]
    pictures = [[unused(f"{stems[area]}_{endings[theme]}", ".png") for theme in themes] for area in areas]
    return documents, pictures, unused("atlas", ".pdf")


def check_sheets(site: Site, project: Project, diagnostics: Diagnostics) -> None:
    """Raise `InputError` for `[sheets]` settings that cannot be met. Call it before the long computation."""
    if project.sheets.basemap:
        with open_picture(project.sheets.basemap):
            pass
    plan_atlas(Composer(site, project, "", diagnostics))


def sheet_names(site: Site, project: Project, scenarios: Sequence[Scenario]) -> list[str]:
    """Return the names of the files that `write_sheets` will write."""
    areas = list(site.areas["name"]) or [OVERVIEW]
    documents, pictures, atlas = file_names(areas, [scenario.name for scenario in scenarios])
    names = [*documents, *(name for names in pictures for name in names)]
    return [*names, atlas] if plan_atlas(Composer(site, project, "", Diagnostics())) else names


def write_sheets(
    folder: Path,
    *,
    site: Site,
    project: Project,
    label: str,
    contours: Contours,
    diagnostics: Diagnostics,
    progress: Progress | None = None,
    scenarios: Sequence[Scenario] | None = None,
    threads: int | None = None,
) -> list[Path]:
    """Write each area's sheets, and the atlas if one is due, into `folder`. Returns the files.

    `label` names the method, in the project's language. `threads` is the most processes to draw with.
    """
    with use_language(project.language):
        themes = [
            with_construction_site(
                level_theme(project, contours, scenario), site.construction, scenario, project.method
            )
            for scenario in scenarios or site.traffic.scenarios
        ]
        composer = Composer(site, project, label, diagnostics)
        return write_themes(Path(folder), composer, themes, progress=progress, threads=threads, atlas=True)


def write_themes(
    folder: Path,
    composer: Composer,
    themes: Sequence[Theme],
    *,
    progress: Progress | None = None,
    threads: int | None = None,
    atlas: bool = False,
) -> list[Path]:
    """Write ``<area>_<theme>.png`` and ``<area>.pdf`` into `folder`. Themes share one colour key."""
    folder.mkdir(parents=True, exist_ok=True)
    areas, sheets = composer.areas(), plan_atlas(composer) if atlas else []
    documents, pictures, atlas_name = file_names([a.name for a in areas], [t.name for t in themes])
    count = len(areas) * (len(summary_groups(len(themes))) + len(themes))
    count += 1 + len(sheets) * len(themes) if sheets else 0

    def jobs() -> Iterator[PageJob]:
        for area, pdf, pngs in zip(areas, documents, pictures, strict=True):
            yield from composer.area_jobs(area, themes, folder / pdf, [folder / png for png in pngs])
        if sheets:
            yield from atlas_jobs(composer, sheets, themes, folder / atlas_name)

    written = print_jobs(jobs(), count, composer.project.sheets.dpi, threads, progress or no_progress)
    composer.warn_of_missing_characters()
    return written


def draw_sheet(
    *,
    site: Site,
    project: Project,
    label: str,
    contours: Contours,
    diagnostics: Diagnostics,
    scenario: Scenario,
    area: str | None = None,
) -> Figure:
    """Draw the sheet of one scenario and area, or of all the mapped ground if no area is named."""
    composer = Composer(site, project, label, diagnostics)
    boundaries = dict(zip(site.areas["name"], site.areas.geometry, strict=True))
    if area in boundaries:
        shown = composer.area(str(area), boundaries[area])
    elif area in (None, OVERVIEW):
        shown = composer.overview()
    else:
        choices = first_few([*boundaries, OVERVIEW], 20)
        raise InputError(
            Message("There is no area {area}. Choose from: {choices}.", area=area, choices=choices)
        )
    with use_language(project.language):
        theme = with_construction_site(
            level_theme(project, contours, scenario), site.construction, scenario, project.method
        )
        backdrop = composer.backdrops.cut(shown.viewport, shown.boundary)
        page = composer.page(
            shown.place, backdrop, [theme], [Panel(theme.case, theme.layers(shown.viewport))]
        )
    composer.warn_of_missing_characters()
    return draw_page(page)
