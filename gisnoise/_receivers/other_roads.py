"""This module tells the project's roads from the other modelled roads."""

from dataclasses import replace

import numpy as np

from gisnoise._common.arrays import Mask
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._read.site import Site
from gisnoise._read.tables.columns import normal_key
from gisnoise._receivers.roadside import Roadside
from gisnoise.settings.project import Project


def other_roads(site: Site, project: Project) -> Mask:
    """Return which road features lie outside ``[assessment] roads``."""
    if (names := project.assessment.roads) is None:
        return np.zeros(len(site.roads), bool)
    own = set(map(normal_key, names))
    return np.array([normal_key(name) not in own for name in site.roads["road"]], bool)


def with_silent_roads(site: Site, silent: Mask) -> Site:
    """Return the site in which those road features give no sound. Their forms and strips stay."""
    return replace(site, roads=site.roads.assign(silent=silent))


def heard_site(site: Site, project: Project, diagnostics: Diagnostics) -> Site:
    """Return the site as it is heard: without the other roads, if the backgrounds contain them."""
    settings = project.assessment
    if settings.other_roads == "added":
        known = set(map(normal_key, site.roads["road"]))
        if unknown := [name for name in settings.roads or () if normal_key(name) not in known]:
            diagnostics.warn(
                Message(
                    "[assessment] roads: no road is called {names}. Check the column `project`.",
                    names=first_few(unknown),
                )
            )
        return site
    if settings.roads is None:
        diagnostics.warn(
            Message(
                'other_roads = "in_background" has no effect, because all roads belong to the project. List '
                'the project\'s roads under [assessment]: roads = ["…"].'
            )
        )
        return site
    Roadside(site, project)  # refuses an unknown name, which would silence the project's own road
    return with_silent_roads(site, other_roads(site, project))
