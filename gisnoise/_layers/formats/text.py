"""GeoJSON and KML, in whatever encoding they were saved."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio

from gisnoise._findings import Findings
from gisnoise._layers.formats.gdal import read_with_gdal, unreadable
from gisnoise._layers.layer import KINDS, Layer
from gisnoise._layers.picking import pick_layers
from gisnoise._tables.text import decode
from gisnoise.errors import InputError


def read_text_format(
    kind: str,
    path: Path,
    place: str,
    encoding: str | None,
    wanted: list[str],
    scratch: Path,
    findings: Findings,
) -> Layer:
    """The folders of a KML are read together, unless one is named or has the kind's name."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(path.read_bytes(), place, encoding, findings)).lstrip()
    is_kml = path.suffix.lower() == ".kml"
    if not text.startswith("<" if is_kml else "{"):
        raise InputError(f"{place} is no {'KML' if is_kml else 'GeoJSON'}. Check that it is the right file.")
    copy = scratch / f"layer{path.suffix.lower()}"
    copy.write_text(text, encoding="utf-8")
    if not is_kml:
        return read_with_gdal(kind, copy, place)
    try:
        names = [str(name) for name, _ in pyogrio.list_layers(copy)]
    except pyogrio.errors.DataSourceError as error:
        raise unreadable(copy, place, error) from None
    if wanted or not names or {name.casefold() for name in names} & {kind, *KINDS[kind].names}:
        names = pick_layers(kind, dict.fromkeys(names), wanted, place)
    folders = [read_with_gdal(kind, copy, place, layer=name) for name in names]
    return replace(
        folders[0],
        attributes=pd.concat([folder.attributes for folder in folders], ignore_index=True).dropna(
            axis=1, how="all"
        ),
        geometry=np.concatenate([folder.geometry for folder in folders]),
        feature=np.arange(1, sum(map(len, folders)) + 1).astype(str).astype(object),
    )
