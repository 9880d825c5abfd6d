"""This module reads GeoJSON and CityJSON, as one document or as one document on each line."""

import json
import re
from pathlib import Path
from typing import Any

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.formats.cityjson import read_cityjson
from gisnoise._read.formats.gdal import read_with_gdal, unreadable_error
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.text import decode
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

_BETWEEN = re.compile(r"[\s\x1e,]*")  # RFC 8142 puts a record separator before each document.
_CITYJSON = re.compile(r'"type"\s*:\s*"CityJSON"')


def read_json(
    kind: str,
    path: Path,
    place: Message | str,
    settings: LayerSettings,
    temp_dir: Path,
    diagnostics: Diagnostics,
) -> Layer:
    """Read a JSON file in any encoding. Its content says which format it has, whatever its extension."""
    text = decode(path.read_bytes(), place, settings.encoding, diagnostics).lstrip("\x1e \t\r\n")
    if not text.startswith("{"):
        message = Message(
            "{place} is not a {name} file. Check that it is the right file.", place=place, name="GeoJSON"
        )
        raise InputError(message)
    if _CITYJSON.search(text) and (documents := _documents(text, path, place))[0].get("type") == "CityJSON":
        return read_cityjson(kind, documents, place, settings, diagnostics)
    if _is_sequence(text):
        # GDAL would pass over a broken line in silence.
        text = json.dumps(_collection(_documents(text, path, place)))
    copy = temp_dir / "layer.geojson"
    copy.write_text(text, encoding="utf-8")
    return read_with_gdal(kind, copy, place)


def _is_sequence(text: str) -> bool:
    """Return whether one document follows another, which no comma between them gives away."""
    return bool(re.search(r"\}\s*[\n\x1e]\s*\{", text))


def _documents(text: str, path: Path, place: Message | str) -> list[Any]:
    decoder, documents, position = json.JSONDecoder(strict=False), [], 0
    try:
        while position < len(text):
            document, end = decoder.raw_decode(text, position)
            if not isinstance(document, dict):
                raise json.JSONDecodeError("Expecting an object", text, position)
            documents.append(document)
            position = match.end() if (match := _BETWEEN.match(text, end)) else end
    except (ValueError, RecursionError) as error:
        raise unreadable_error(path, place, error) from None
    return documents


def _collection(documents: list[dict[str, Any]]) -> dict[str, Any]:
    """Return features, collections and bare geometries as one feature collection."""
    features: list[Any] = []
    for document in documents:
        if document.get("type") == "FeatureCollection":
            features += document.get("features") or []
        elif document.get("type") == "Feature":
            features.append(document)
        else:
            features.append({"type": "Feature", "properties": {}, "geometry": document})
    crs = {"crs": documents[0]["crs"]} if "crs" in documents[0] else {}
    return {"type": "FeatureCollection", **crs, "features": features}
