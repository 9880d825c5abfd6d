"""The user's surfaces and vehicle classes in a model's own terms."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._arrays import Mask
from gisnoise._emission.model import Model
from gisnoise._emission.places import the_road
from gisnoise._traffic.model import VEHICLE_CLASSES
from gisnoise.errors import InputError


def class_categories(model: Model) -> dict[str, str]:
    """The model's category for each of `VEHICLE_CLASSES`, with the user's choices."""
    known = {name.casefold(): name for name in model.categories}
    chosen = dict(model.default_categories)
    for name, category in model.method.categories.items():
        if name not in VEHICLE_CLASSES:
            raise InputError(
                f"[method] categories: '{name}' is not a vehicle class. Use {', '.join(VEHICLE_CLASSES)}."
            )
        if category.casefold() not in known:
            raise InputError(
                f"[method] categories: {model.title} has no vehicle category '{category}'. "
                f"It has {', '.join(model.categories)}."
            )
        chosen[name] = known[category.casefold()]
    return chosen


def surface_names(model: Model) -> dict[str, str]:
    """The model's surface for every word that it accepts, in lower case."""
    own = {name.casefold(): name for name in model.surfaces} | dict(model.surface_aliases)
    names = dict(own)
    for word, surface in model.method.surfaces.items():
        if surface.casefold() not in own:
            raise InputError(f"[method] surfaces: {_no_such_surface(model, surface)}")
        names[word.strip().casefold()] = own[surface.casefold()]
    return names


def road_surfaces(model: Model, roads: pd.DataFrame, sounding: Mask) -> NDArray[np.str_]:
    """The model's surface for each road. That of a silent road does not matter."""
    names = surface_names(model)
    words = roads["surface"].astype(str).str.strip()
    surfaces = words.str.casefold().map(names)
    unknown = surfaces.isna().to_numpy() & sounding
    if unknown.any():
        raise InputError(
            "\n".join(
                f"{the_road(roads, unknown & (words == word).to_numpy())}: "
                f"{_no_such_surface(model, word)} Use one of these, or say which is meant under [method]: "
                f'surfaces = {{ "{word}" = "…" }}.'
                for word in words[unknown].unique()[:5]
            )
        )
    return np.array([name if isinstance(name, str) else names["asphalt"] for name in surfaces], dtype=str)


def _no_such_surface(model: Model, word: str) -> str:
    aliases = "".join(f"; {alias} stands for {name}" for alias, name in model.surface_aliases.items())
    return f"{model.title} has no surface '{word}'. It has {', '.join(model.surfaces)}{aliases}."
