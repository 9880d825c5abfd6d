"""Read what the releases promised, and find where today's gisnoise departs from it."""

import json
from pathlib import Path

from tests.compatibility.interface import FUNCTION

RELEASES = sorted(path.parent for path in (Path(__file__).parent / "releases").glob("*/names.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def read(release, name):
    """One of a release's JSON files."""
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def entries(name):
    """A pair of a release and a key, for each key of that file in each release."""
    return [(release, key) for release in RELEASES for key in read(release, name)]


def label(value):
    """A release's version, for a test's id."""
    return value.name if isinstance(value, Path) else None


def breaks(released, current, place=""):
    """All that was released and is now missing or changed. Additions are no break."""
    if not (isinstance(released, dict) and isinstance(current, dict)):
        return [] if _same(released, current, place) else [f"{place} was {released!r}, and is {current!r}"]
    found = []
    for key, value in released.items():
        here = f"{place}/{key}"
        if key not in current:
            found.append(f"{here} is gone")
        elif key == "signature":
            found += signature_breaks(value, current[key], here)
        elif key == "columns" and isinstance(value, list):
            if [name for name in current[key] if name in value] != value:
                found.append(f"{here} were {value}, and are {current[key]}")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            found += breaks(dict(enumerate(value)), dict(enumerate(current[key])), here)
        else:
            found += breaks(value, current[key], here)
    return found


def _same(released, current, place):
    return released == current or (place.endswith("/required") and current is False)


def signature_breaks(released, current, place):
    """Why a call that the release took would fail or mean something else.

    Explicit keywords may replace ``**settings``; the keywords that it took have a test of their own.
    """
    found = []
    before, now = (
        [name for name in each if each[name]["kind"] in POSITIONAL] for each in (released, current)
    )
    if now[: len(before)] != before:
        found.append(f"{place}: the positional parameters were {before}, and are {now}")
    for name, old in released.items():
        new = current.get(name)
        if old["kind"] == "VAR_KEYWORD":
            continue
        if new is None or new["kind"] not in (old["kind"], "POSITIONAL_OR_KEYWORD"):
            found.append(f"{place}: {name} can no longer be passed as before")
        elif "default" in old:
            # A private callback that does nothing may become None.
            allowed = (FUNCTION, "None") if old["default"] == FUNCTION else (old["default"],)
            if new.get("default") not in allowed:
                found.append(f"{place}: the default of {name} was {old['default']}, and is now {new}")
    return found + [
        f"{place}: {name} is new and required"
        for name, new in current.items()
        if name not in released and "default" not in new and not new["kind"].startswith("VAR_")
    ]
