import json
import tomllib
from pathlib import Path
from typing import Literal, get_args, get_origin

import jsonschema
import pytest
from click.testing import CliRunner

import gisnoise
from gisnoise._cli import main
from gisnoise._read.project import project_from_dict
from gisnoise._setup.schema import project_schema
from gisnoise.settings.vocabulary import choice_words
from tests.mapping.scenes import road

ROOT = Path(__file__).parents[2]
PROJECTS = sorted(
    path
    for folder in ("examples", "gisnoise/_setup/demo", "tests/compatibility/releases")
    for path in (ROOT / folder).rglob("*.toml")
)
SMALLEST = 'format = 1\nroads.file = "roads.shp"\n'


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft7Validator.check_schema(project_schema())
    return jsonschema.Draft7Validator(project_schema())


@pytest.mark.parametrize("path", PROJECTS, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_the_demo_the_examples_and_the_released_projects_fit(validator, path):
    validator.validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))


@pytest.mark.parametrize(
    ("line", "is_valid"),
    [
        ("crs = 4547", True),
        ('language = "中文"', True),
        ('method.standard = "HJ 2.4－２００９"', True),
        ('method.junctions = "是"', True),
        ('method.junctions = "yes"', True),
        ('method.cnossos.edition = "2015"', True),
        ("method.categories.bus = 2", True),
        ('grid.spacing = "5"', True),
        ("grid.bounds = [0, 0, 10, 10]", True),
        ('traffic.key = ["road", "highway"]', True),
        ('traffic.classes."大客车" = "中型车"', True),
        ("assessment.zone = 2", True),
        ('assessment.zone = "4A类"', True),
        ('assessment.grade = "二级"', True),
        ('assessment.strips = "否"', True),
        ('assessment.limits."2类".night = 45', True),
        ('measures.window_cost."II级" = 800', True),
        ('design = { roads = 104, prices = { "2.5" = 2000 } }', True),
        ('variants.a = { ban = "大型车", periods = "night", road = 104 }', True),
        ('variants.a.barriers = "walls.shp"', True),
        ("grid.spaceing = 5", False),
        ("grid.spacing = 0", False),
        ("grid.spacing = true", False),
        ('grid.spacing = "fine"', False),
        ("grid.tile = 20.5", False),
        ("grid.bounds = [0, 0, 10]", False),
        ('method.ground = "中型车"', False),
        ('method.standard = "hj2.4"', False),
        ('method.junctions = "often"', False),
        ('assessment.zone = "5"', False),
        ('variants.a.ban = "tractor"', False),
        ("variants.a.walls = [{ height = 3 }]", False),
    ],
)
def test_the_schema_and_the_reader_agree(validator, line, is_valid):
    values = tomllib.loads(SMALLEST + line)
    assert validator.is_valid(values) == is_valid
    if is_valid:
        project_from_dict(values)
    else:
        with pytest.raises(gisnoise.InputError):
            project_from_dict(values)


def test_every_word_for_a_choice_fits_and_every_key_is_described(validator):
    tables = validator.schema["definitions"]
    assert len(tables) > 20
    for table in tables:
        for key, field in getattr(gisnoise.settings, table).model_fields.items():
            own = validator.schema["definitions"][table]["properties"][key]
            assert own["description"] == field.description
            options = (field.annotation, *get_args(field.annotation))
            for option in (each for each in options if get_origin(each) is Literal):
                for word in (word for choice in get_args(option) for word in (choice, *choice_words(choice))):
                    assert get_origin(field.annotation) in (list, dict) or validator.evolve(
                        schema=own
                    ).is_valid(word)


def test_init_and_demo_link_a_schema_beside_the_project(tmp_path):
    road().to_file(tmp_path / "roads.gpkg")
    demo = gisnoise.write_demo(tmp_path / "demo")
    new = gisnoise.init_project(tmp_path / "roads.gpkg", output=tmp_path / "new", years=[2030], language="zh")
    for project in (demo, demo.with_name("construction.toml"), new):
        text = project.read_text(encoding="utf-8")
        directive, link = text.splitlines()[0].split()
        assert directive == "#:schema"
        jsonschema.validate(tomllib.loads(text), json.loads((project.parent / link).read_text("utf-8")))


def test_the_command_writes_it(tmp_path):
    assert CliRunner().invoke(main, ["schema", "-o", str(tmp_path)]).exit_code == 0
    assert json.loads((tmp_path / "gisnoise.schema.json").read_text("utf-8")) == project_schema()
