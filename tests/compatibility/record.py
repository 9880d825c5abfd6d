"""Record what a release promises, for the tests beside this file to hold later versions to.

At the release's commit, copy the latest `releases/*/projects` to `releases/VERSION/projects`, and add the
new tables and keys to those projects. Then run, from the repository's root:

    python -m tests.compatibility.record

Never record a release again from later code: its files are the promise. A new case in `runs.py` counts
from the next release that is recorded, and an existing case stays as it is.
"""

import hashlib
import json
import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import gisnoise
from tests.compatibility import interface, runs

SURROUNDINGS = [
    *("angle", "length", "equivalent", "soft_share", "barrier_distance", "barrier_height"),
    *("street_height", "street_width", "junction_distance", "facade", "opposite_share"),
]


def write_json(path, data):
    """Write it indented, with each innermost list or table on one line where that is short."""

    def one_line(match):
        line = re.sub(r"\n\s*", " ", match[0])
        return line if len(line) < 400 and (line[0] == "[" or len(line) < 110) else match[0]

    text = re.sub(r"[\[{]\n[^\[\]{}]*[\]}]", one_line, json.dumps(data, ensure_ascii=False, indent=1))
    path.write_text(text + "\n", encoding="utf-8")


def record_output_folder(projects, target):
    """Keep a small output folder, with a file of the user's and without this machine's paths."""
    output = projects / "kept"
    gisnoise.map_noise(projects / "small.toml", output, draw_sheets=False)
    (output / "notes.txt").write_bytes(b"The user's own notes.\n")
    record, manifest = output / "run.json", output / ".gisnoise" / "manifest.json"
    content = runs.without_folder(record.read_text(encoding="utf-8"), projects).encode()
    record.write_bytes(content)
    # Without a new checksum, the record would count as edited by the user.
    listed = json.loads(manifest.read_text(encoding="utf-8"))
    listed["files"]["run.json"] |= {"size": len(content), "sha256": hashlib.sha256(content).hexdigest()}
    manifest.write_text(json.dumps(listed, indent=1), encoding="utf-8")
    shutil.copytree(output, target)


def record(release, scratch):
    """Write all of a release's files from the gisnoise that is imported."""

    def copy(name):
        return shutil.copytree(release / "projects", scratch / name)

    projects = copy("projects")
    settings = runs.settings_of(projects / "defaults.toml", scratch / "defaults")
    keywords = {}
    for name, facts in (names := interface.describe_names()).items():
        if "settings" in facts.get("signature", {}):
            keywords[name] = [*settings, *(SURROUNDINGS if name in ("profile", "compare") else [])]
    levels = {
        path.name: runs.receiver_levels(gisnoise.point_levels(path))
        for path in sorted(projects.glob("*.toml"))
        if path.name != "defaults.toml"
    }
    cases = {case: runs.run_case(case, copy(f"case-{number}")) for number, case in enumerate(runs.CASES)}
    write_json(release / "names.json", names)
    write_json(release / "keywords.json", keywords)
    write_json(release / "commands.json", interface.describe_command(interface.main_command()))
    write_json(release / "settings.json", settings)
    write_json(release / "levels.json", levels)
    write_json(release / "results.json", cases)
    record_output_folder(projects, release / "output")


if __name__ == "__main__":
    folder = Path(__file__).parent / "releases" / gisnoise.__version__
    if (folder / "output").exists():
        sys.exit(f"{folder} is already recorded. Give the new release a version of its own.")
    with TemporaryDirectory() as temporary:
        record(folder, Path(temporary).resolve())
