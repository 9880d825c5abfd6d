"""This module reads shapefiles, even with missing parts or with text in any encoding."""

import codecs
import re
import shutil
import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
from pyproj import CRS
from pyproj.exceptions import CRSError

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.formats.gdal import read_with_gdal
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.text import guess_code_page, is_common_chinese, warn_of_guessed_encoding
from gisnoise.errors import InputError

_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_HEADER_BYTES = 100
# The language bytes of a .dbf that no program writes by default.
_CODE_PAGES = {0x13: "cp932", 0x4E: "cp949", 0x4F: "cp950", 0x78: "cp950", 0xC8: "cp1250", 0xC9: "cp1251"}


def shapefile_parts(path: Path) -> dict[str, Path]:
    """Return the files of a shapefile by their extension in lower case."""
    siblings = [file for file in path.parent.iterdir() if file.stem.casefold() == path.stem.casefold()]
    siblings.sort(key=lambda file: file.stem == path.stem)
    return {file.suffix.lower(): file for file in siblings if file.suffix.lower() in _PARTS}


def read_shapefile(
    kind: str,
    path: Path,
    place: Message | str,
    encoding: str | None,
    temp_dir: Path,
    diagnostics: Diagnostics,
) -> Layer:
    """Read a copy in `temp_dir`, so that parts can be renamed or rebuilt without changing the originals."""
    parts = shapefile_parts(path)
    if ".shp" not in parts:
        message = Message(
            "{place} has no .shp beside it. Copy all files of the shapefile into one folder.", place=place
        )
        raise InputError(message)
    has_columns = ".dbf" in parts and _has_columns(parts[".dbf"])
    for suffix in parts.keys() & {".shp", ".shx", ".dbf" if has_columns else ""}:
        shutil.copyfile(parts[suffix], temp_dir / f"layer{suffix}")
    index = _build_index(temp_dir / "layer.shp", place)
    if ".shx" not in parts or not parts[".shx"].stat().st_size:
        (temp_dir / "layer.shx").write_bytes(index)
    if ".dbf" not in parts:
        message = Message("{place} has no .dbf beside it, so its features have no attributes.", place=place)
        diagnostics.warn(message, layer=kind)
    # Latin-1 maps bytes to characters one to one, so the true encoding can be chosen afterwards.
    layer = read_with_gdal(kind, temp_dir / "layer.shp", place, encoding="ISO-8859-1")
    if has_columns:
        _check_record_count(parts[".dbf"], (temp_dir / "layer.shx").stat().st_size, place)
    attributes = _decoded(layer.attributes, encoding, _declared_encoding(parts), place, diagnostics)
    return replace(layer, attributes=attributes, crs=read_prj(parts.get(".prj")), files=tuple(parts.values()))


def _build_index(path: Path, place: Message | str) -> bytes:
    """Return the content of the .shx file, and check on the way that the .shp file is complete."""
    size, entries = path.stat().st_size, []
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if len(header) < _HEADER_BYTES or header[:4] != struct.pack(">i", 9994):
            message = Message(
                "{place} is not a shapefile. Check that it is the right file, or export it again.",
                place=place,
            )
            raise InputError(message)
        declared = 2 * struct.unpack(">I", header[24:28])[0]
        if size < declared:
            message = Message(
                "{place} is incomplete: {size:,} of {declared:,} bytes. Copy or export it again.",
                place=place,
                size=size,
                declared=declared,
            )
            raise InputError(message)
        while (offset := file.tell()) + 8 <= declared and (words := struct.unpack(">2I", file.read(8))[1]):
            entries.append(struct.pack(">2I", offset // 2, words))
            file.seek(2 * words, 1)
    length = struct.pack(">I", _HEADER_BYTES // 2 + 4 * len(entries))
    return header[:24] + length + header[28:] + b"".join(entries)


def _has_columns(table: Path) -> bool:
    """Return whether a .dbf may have columns. Without any, its list of fields ends at once."""
    with table.open("rb") as file:
        header = file.read(33)
    return len(header) < 32 or header[32:] not in (b"", b"\r")


def _check_record_count(table: Path, index_bytes: int, place: Message | str) -> None:
    with table.open("rb") as file:
        rows = int.from_bytes(file.read(8)[4:], "little")
    shapes = (index_bytes - _HEADER_BYTES) // 8
    if rows != shapes:
        message = Message(
            "{place} has {shapes:,} shapes, but its .dbf has {rows:,} rows, so they do not belong together. "
            "Export the layer again, and do not edit the .dbf in a spreadsheet.",
            place=place,
            shapes=shapes,
            rows=rows,
        )
        raise InputError(message)


def read_prj(path: Path | None) -> CRS | None:
    """Return the CRS in a .prj file, or None if there is none that can be read."""
    if path is not None:
        with suppress(CRSError):
            return CRS.from_user_input(path.read_bytes().decode("utf-8-sig", "replace").strip())
    return None


def _declared_encoding(parts: dict[str, Path]) -> str | None:
    if ".cpg" in parts:
        name = parts[".cpg"].read_bytes().decode("ascii", "ignore").strip()
        with suppress(LookupError, ValueError):
            return codecs.lookup(re.sub(r"^(?:ANSI |OEM )?(\d{3,4})$", r"cp\1", name)).name
    if ".dbf" in parts:
        with parts[".dbf"].open("rb") as file:
            return _CODE_PAGES.get(int.from_bytes(file.read(30)[29:]))
    return None


def _decoded(
    table: pd.DataFrame,
    stated: str | None,
    declared: str | None,
    place: Message | str,
    diagnostics: Diagnostics,
) -> pd.DataFrame:
    texts = [name for name in table if pd.api.types.is_string_dtype(table[name].dtype)]
    cells = {*table.columns, *(cell for name in texts for cell in table[name].unique())}
    raw = {c: c.encode("latin-1", "replace") for c in cells if isinstance(c, str) and not c.isascii()}
    texts_as_saved = sorted(raw.values())
    encoding = stated or guess_encoding(texts_as_saved, declared)
    if not stated and declared not in (encoding, "gbk", "gb2312", "iso8859-1"):
        warn_of_guessed_encoding(b" ".join(texts_as_saved), encoding, place, diagnostics)
    try:
        decoder = codecs.getincrementaldecoder(encoding)
    except LookupError:
        message = Message(
            '{place}: "{stated}" is not an encoding. Try "utf-8", "gbk" or "cp1252".',
            place=place,
            stated=stated,
        )
        raise InputError(message) from None
    # An incremental decoder drops the half character that a field's width leaves at the end.
    words = {cell: decoder("replace").decode(data) for cell, data in raw.items()}
    table = table.assign(**{name: table[name].map(lambda cell: words.get(cell, cell)) for name in texts})
    return table.rename(columns=words)


def guess_encoding(texts: list[bytes], declared: str | None = None) -> str:
    """Guess the encoding of non-ASCII texts. Their bytes have priority over what the file declares."""

    def fraction(encoding: str, is_likely: Callable[[str], bool] = bool) -> float:
        fitting = 0
        for text in texts:
            with suppress(UnicodeError):
                fitting += is_likely(codecs.getincrementaldecoder(encoding)().decode(text))
        return fitting / max(len(texts), 1)

    as_chinese = fraction("gb18030", is_common_chinese)
    # A few short GBK words are valid UTF-8 too, but then they spell no Chinese.
    is_chance = (
        declared != "utf-8"
        and len(texts) < 5
        and as_chinese == 1
        and not fraction("utf-8", _looks_like_words)
    )
    if fraction("utf-8", lambda text: not text.isascii()) > 0.9 and not is_chance:
        return "utf-8"
    if declared not in (None, "utf-8", "cp1252", "iso8859-1", "ascii", "gbk", "gb2312"):
        return str(declared)
    if declared in ("gbk", "gb2312"):
        return "gb18030"
    return guess_code_page(b" ".join(texts)) or ("gb18030" if as_chinese > 0.7 else "cp1252")


def _looks_like_words(text: str) -> bool:
    """Return whether a text has a sequence of characters that real words have."""
    return bool(
        re.search(r"[\u0800-\uffff]|[A-Za-z][\u00c0-\u017f]|[\u00c0-\u017f][a-z]|[\u0370-\u04ff]{3}", text)
    )
