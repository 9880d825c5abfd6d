"""What all tables of the project file share."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict

# A bare number is an EPSG code.
CrsName = Annotated[str | None, BeforeValidator(lambda name: f"EPSG:{name}" if type(name) is int else name)]


class Settings(BaseModel):
    """A table of the project file: unknown keys and non-finite numbers are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
