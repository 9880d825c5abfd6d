"""What all tables of the project file share."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """A table of the project file: unknown keys and non-finite numbers are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
