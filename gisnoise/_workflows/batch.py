"""Many maps in one run, each in a folder of its own. One failure does not stop the rest."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from gisnoise._levels.cluster import connect
from gisnoise._products.folder import open_output
from gisnoise._products.names import safe_file_names
from gisnoise._products.tables import write_csv
from gisnoise._progress import Progress
from gisnoise._workflows.job import Job, Run, load_job
from gisnoise._workflows.map import run_map
from gisnoise.errors import GisnoiseError, InputError

logger = logging.getLogger(__name__)

SUMMARY = "batch.csv"
DONE, BAD_INPUT, FAILED = "done", "bad input", "failed"


@dataclass(frozen=True)
class Item:
    """One map of a batch. Its input is read only when its turn comes."""

    name: str
    load: Callable[[Run], Job]


def project_items(files: Iterable[Path], settings: Mapping[str, Any]) -> list[Item]:
    """One for each project file, named after the file, or after its folder if it is a ``project.toml``."""
    paths = dict.fromkeys((file / "project.toml" if file.is_dir() else file).resolve() for file in files)
    names = [path.parent.name if path.stem == "project" else path.stem for path in paths]
    names = [
        f"{path.parent.name}_{name}" if names.count(name) > 1 and path.stem != "project" else name
        for name, path in zip(names, paths, strict=True)
    ]
    return [Item(name, partial(load_job, path, settings)) for name, path in zip(names, paths, strict=True)]


def run_batch(items: Sequence[Item], output: Path, like: Run, *, sheets: bool) -> pd.DataFrame:
    """Map the items in turn, each with the threads, scheduler and progress of `like`; give the summary."""
    with open_output(output) as folder, connect(like.scheduler):
        folder.claim([SUMMARY])
    names = _distinct([SUMMARY, *(item.name for item in items)])
    stems = safe_file_names(names)
    rows = []
    for number, item in enumerate(items, 1):
        logger.info("[%d/%d] %s", number, len(items), item.name)
        run = Run(like.threads, like.scheduler, partial(_report, like.progress, item.name))
        row = {"name": item.name, "folder": stems[names[number]]}
        rows.append(row | _attempt(item, run, output / row["folder"], sheets))
    columns = ["name", "status", "receivers", "warnings", "seconds", "folder", "method", "message"]
    summary = pd.DataFrame(rows, columns=columns).astype({"receivers": "Int64"})
    with open_output(output) as folder:
        write_csv(folder.stage(SUMMARY), summary)
        folder.publish()
    return summary


def _distinct(names: Iterable[str]) -> list[str]:
    """Two items may share a name, but never a folder."""
    taken: dict[str, None] = {}
    for name in names:
        numbered = (name if number == 1 else f"{name}_{number}" for number in count(1))
        taken[next(each for each in numbered if each not in taken)] = None
    return list(taken)


def _attempt(item: Item, run: Run, output: Path, sheets: bool) -> dict[str, Any]:
    try:
        _, record = run_map(item.load(run), output, sheets=sheets)
        outcome = {
            "status": DONE,
            "receivers": record["receivers"],
            "method": record["method"],
            "message": "",
        }
    except Exception as error:  # Whatever it is, the other maps are still wanted.
        message = str(error) if isinstance(error, GisnoiseError) else f"{type(error).__name__}: {error}"
        logger.error("%s: %s", item.name, message, exc_info=not isinstance(error, GisnoiseError))
        outcome = {
            "status": BAD_INPUT if isinstance(error, InputError) else FAILED,
            "method": "",
            "message": message,
        }
    return outcome | {"warnings": len(run.findings.warnings), "seconds": time.perf_counter() - run.started}


def _report(progress: Progress, name: str, stage: str, done: int, total: int) -> None:
    progress(f"{name}: {stage}", done, total)
