"""This module loads a drawing, and lists its entities with blocks and external references exploded."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import ContextMessage, Message
from gisnoise._read import limits
from gisnoise._read.formats.gdal import unreadable_error
from gisnoise._read.formats.references import find_referenced
from gisnoise._read.formats.shapefile import guess_encoding
from gisnoise.errors import InputError

_MAX_BLOCK_DEPTH = 16
_FIRST_CLASS_ID = 500  # A proxy entity refers to the drawing's classes from this number on.


@dataclass(frozen=True)
class Item:
    """An entity, with its effective `layer` and the `handle` of the outermost block reference around it.

    `matrix` takes the row (x, y, z, 1) from the entity's block to model space. `clips` are the boundaries
    around it in model space, each with whether it is inverted. `prefix` is what CAD puts before the layers
    of an external reference, such as ``east|``. `hidden_by` names the frozen or switched-off layers that
    hide the entity, and `frozen_by` those of them that would hide a block's whole content. `is_nested` says
    that it is part of a block.
    """

    entity: Any = None
    layer: str = "0"
    handle: str = ""
    matrix: Floats = field(default_factory=lambda: np.eye(4))
    clips: tuple[tuple[Any, bool], ...] = ()
    prefix: str = ""
    hidden_by: frozenset[str] = frozenset()
    frozen_by: frozenset[str] = frozenset()
    is_invisible: bool = False
    is_nested: bool = False

    @property
    def type(self) -> str:
        """Return the DXF type; for a proxy, that of the object which it stands for."""
        name = str(self.entity.dxftype())
        if name == "ACAD_PROXY_ENTITY" and (tags := self.entity.acdb_proxy_entity):
            classes = list(self.entity.doc.classes)
            if 0 <= (number := tags.get_first_value(91, 0) - _FIRST_CLASS_ID) < len(classes):
                return f"{name} ({classes[number].dxf.name})"
        return name

    def to_model(self, points: Iterable[Any]) -> Floats:
        """Return points of the entity's block in model space, in the shape (n, 3)."""
        xyz = np.array([tuple(point) for point in points], float).reshape(-1, 3)
        return np.asarray(xyz @ self.matrix[:3, :3] + self.matrix[3, :3])


@dataclass(frozen=True)
class Reference:
    """An external reference, with the `file` that was read for it, if any.

    `layers` are those that the host drawing remembers it to have.
    """

    item: Item
    name: str
    written: str
    file: Path | None
    layers: tuple[str, ...]


def decode_text(text: str) -> str:
    r"""Decode the escapes ``\U+`` and ``\M+``, by which older drawings hold Chinese."""
    from ezdxf.lldxf.encoding import decode_dxf_unicode, decode_mif_to_unicode

    return str(decode_mif_to_unicode(decode_dxf_unicode(text))) if "\\" in text else text


class ModelSpace:
    """The `items` of a drawing's model space, and its external `references`."""

    def __init__(self, path: Path, place: Message | str, encoding: str | None) -> None:
        self._place, self._encoding = place, encoding
        self._documents: dict[Path, Any] = {}
        self._layers: dict[str, Any] = {}
        self._counts: dict[tuple[tuple[Path, ...], str], int] = {}
        self.references: list[Reference] = []
        chain = (path.resolve(),)
        space = self._document(chain[0], place).modelspace()
        count = self._count(space, chain, 0)
        limits.check_count(count, limits.MAX_FEATURES, ContextMessage("limit", "entities"), place)
        self._add_layers(space.doc, "")
        self.items = list(self._walk(space, Item(), chain, ""))

    def _document(self, path: Path, place: Message | str) -> Any:
        if path not in self._documents:
            limits.check_text_size(path, place)
            self._documents[path] = _load(path, place, self._encoding)
        return self._documents[path]

    def _add_layers(self, document: Any, prefix: str) -> None:
        """Note a drawing's layers. What the host says of a reference's layers has priority."""
        for layer in document.layers:
            self._layers.setdefault((prefix + decode_text(layer.dxf.name)).casefold(), layer)

    def _content(self, block: Any, chain: tuple[Path, ...]) -> tuple[Any, tuple[Path, ...]]:
        """Return a block's entities, and the chain of files that leads to them.

        The entities are None for a reference that is not found. CAD shows neither a circular reference nor
        the overlays of a reference.
        """
        if block is None or not _is_external(block):
            return block or (), chain
        if block.block.is_xref_overlay and len(chain) > 1:
            return (), chain
        written = decode_text(block.block.dxf.xref_path)
        if (file := find_referenced(written, chain[-1].parent, ".dxf")) is None:
            return block or None, chain
        if (file := file.resolve()) in chain:
            return (), chain
        return self._document(file, str(file)).modelspace(), (*chain, file)

    def _count(self, entities: Iterable[Any], chain: tuple[Path, ...], depth: int) -> int:
        """Return how many entities the blocks explode into, without exploding them."""
        if depth > _MAX_BLOCK_DEPTH:
            message = Message(
                "{place} has a block that contains itself. Run AUDIT in CAD, and save it again.",
                place=self._place,
            )
            raise InputError(message)
        total = 0
        for entity in entities:
            total += 1
            if entity.dxftype() == "INSERT":
                if (key := (chain, entity.dxf.name)) not in self._counts:
                    content, inner = self._content(entity.block(), chain)
                    self._counts[key] = self._count(content or (), inner, depth + 1)
                total += entity.mcount * (self._counts[key] + 1)
        return total

    def _item(self, entity: Any, outer: Item, prefix: str) -> Item:
        # ezdxf keeps the objects of other programs, such as Civil 3D, as bare tags.
        is_foreign = hasattr(entity, "graphic_properties") and not entity.dxf.is_supported("layer")
        own = entity.graphic_properties() if is_foreign else vars(entity.dxf)
        name = decode_text(own.get("layer", "0"))
        handle_prefix = prefix
        if name == "0":  # Within a block, layer 0 means the layer of the reference.
            name, prefix = outer.layer, outer.prefix
        layer = self._layers.get((prefix + name).casefold())
        is_frozen, is_off = (False, False) if layer is None else (layer.is_frozen(), layer.is_off())
        frozen_by = outer.frozen_by | {prefix + name} if is_frozen else outer.frozen_by
        return Item(
            entity,
            name,
            outer.handle or handle_prefix + entity.dxf.handle,
            outer.matrix,
            outer.clips,
            prefix,
            frozen_by | {prefix + name} if is_off else frozen_by,
            frozen_by,
            outer.is_invisible or bool(own.get("invisible")),
            outer.is_nested,
        )

    def _walk(
        self, entities: Iterable[Any], outer: Item, chain: tuple[Path, ...], prefix: str
    ) -> Iterator[Item]:
        for entity in entities:
            if entity.dxftype() == "ATTDEF" and outer.entity is not None:
                continue
            item = self._item(entity, outer, prefix)
            if entity.dxftype() != "INSERT":
                yield item
                continue
            for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from self._explode(replace(item, entity=insert), chain, prefix)

    def _explode(self, item: Item, chain: tuple[Path, ...], prefix: str) -> Iterator[Item]:
        insert, block = item.entity, item.entity.block()
        content, inner_chain = self._content(block, chain)
        matrix = np.array(list(insert.matrix44().rows())) @ item.matrix
        inner = replace(item, matrix=matrix, clips=item.clips + _clip(item))
        if block is None or not _is_external(block):
            if not item.is_nested:
                yield item
            yield from self._walk(insert.attribs, replace(item, is_nested=True), chain, prefix)
            yield from self._walk(content, replace(inner, is_nested=True), chain, prefix)
            return
        name = decode_text(block.name)
        if content is None or inner_chain != chain:
            names = [decode_text(layer.dxf.name).partition("|") for layer in insert.doc.layers]
            layers = tuple(own for owner, _bar, own in names if own and owner.casefold() == name.casefold())
            file = None if content is None else inner_chain[-1]
            self.references.append(
                Reference(item, name, decode_text(block.block.dxf.xref_path), file, layers)
            )
        if inner_chain != chain:
            prefix = f"{name}|"
            self._add_layers(content.doc, prefix)
            shift = np.eye(4)
            shift[3, :3] = np.subtract(block.base_point.xyz, content.doc.header.get("$INSBASE", (0, 0, 0)))
            inner = replace(inner, matrix=shift @ matrix, handle="")
        yield from self._walk(content or (), inner, inner_chain, prefix)


def _is_external(block: Any) -> bool:
    return bool(block.block.is_xref or block.block.is_xref_overlay)


def _clip(item: Item) -> tuple[tuple[Any, bool], ...]:
    """Return the boundary that XCLIP has given a block reference, if any."""
    from ezdxf.xclip import XClip

    clip = XClip(item.entity)
    if not clip.is_clipping_enabled:
        return ()
    path = clip.get_wcs_clipping_path()
    corners = item.to_model(corner.vec3 for corner in path.inner_polygon())[:, :2]
    return (
        ((shapely.make_valid(shapely.Polygon(corners)), path.is_inverted_clip),) if len(corners) > 2 else ()
    )


def _load(path: Path, place: Message | str, encoding: str | None) -> Any:
    import ezdxf  # Slow to import.
    from ezdxf import recover

    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    data = path.read_bytes()
    if data.startswith(b"AC10"):
        message = Message(
            "{place} is a DWG under another name. In CAD choose Save As, with DXF as the file type.",
            place=place,
        )
        raise InputError(message)
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            return ezdxf.readfile(path)
        lines = [line for line in data.splitlines() if not line.isascii()]
        try:
            return ezdxf.readfile(path, encoding=encoding or guess_encoding(lines[:5000]), errors="replace")
        except (ezdxf.DXFError, OSError):
            return recover.readfile(path)[0]
    except (ezdxf.DXFError, ValueError, LookupError, StopIteration) as error:
        raise unreadable_error(path, place, error) from None
