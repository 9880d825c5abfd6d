"""The styles that a GeoPackage's layers bring along into QGIS."""

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from gisnoise._products.qgis.styles import Look, style_file

_STYLE_TABLE = """
CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
)"""
_STYLE_ENTRY = """
INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"""
_STYLE_ROW = """
INSERT INTO layer_styles
    (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault)
VALUES ('', '', ?, 'geom', 'gisnoise', ?, 1)"""


def embed_styles(path: Path, looks: Mapping[str, Look]) -> None:
    """Make each look the default of the layer of that name, and index the layers that hold scenarios."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(_STYLE_TABLE)
            database.execute(_STYLE_ENTRY)
            for name, look in looks.items():
                database.execute(_STYLE_ROW, [name, style_file(look)])
                if any(column[1] == "scenario" for column in database.execute(f"PRAGMA table_info({name})")):
                    database.execute(f"CREATE INDEX {name}_scenario ON {name} (scenario)")
    except sqlite3.OperationalError as error:
        raise OSError(f"{path.name}: {error}") from error
