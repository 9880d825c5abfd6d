"""How long jobs report on themselves, since the library never prints."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all (0 if unknown), from any thread."""


def no_progress(stage: str, done: int, total: int) -> None:
    """Show nothing."""
