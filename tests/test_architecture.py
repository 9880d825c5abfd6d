"""The rules of docs/architecture.md, for every import, also inside functions."""

import ast
import re
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from gisnoise._common.choices import FOREIGN_MODELS, STANDARDS
from gisnoise._emission.registry import MODELS

ROOT = Path(__file__).resolve().parents[1]
PLUGIN = "_qgis_plugin"
KERNELS = "gisnoise._propagation.kernels"


class Import(NamedTuple):
    place: str
    importer: str
    path: list[str]

    @property
    def target(self):
        """Our package, or None for a library."""
        return [*self.path, "__init__"][1] if self.path[0] == "gisnoise" else None


@pytest.fixture(scope="module")
def imports():
    found = []
    for file in sorted((ROOT / "gisnoise").rglob("*.py")):
        parts = file.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            base = []
            if isinstance(node, ast.ImportFrom):
                if node.level and parts[1] == PLUGIN:
                    continue
                base = [*parts[: -node.level], *(node.module.split(".") if node.module else [])]
            place = f"{'/'.join(parts)}.py:{node.lineno}"
            found += [Import(place, parts[1], [*base, *alias.name.split(".")]) for alias in node.names]
    return found


@pytest.fixture(scope="module")
def order():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page[page.index("| Package |") :].split("\n\n")[0]
    rows = enumerate(table.splitlines())
    return {name: number for number, row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])}


def test_the_table_lists_every_package(order):
    present = {
        path.stem
        for path in (ROOT / "gisnoise").iterdir()
        if path.suffix == ".py" or (path / "__init__.py").is_file()
    }
    assert sorted(order) == sorted(present - {"__init__", "__main__", PLUGIN})


def test_imports_run_one_way(imports, order):
    rank = order | {name: 100 + place for place, name in enumerate(["__init__", "__main__", PLUGIN])}
    ours = [each for each in imports if each.target]
    assert ours
    assert [each.place for each in ours if rank.get(each.target, 999) > rank[each.importer]] == []


@pytest.mark.parametrize(
    ("package", "allowed"),
    [
        ("equations", {"equations", "numpy"}),
        ("_compiler", {"_compiler", "numba", "llvmlite"}),
        (PLUGIN, {"qgis", "processing"}),
    ],
)
def test_a_package_that_stands_alone_imports_nothing_else(imports, package, allowed):
    used = {each.target or each.path[0] for each in imports if each.importer == package}
    assert used - sys.stdlib_module_names <= allowed


def test_the_kernels_import_only_what_their_cache_is_keyed_on(imports):
    used = {".".join(each.path[:3]) for each in imports if "/kernels/" in each.place}
    keyed = ("gisnoise.equations", "gisnoise._compiler", KERNELS)
    outside = {name.split(".")[0] for name in used if not name.startswith(keyed)}
    assert used
    assert outside - sys.stdlib_module_names <= {"numpy", "numba", "llvmlite"}


def test_only_the_engine_sees_the_kernels(imports):
    users = {each.importer for each in imports if ".".join(each.path).startswith(KERNELS)}
    assert users == {"_propagation"}
    sources = (file for file in (ROOT / "gisnoise").rglob("*.py") if "_propagation" not in file.parts)
    private = re.compile(r"scene\.(arrays|point_sources|strips|earthworks)\b")
    assert [file for file in sources if private.search(file.read_text(encoding="utf-8"))] == []


def test_paths_know_no_method(imports):
    assert [
        each.place for each in imports if "/kernels/paths/" in each.place and "methods" in each.path
    ] == []


def test_an_underscore_name_stays_in_its_module(imports):
    private = [
        each.place for each in imports if each.target and any(re.match("_[^_]", n) for n in each.path[2:])
    ]
    assert private == []


def test_every_method_on_offer_has_a_model():
    assert sorted(MODELS) == sorted([*STANDARDS, *FOREIGN_MODELS])
