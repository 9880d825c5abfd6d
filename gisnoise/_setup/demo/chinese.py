"""The demo in Chinese. Only the project files are kept twice: the data is translated as it is written."""

import csv
import io
import sqlite3
from contextlib import closing
from pathlib import Path

# The names of places and machines are in the layers' column `name_zh`. These are all other words.
_WORDS = {
    "road": "道路名称",
    "year": "特征年",
    "period": "时段",
    "small": "小型车（辆/h）",
    "medium": "中型车（辆/h）",
    "large": "大型车（辆/h）",
    "speed": "车速（km/h）",
    "day": "昼间",
    "night": "夜间",
    "number": "测点编号",
    "name": "测点名称",
    "zone": "功能区",
    "type": "监测类型",
    "chainage": "桩号",
    "side": "方位",
    "to_centreline": "距中心线（m）",
    "date": "监测日期",
    "background": "背景",
    "left": "左侧",
    "right": "右侧",
    "dwelling": "住宅",
    "school": "学校",
    "boarding_school": "寄宿学校",
    "hospital": "医院",
    "care_home": "养老院",
    "earthworks": "土方施工",
    "concreting": "混凝土浇筑",
    "earthworks; concreting": "土方施工; 混凝土浇筑",
    "excavator": "挖掘机",
    "loader": "装载机",
    "lorry": "运输车",
    "concrete mixer": "混凝土搅拌机",
}
_NAMED_LAYERS = ("receivers", "areas", "sources", "site_boundary")
_OTHER_TEXTS = (("buildings", "name"), ("receivers", "use"), ("sources", "phase"), ("sources", "equipment"))


def in_chinese(files: dict[str, bytes]) -> dict[str, bytes]:
    """Return the Chinese content of each of the demo's files, from the English."""
    site, words = _translate_site(files["site.gpkg"])
    tables = {name: _translate_table(files[name], words) for name in files if name.endswith(".csv")}
    projects = {path.name: path.read_bytes() for path in Path(__file__).with_name("zh").glob("*.toml")}
    return files | tables | projects | {"site.gpkg": site}


def _translate_site(content: bytes) -> tuple[bytes, dict[str, str]]:
    """Return the GeoPackage and all translations. Unlike GDAL, SQLite gives the same bytes each time."""
    words = dict(_WORDS)
    with closing(sqlite3.connect(":memory:")) as site:
        site.deserialize(content)
        for layer in _NAMED_LAYERS:
            words.update(site.execute(f"SELECT name, name_zh FROM {layer}"))
            site.execute(f"UPDATE {layer} SET name = name_zh")
            site.execute(f"ALTER TABLE {layer} DROP COLUMN name_zh")
        site.create_function("chinese", 1, lambda text: words.get(text, text))
        for layer, column in _OTHER_TEXTS:
            site.execute(f"UPDATE {layer} SET {column} = chinese({column})")
        site.commit()
        return site.serialize(), words


def _translate_table(content: bytes, words: dict[str, str]) -> bytes:
    rows = csv.reader(content.decode().splitlines())
    text = io.StringIO()
    csv.writer(text).writerows([words.get(cell, cell) for cell in row] for row in rows)
    # Excel reads Chinese only after a byte order mark.
    return text.getvalue().encode("utf-8-sig")
