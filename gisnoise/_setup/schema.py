"""The JSON Schema of the project file, with which editors complete and check it.

It is generated from `gisnoise.settings`, and accepts every spelling that the reader does. Rules between keys
are left to the reader.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from gisnoise._common.i18n import Message, language_scope
from gisnoise.errors import OutputError
from gisnoise.settings.project import Project
from gisnoise.settings.vocabulary import choice_words

SCHEMA_FILE = "gisnoise.schema.json"
DIRECTIVE = f"#:schema ./{SCHEMA_FILE}"

_FULL_WIDTH_OFFSET = 0xFEE0
_IGNORED = r"[\s_＿－-]*"  # See `translate_choice`.
# What pydantic reads as a boolean or a number.
_BOOLEAN_TEXTS = ("true", "false", "yes", "no", "on", "off", "t", "f", "y", "n", "0", "1")
_NUMBER = r"^\s*[+-]?(\d[\d_]*\.?\d*|\.\d+)([eE][+-]?\d+)?\s*$"
_WHOLE_NUMBER = r"^\s*[+-]?\d[\d_]*(\.0*)?\s*$"


@language_scope
def write_schema(output: Path | str = ".") -> Path:
    """Write the JSON Schema of the project file, for editors that complete and check TOML.

    `init_project` and `write_demo` do this for you. To link another project, put the schema beside it, and
    make ``#:schema ./gisnoise.schema.json`` its first line. Write the schema again after an upgrade.

    Parameters
    ----------
    output : path
        A folder for ``gisnoise.schema.json``, or the name of a ``.json`` file.

    Returns
    -------
    pathlib.Path
        The schema's file.

    Raises
    ------
    OutputError
        If the file cannot be written.

    Examples
    --------
    >>> import json
    >>> import gisnoise
    >>> schema = json.loads(gisnoise.write_schema().read_text(encoding="utf-8"))
    >>> schema["required"]
    ['format']
    """
    path = Path(output) if Path(output).suffix.lower() == ".json" else Path(output) / SCHEMA_FILE
    text = json.dumps(project_schema(), ensure_ascii=False, indent=1) + "\n"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise OutputError(
            Message("Cannot write {path}: {reason}.", path=path, reason=error.strerror)
        ) from error
    return path


def project_schema() -> dict[str, Any]:
    """Return the schema in draft 7, which most editors read."""
    schema = Project.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_TomlSchema)
    definitions = schema.pop("$defs")
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **schema,
        "title": "gisnoise project",
        "definitions": definitions,
    }


class _TomlSchema(GenerateJsonSchema):
    """Pydantic's generator, for TOML (which has no null) and for the other spellings of values."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().default_schema(schema)
        return {key: value for key, value in found.items() if (key, value) != ("default", None)}

    def literal_schema(self, schema: Any) -> JsonSchemaValue:
        # Editors offer the values of the enum, and accept those that match the pattern too.
        return {"anyOf": [{"enum": schema["expected"]}, *_spellings(schema["expected"])]}

    def bool_schema(self, schema: Any) -> JsonSchemaValue:
        whole = {"type": "integer", "minimum": 0, "maximum": 1}
        return {"anyOf": [{"type": "boolean"}, whole, *_spellings([True, False], *_BOOLEAN_TEXTS)]}

    def float_schema(self, schema: Any) -> JsonSchemaValue:
        return super().float_schema(schema) | {"type": ["number", "string"], "pattern": _NUMBER}

    def int_schema(self, schema: Any) -> JsonSchemaValue:
        return super().int_schema(schema) | {"type": ["integer", "string"], "pattern": _WHOLE_NUMBER}

    def tuple_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().tuple_schema(schema)
        return {"items" if key == "prefixItems" else key: value for key, value in found.items()}

    def dict_schema(self, schema: Any) -> JsonSchemaValue:
        values = self.generate_inner(schema["values_schema"])
        return {"type": "object", "additionalProperties": values}


def _spellings(choices: Iterable[object], *others: str) -> list[JsonSchemaValue]:
    """Return the schema, if any, of the words for `choices` in any case, width and spacing."""
    words = [*(word for choice in choices for word in choice_words(choice)), *others]
    pattern = "|".join(_IGNORED.join(map(_any_form, re.sub(_IGNORED, "", word))) for word in words)
    return [{"type": "string", "pattern": f"^{_IGNORED}({pattern}){_IGNORED}$"}] if words else []


def _any_form(character: str) -> str:
    if not character.isascii():
        return character
    cases = dict.fromkeys(character.lower() + character.upper())
    return f"[{''.join(cases)}{''.join(chr(ord(each) + _FULL_WIDTH_OFFSET) for each in cases)}]"
