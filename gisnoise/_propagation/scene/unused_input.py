"""Warnings about the settings, layers and columns that have no effect under the chosen method."""

from collections.abc import Iterator

import pandas as pd

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._emission.registry import chosen_model
from gisnoise._read.layers.acoustics import ABSORPTION_BANDS
from gisnoise._read.site import Site
from gisnoise.settings.method import MethodSettings

# These keys turn traffic into sound power.
_TRAFFIC_KEYS = ("speed", "low_flow", "surfaces", "categories", "low_noise_correction")


def warn_of_unused_input(site: Site, method: MethodSettings, diagnostics: Diagnostics) -> None:
    """Give one warning for each thing that the project states and the method does not use."""
    for what in (*_keys_of_other_methods(method), *_layers_of_other_methods(site, method)):
        message = Message(
            '{what} has no effect under propagation = "{method}".', what=what, method=method.propagation
        )
        diagnostics.warn(message)
    for message in (*_about_reflections(site, method), *_about_other_keys(site, method)):
        diagnostics.warn(message)


def _is_stated(method: MethodSettings, key: str) -> bool:
    return key in method.model_fields_set and getattr(method, key) not in (None, "off")


def _has_values(layer: pd.DataFrame, *columns: str) -> bool:
    return bool(layer.reindex(columns=list(columns)).notna().to_numpy().any())


def _column(name: str, layer: str) -> Message:
    return Message("The column `{name}` of [{layer}]", name=name, layer=layer)


def _keys_of_other_methods(method: MethodSettings) -> Iterator[str]:
    is_hj, is_rls = method.propagation == "hj2.4", method.propagation == "rls19"
    unused = {
        "ground_formula": method.propagation != "iso9613-2",
        "favourable": method.propagation != "cnossos",
        "low_flow": not is_hj,
        "reflections": not is_hj,
        "junctions": not is_hj and method.junctions and not chosen_model(method).own_junctions,
        **dict.fromkeys(("ground", "air_absorption", "humidity", "side_paths"), is_rls),
        # The rolling noise of CNOSSOS-EU depends on the temperature too.
        "temperature": is_rls and method.emission != "cnossos",
    }
    return (f"[method] {key}" for key, is_unused in unused.items() if is_unused and _is_stated(method, key))


def _layers_of_other_methods(site: Site, method: MethodSettings) -> Iterator[Message | str]:
    if method.propagation == "hj2.4":
        return
    if len(site.foliage):
        yield "[foliage]"
    if len(site.ground) and (
        method.propagation == "rls19"
        or (method.propagation, method.ground_formula) == ("iso9613-2", "simple")
    ):
        yield "[ground]"
    for name, layer in (("barriers", site.barriers), ("hoardings", site.construction.hoardings)):
        if _has_values(layer, "insulation"):
            yield _column("insulation", name)


def _about_reflections(site: Site, method: MethodSettings) -> Iterator[Message]:
    if not method.reflection_order:
        for name, layer in (("buildings", site.buildings), ("barriers", site.barriers)):
            if _has_values(layer, *ABSORPTION_BANDS):
                yield Message(
                    "{what} has no effect, because reflections are off. Set reflection_order = 1 under "
                    "[method].",
                    what=_column("absorption", name),
                )
        return
    if method.propagation == "hj2.4" and method.reflections != "off":
        yield Message(
            'reflections = "{value}" has no effect: reflection_order = {order} replaces that correction for '
            "street reflections.",
            value=method.reflections,
            order=method.reflection_order,
        )
    if len(site.buildings) and method.effective.buildings != "diffraction":
        yield Message(
            'Under buildings = "{value}" only barriers reflect. For reflections from façades, set buildings '
            '= "diffraction".',
            value=method.buildings,
        )


def _about_other_keys(site: Site, method: MethodSettings) -> Iterator[Message]:
    if method.buildings != method.effective.buildings:
        yield Message(
            'buildings = "{value}" is a rule of HJ 2.4. Under propagation = "{method}", buildings screen by '
            "diffraction.",
            value=method.buildings,
            method=method.propagation,
        )
    if (method.propagation, method.ground_formula) == ("iso9613-2", "simple") and method.ground == "hard":
        yield Message('ground = "hard" has no effect: ground_formula = "simple" is the same on any ground.')
    if _is_stated(method, "side_paths") and method.propagation != "rls19" and site.construction.sources.empty:
        yield Message(
            "[method] side_paths has no effect: only [sources] have side paths, and there are none."
        )
    uses_temperature = method.propagation != "hj2.4" or method.emission == "cnossos"
    if method.temperature is not None and method.air_absorption is not None and not uses_temperature:
        yield Message("[method] temperature has no effect, because `air_absorption` is given.")
    if site.traffic.power is not None and not site.traffic.flow.any():
        for key in (key for key in _TRAFFIC_KEYS if _is_stated(method, key)):
            yield Message("[method] {key} has no effect: every road has a given sound power.", key=key)
