"""The type of the equations' arguments."""

from typing import Any, TypeAlias

# A float or an array of floats. A union would make every caller narrow the result.
Quantity: TypeAlias = Any
