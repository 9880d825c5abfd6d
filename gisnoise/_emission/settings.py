"""The emission settings as really used."""

from typing import Any, get_args

from gisnoise._emission.registry import chosen_model
from gisnoise._emission.spreading import low_flow_reading
from gisnoise._emission.vocabulary import class_categories
from gisnoise._project.emission import EmissionSettings, ForeignModel

PROPAGATION_WORDS = {
    "en": " emission with HJ 2.4 propagation, not the national method",
    "zh": " 源强 + HJ 2.4 传播计算，并非该国（地区）的完整方法",
}
_SPEED_NOTES = {
    "en": {"design": "design speeds", "design-emission": "emission at design speed"},
    "zh": {"design": "按设计车速", "design-emission": "源强按设计车速"},
}


def source_height(method: EmissionSettings) -> float:
    """The user's source height, or else the model's [m]."""
    return chosen_model(method).source_height if method.source_height is None else method.source_height


def method_label(method: EmissionSettings, variant: str = "", language: str = "en") -> str:
    """The name of the method for results, in ``en`` or ``zh``. `variant` comes from `Model.variant`."""
    label = chosen_model(method).title + (f" ({variant})" if variant else "")
    if method.emission:
        label += PROPAGATION_WORDS[language]
    note = _SPEED_NOTES[language].get(method.speed)
    return label if note is None else {"en": f"{label} ({note})", "zh": f"{label}（{note}）"}[language]


def settings_used(method: EmissionSettings) -> dict[str, Any]:
    """The emission keys of `[method]` with every default resolved, as JSON values.

    The options of models that are not in use are left out. The result is itself a valid `[method]`.
    """
    unused = set(get_args(ForeignModel)) - {method.emission}
    values = method.model_dump(mode="json", include=set(EmissionSettings.model_fields) - unused)
    return values | {
        "low_flow": low_flow_reading(method),
        "source_height": source_height(method),
        "categories": class_categories(chosen_model(method)),
    }
