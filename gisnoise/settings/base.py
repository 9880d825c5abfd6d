"""The base class and the field types that the tables of the project file share."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, WithJsonSchema, model_validator

from gisnoise.settings.vocabulary import translate_value

# What the file may hold for a name. A validator's second argument, or its `json_schema_input_type`, tells the
# JSON Schema what it accepts.
Name = Annotated[str | int, WithJsonSchema({"type": ["string", "integer"]})]
# A bare number is an EPSG code.
CrsName = Annotated[
    str | None, BeforeValidator(lambda name: f"EPSG:{name}" if type(name) is int else name, Name)
]
# A road may be named by a bare number.
RoadName = Annotated[str, BeforeValidator(lambda name: str(name) if isinstance(name, int) else name, Name)]
VehicleClass = Literal["small", "medium", "large", "bus", "motorcycle"]


@cache
def _attribute_docstrings(module: str) -> dict[str, dict[str, str]]:
    """Return the strings that follow the annotated attributes of a module's classes, by class and name."""
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (KeyError, OSError, TypeError):  # There is no source, as in a notebook.
        return {}
    found: dict[str, dict[str, str]] = {}
    for table in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        for pair in pairwise(table.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found.setdefault(table.name, {})[name] = inspect.cleandoc(text)
    return found


class Settings(BaseModel):
    """A table of the project file, in which unknown keys and non-finite numbers are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        # Pydantic's `use_attribute_docstrings` does the same, but adds 0.1 s to every command.
        for name, text in _attribute_docstrings(cls.__module__).get(cls.__name__, {}).items():
            if name in cls.model_fields:
                cls.model_fields[name].description = text

    @model_validator(mode="before")
    @classmethod
    def _chinese_values(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        fields = cls.model_fields
        return {
            key: translate_value(value, fields[key].annotation) if key in fields else value
            for key, value in table.items()
        }
