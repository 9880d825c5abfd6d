"""Run the outside test suites and Lorient, and print our levels minus the references as Markdown tables.

Run `python scripts/validate_suites.py`, with `--write` to replace the tables in docs/validation.md. Names
such as `T08 TC16 iso17534-3 lorient` choose what to run. The exit status is 1 if a tolerance is exceeded.
"""

import argparse
import logging
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.propagation import suites  # noqa: E402

PAGE = ROOT / "docs" / "validation.md"
START, END = "<!-- validate_suites.py: start -->", "<!-- validate_suites.py: end -->"
TITLES = {
    "test20": "RLS-19 against TEST-20",
    "iso17534-3": "ISO 9613-2 against ISO/TR 17534-3",
    "iso17534-4": "CNOSSOS-EU against ISO/TR 17534-4",
}


def row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def heading(title: str, *columns: object) -> list[str]:
    print("\n".join(lines := ["", f"### {title}", "", row(*columns), "|---" * len(columns) + "|"]))
    return lines


def marked(error: float, tolerance: float) -> str:
    """Return an error [dB], in bold if it is missing or exceeds the tolerance."""
    text = f"{round(error, 2) + 0.0:+.2f}"
    return text if abs(error) <= tolerance else f"**{text}**"


def suite_table(suite: str, files: list[Path], folder: Path) -> list[str]:
    bands = [] if suite == "test20" else [f"{band} Hz" for band in suites.BANDS]
    lines, notes = heading(TITLES[suite], "Case", "Scene", "Reference, dB(A)", "Error, dB", *bands), []
    for case in map(suites.read_case, files):
        errors = suites.run_case(case, folder)
        disputed, reason = suites.DISPUTED.get(case["id"], ((), ""))
        by_band = [
            f"({error:+.2f})" if band in disputed else marked(error, suites.BAND_TOLERANCE)
            for band, error in errors.bands.items()
        ]
        totals = ", ".join(marked(error, suites.total_tolerance(case)) for error in errors.total)
        lines.append(
            row(case["id"], case["title"], ", ".join(f"{x:.2f}" for x in errors.expected), totals, *by_band)
        )
        print(lines[-1], flush=True)
        notes += ["", f"In brackets, {case['id']}: {reason}."] * bool(reason)
    return lines + notes


def lorient_table(shared: Path) -> list[str]:
    columns = ("Ground", "Reflection order", "Mean, dB", "SD", "95 % within", "Lowest", "Highest")
    lines = heading("CNOSSOS-EU against NoiseModelling in Lorient", *columns)
    for column, (has_zones, order, tolerance) in suites.LORIENT.items():
        error = suites.run_lorient(shared, column).total
        within = marked(np.quantile(np.abs(error), 0.95), tolerance).replace("+", "")
        spread = (
            f"{error.mean():+.2f}",
            f"{error.std():.2f}",
            within,
            f"{error.min():+.2f}",
            f"{error.max():+.2f}",
        )
        lines.append(row("zones" if has_zones else "hard", order, *spread))
        print(lines[-1], flush=True)
    return lines


def write_page(tables: str) -> None:
    """Replace the text between the two markers, or add a section with them at the end."""
    page = PAGE.read_text(encoding="utf-8")
    if START not in page:
        page += f"\n## Outside test suites\n\n{START}\n{END}\n"
    block = f"{START}\n{tables}\n\n{END}"
    PAGE.write_text(re.sub(f"{START}.*{END}", lambda _: block, page, flags=re.DOTALL), encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="cases, suites or lorient; by default all")
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    parser.add_argument("--write", action="store_true", help="replace the tables in docs/validation.md")
    arguments = parser.parse_args()
    names = set(arguments.names)
    if arguments.write and names:
        parser.error("--write needs every case, so give no names.")
    logging.getLogger("gisnoise").setLevel(logging.ERROR)
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for suite in suites.SUITES:
            files = suites.case_files(arguments.shared / "reference", suite)
            if chosen := [path for path in files if not names or names & {suite, path.stem}]:
                lines += suite_table(suite, chosen, Path(folder))
    if "lorient" in names or (lines and not names):
        lines += lorient_table(arguments.shared)
    if not lines:
        parser.error(f"found no such cases in {arguments.shared / 'reference'}.")
    if arguments.write:
        write_page("\n".join(lines))
    return int(any("**" in line for line in lines))


if __name__ == "__main__":
    sys.exit(main())
