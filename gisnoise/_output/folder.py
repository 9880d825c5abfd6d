"""The list of the files that we wrote into a folder, by which we tell them from the user's.

The output folder, in which results appear whole or not at all.

Its subfolder ``.gisnoise`` holds the lock, the manifest, finished tiles, and a run's results while they
are being written. Publishing moves the old results out and the new ones in. The new manifest is written
first under another name and renamed last, so a swap that failed or was killed can always be undone.
"""

import errno
import hashlib
import json
import logging
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import TypedDict

import filelock

from gisnoise._common.diagnostics import first_few
from gisnoise._output.gdal_paths import plain_folder
from gisnoise.errors import InputError, OutputError


class Signature(TypedDict):
    """A file as we left it."""

    size: int
    mtime_ns: int
    sha256: str


Manifest = dict[str, Signature]
"""By path within the folder, with forward slashes."""


def file_hash(path: Path) -> str:
    """SHA-256 of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def list_files(folder: Path) -> list[str]:
    """Every file under the folder, as a manifest names it."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def sign(path: Path) -> Signature:
    """Force the file on to the disk, where a lack of space may only now show, and describe it."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
    status = path.stat()
    return Signature(size=status.st_size, mtime_ns=status.st_mtime_ns, sha256=file_hash(path))


def is_unchanged(path: Path, signature: Signature) -> bool:
    """Whether the file is still what we wrote. Copying a folder changes times, so the content decides."""
    if not path.is_file() or (status := path.stat()).st_size != signature["size"]:
        return False
    return status.st_mtime_ns == signature["mtime_ns"] or file_hash(path) == signature["sha256"]


def read_manifest(path: Path) -> Manifest:
    """A missing or damaged manifest lists nothing, so that no file is taken for ours by mistake."""
    try:
        files = json.loads(path.read_text(encoding="utf-8"))["files"]
        return {
            name: Signature(size=entry["size"], mtime_ns=entry["mtime_ns"], sha256=entry["sha256"])
            for name, entry in files.items()
            if _stays_inside(name)
        }
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def write_manifest(path: Path, files: Manifest) -> None:
    """Write it whole or not at all."""
    part = path.with_suffix(".part")
    with part.open("w", encoding="utf-8") as file:
        json.dump({"format": 1, "files": files}, file, indent=1)
        file.flush()
        os.fsync(file.fileno())
    part.replace(path)


def _stays_inside(name: str) -> bool:
    paths = PurePosixPath(name), PureWindowsPath(name)
    return not any(path.anchor or ".." in path.parts for path in paths)


logger = logging.getLogger(__name__)

RECORD = "run.json"
# The file by which each long command's results are known; the first that is there decides.
_MAIN_RESULTS = {"assess": "report.docx", "map": "contours.gpkg", "barrier": "barriers.gpkg"}


class OutputFolder:
    """A locked output folder. Write any files under `staging`, then `publish` them.

    Attributes
    ----------
    path
        The folder itself.
    staging
        Empty at first; what it holds in the end becomes the folder's results. Its path is one that
        pyogrio reads rightly, so it may lie elsewhere.
    tiles
        Outlasts the run, for the next to reuse.
    """

    def __init__(self, path: Path, inputs: Iterable[Path]) -> None:
        self.path = path
        own = path / ".gisnoise"
        self.tiles, self._arriving, self._previous = own / "tiles", own / "staging", own / "previous"
        self.staging, self.lock_file = self._arriving, own / "lock"
        self._manifest, self._incoming = own / "manifest.json", own / "incoming.json"
        self._inputs = {file.resolve() for file in inputs}

    def claim(self, names: Iterable[str]) -> None:
        """Fail now, before a long computation, if results of these names could not be published."""
        ours = read_manifest(self._manifest)
        for name in names:
            target = self.path / name
            if target.resolve() in self._inputs:
                raise InputError(
                    f"{target} is an input, and a result would replace it. Choose another folder."
                )
            for parent in list(Path(name).parents)[:-1]:
                if (self.path / parent).exists() and not (self.path / parent).is_dir():
                    raise _in_the_way(self.path / parent)
            if target.is_dir() or (target.exists() and not self._is_listed(target, name, ours)):
                raise _in_the_way(target)
        for name in ours:
            _check_not_open(self.path / name)

    def stage(self, name: str) -> Path:
        """Where to write the result of that name, such as ``levels/day.tif``."""
        path = self.staging / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def publish(self) -> None:
        """Replace all earlier results with the staged files. One that the user has edited is renamed.

        Those of another command, which this run does not make again, move into a subfolder.
        """
        if self.staging != self._arriving:
            shutil.copytree(self.staging, self._arriving, copy_function=shutil.copyfile)
        # The record leaves first and arrives last: where it stands, the results beside it are whole.
        names = sorted(list_files(self._arriving), key=lambda name: name == RECORD)
        self.claim(names)
        old = read_manifest(self._manifest)
        leaving = [
            name
            for name in sorted(old, key=lambda name: name != RECORD)
            if (self.path / name).is_file() and (self.path / name).resolve() not in self._inputs
        ]
        write_manifest(self._incoming, {name: sign(self._arriving / name) for name in names})
        for name in leaving:
            if is_unchanged(self.path / name, old[name]):
                _move(self.path / name, self._previous / name)
            else:
                _set_aside(self.path / name)
        for name in names:
            _move(self._arriving / name, self.path / name)
        self._incoming.replace(self._manifest)
        stale = [name for name in leaving if name not in names]
        displaced = [command for command, main in _MAIN_RESULTS.items() if main in old and main not in names]
        if displaced and self._previous.exists():
            self._keep_previous(displaced[0])
        elif stale:
            logger.info("Removed earlier results that this run does not make: %s", first_few(stale))
        self._remove_empty_folders(stale)

    def tidy(self) -> None:
        """Undo a swap that did not finish, and drop whatever was staged."""
        if self._incoming.exists():
            arrived = read_manifest(self._incoming)
            for name, signature in arrived.items():
                if not (self._arriving / name).exists() and is_unchanged(self.path / name, signature):
                    _move(self.path / name, self._arriving / name)
            for name in sorted(list_files(self._previous), key=lambda name: name == RECORD):
                if not (self.path / name).exists():
                    _move(self._previous / name, self.path / name)
            self._incoming.unlink()
            self._remove_empty_folders(arrived)
        for folder in (self._arriving, self._previous):
            shutil.rmtree(folder, ignore_errors=True)

    def _keep_previous(self, command: str) -> None:
        """They stay together, with their own record, and from now on count as the user's."""
        target, count = self.path / f"earlier-{command}", 1
        while target.exists():
            count += 1
            target = self.path / f"earlier-{command}-{count}"
        shutil.move(self._previous, target)
        logger.warning("This folder held the results of `gisnoise %s`. They are now in %s.", command, target)

    def _is_listed(self, target: Path, name: str, ours: Iterable[str]) -> bool:
        """On Windows, our ``Day.tif`` also answers to ``day.tif``."""
        namesakes = (self.path / other for other in ours if other.casefold() == name.casefold())
        return any(other.exists() and other.samefile(target) for other in namesakes)

    def _remove_empty_folders(self, names: Iterable[str]) -> None:
        for name in names:
            for parent in list(Path(name).parents)[:-1]:
                with suppress(OSError):
                    (self.path / parent).rmdir()


@contextmanager
def open_output(path: Path, *, inputs: Iterable[Path] = ()) -> Iterator[OutputFolder]:
    """Make and lock the folder, waiting for any other run in it. `inputs` are never moved or replaced.

    An `OSError` inside the block leaves the earlier results whole, and becomes an `OutputError`.
    """
    folder = OutputFolder(Path(path).absolute(), inputs)
    lock = filelock.FileLock(folder.lock_file)
    try:
        folder.lock_file.parent.mkdir(parents=True, exist_ok=True)
        _acquire(lock, path)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise _output_error(error, path) from error
        raise InputError(
            f"Cannot write results into {path}: {error.strerror or error}. Choose another folder."
        ) from error
    try:
        try:
            folder.tidy()
            with plain_folder(folder.staging) as folder.staging:
                yield folder
        finally:
            folder.tidy()
    except OSError as error:
        raise _output_error(error, path) from error
    finally:
        lock.release()


def _acquire(lock: filelock.BaseFileLock, path: Path) -> None:
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        logger.info("Another run is writing into %s. Waiting for it to finish.", path)
        lock.acquire()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _set_aside(path: Path) -> None:
    count = 1
    while (target := path.with_stem(f"{path.stem}.edited-{count}")).exists():
        count += 1
    path.rename(target)
    logger.warning("%s was changed after gisnoise wrote it, so it is kept as %s.", path, target.name)


def _check_not_open(path: Path) -> None:
    if not path.is_file():
        return
    # SQLite would play the log of the old GeoPackage into the new one.
    log = path.with_name(path.name + "-wal")
    if log.exists():
        raise OutputError(
            f"{path} is open in another program, such as QGIS. Close it there and run again. "
            f"If that program has crashed, delete {log.name}."
        )
    path.replace(path)  # Windows refuses this while the file is open.


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f"{path} was not written by gisnoise, and a result would replace it. "
        "Move it away, or choose another folder."
    )


def _output_error(error: OSError, folder: Path) -> OutputError:
    if isinstance(error, PermissionError):
        cause = (
            f"{error.filename or folder} is open in another program, such as Excel or QGIS, or is read-only. "
            "Close it and run again."
        )
    elif error.errno in (errno.ENOSPC, errno.EDQUOT):
        cause = f"The disk that holds {folder} is full. Free some space and run again."
    else:
        cause = f"Cannot write into {folder}: {error}. Check that the disk has room, and run again."
    return OutputError(f"{cause} Earlier results are untouched, and finished tiles will be reused.")
