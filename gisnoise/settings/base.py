"""The base class and the field types that the tables of the project file share."""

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


class Settings(BaseModel):
    """A table of the project file, in which unknown keys and non-finite numbers are errors."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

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
