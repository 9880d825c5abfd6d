"""The record of what each input file holds, and of what became of every part of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from gisnoise._common.i18n import ContextMessage, Message, join_list, verbatim

Category = Literal["column", "tag", "entity", "z", "unit", "row", "sheet", "layer"]
Status = Literal["used", "harmless", "unused", "warned"]

_CATEGORIES: dict[Category, Message] = {
    "column": ContextMessage("part of a file", "columns"),
    "tag": ContextMessage("part of a file", "tags"),
    "entity": ContextMessage("part of a file", "entities"),
    "z": ContextMessage("part of a file", "coordinates"),
    "unit": ContextMessage("part of a file", "units"),
    "row": ContextMessage("part of a file", "rows"),
    "sheet": ContextMessage("part of a file", "sheets"),
    "layer": ContextMessage("part of a file", "layers"),
}


@dataclass(frozen=True)
class Item:
    """One part of a file. `note` says what it is used as, or why it is not used."""

    category: Category
    name: str
    status: Status = "unused"
    note: Message | str = ""


@dataclass
class FileInventory:
    """The parts of one file, layer or sheet. A part is ``unused`` until a reader says otherwise.

    `ranges` holds the least and greatest value of each quantity, and its unit. `table` holds the columns
    until the unused ones have been judged; `is_table` says that people, not programs, chose them.
    """

    kind: str = ""
    place: Message | str = ""
    items: dict[tuple[Category, str], Item] = field(default_factory=dict)
    ranges: dict[str, tuple[float, float, str]] = field(default_factory=dict)
    table: Any = field(default=None, repr=False, compare=False)
    is_table: bool = False

    def add(self, category: Category, names: Iterable[object]) -> None:
        """List parts that the file has."""
        for name in map(str, names):
            self.items.setdefault((category, name), Item(category, name))

    def add_columns(self, table: Any, *, is_table: bool) -> None:
        """List the columns of a DataFrame."""
        self.table, self.is_table = table, is_table
        self.add("column", table.columns)

    def use(self, category: Category, name: str, meaning: Message | str = "") -> None:
        """Record that a part is read, and as what."""
        if self.status(category, name) != "used":
            self.items[category, name] = Item(category, name, "used", meaning)

    def skip(self, category: Category, name: str, reason: Message | str = "") -> None:
        """Record that a part is not read, and cannot change a level."""
        if self.status(category, name) == "unused":
            self.items[category, name] = Item(category, name, "harmless", reason)

    def warned(self, category: Category, name: str, note: Message | str = "") -> None:
        """Record that a part is not read, and that a warning says so."""
        self.items[category, name] = Item(category, name, "warned", note)

    def status(self, category: Category, name: str) -> Status:
        """Return what has become of a part so far."""
        return self.items.get((category, name), Item(category, name)).status

    def names(self, category: Category, status: Status) -> list[str]:
        """Return the parts of a category that have a status."""
        return [i.name for i in self.items.values() if (i.category, i.status) == (category, status)]

    def measure(self, quantity: str, values: Any, unit: str = "") -> None:
        """Record the range of a quantity in our units. NaN is left out."""
        import numpy as np  # Late, since `--help` loads this module.

        numbers = np.asarray(values, float)
        if (numbers := numbers[np.isfinite(numbers)]).size:
            self.ranges[quantity] = (float(numbers.min()), float(numbers.max()), unit)

    def as_record(self) -> dict[str, Any]:
        """Return the entry of ``run.json``, in English."""
        return {
            "layer": self.kind,
            "file": verbatim(self.place).render("en"),
            "items": [
                {
                    "type": i.category,
                    "name": i.name,
                    "status": i.status,
                    "note": verbatim(i.note).render("en"),
                }
                for i in self.items.values()
            ],
            "ranges": {
                name: {"min": round(low, 6), "max": round(high, 6), "unit": unit}
                for name, (low, high, unit) in self.ranges.items()
            },
        }

    def describe(self) -> Iterator[Message]:
        """Yield the lines that `check` prints."""
        yield Message("[{kind}] {place}", kind=self.kind, place=self.place)
        for category, title in _CATEGORIES.items():
            own = [item for item in self.items.values() if item.category == category]
            listed = {
                status: join_list([_label(item) for item in own if item.status == status])
                for status in {item.status for item in own}
            }
            if "used" in listed:
                yield Message("  Used {parts}: {names}", parts=title, names=listed["used"])
            if "harmless" in listed:
                yield Message("  Harmless {parts}: {names}", parts=title, names=listed["harmless"])
            if "unused" in listed:
                yield Message("  Unused {parts}: {names}", parts=title, names=listed["unused"])
            if "warned" in listed:
                yield Message(
                    "  Unused {parts}, with a warning: {names}", parts=title, names=listed["warned"]
                )
        if self.ranges:
            ranges = [f"{name} {_span(*values)}" for name, values in self.ranges.items()]
            yield Message("  Ranges: {ranges}", ranges=join_list(ranges))


@dataclass
class Inventory:
    """The inventories of all files that a run has read."""

    files: dict[tuple[str, str], FileInventory] = field(default_factory=dict)

    def file(self, kind: str, place: Message | str) -> FileInventory:
        """Return the inventory of a place that is read as a kind of layer, and start it if it is new."""
        return self.files.setdefault((kind, verbatim(place).render("en")), FileInventory(kind, place))

    def __iter__(self) -> Iterator[FileInventory]:
        return iter(self.files.values())

    def as_record(self) -> list[dict[str, Any]]:
        """Return the entries of ``run.json``."""
        return [file.as_record() for file in self]


def _label(item: Item) -> Message | str:
    if item.note in ("", item.name):
        return item.name
    if item.status == "used":
        return Message("{name} → {meaning}", name=item.name, meaning=item.note)
    return Message("{name} ({reason})", name=item.name, reason=item.note)


def _span(low: float, high: float, unit: str) -> str:
    ends = dict.fromkeys(f"{round(value, 2):g}" for value in (low, high))
    return f"{' … '.join(ends)} {unit}".strip()
