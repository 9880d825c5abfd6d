"""The output folder, in which results appear whole or not at all.

Its subfolder ``.gisnoise`` holds the lock, finished tiles, a run's results while they are being written,
and the manifest, which lists our files to tell them from the user's. Publishing moves the old results out
and the new ones in. The new manifest is written first under another name and renamed last, so a swap that
failed or was killed can always be undone.
"""

import errno
import hashlib
import json
import logging
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import TypedDict

import filelock

from gisnoise._common.diagnostics import first_few
from gisnoise._common.files import atomic_write
from gisnoise._common.i18n import Message, console_language, join_sentences
from gisnoise._output.gdal_paths import gdal_safe_folder
from gisnoise.errors import InputError, OutputError

logger = logging.getLogger(__name__)

RECORD = "run.json"
# The file by which each long command's results are known; the first that is there decides.
_MAIN_RESULTS = {"assess": "report.docx", "map": "contours.gpkg", "barrier": "barriers.gpkg"}


class Signature(TypedDict):
    """The size, time and hash of a file when we wrote it."""

    size: int
    mtime_ns: int
    sha256: str


Manifest = dict[str, Signature]
"""Signatures by path within the folder, with forward slashes."""


def file_hash(path: Path) -> str:
    """Return the SHA-256 of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def list_files(folder: Path) -> list[str]:
    """Return every file under the folder, named as in a manifest."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def file_signature(path: Path) -> Signature:
    """Flush the file to the disk, where a lack of space may only now show, and return its signature."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
    status = path.stat()
    return Signature(size=status.st_size, mtime_ns=status.st_mtime_ns, sha256=file_hash(path))


def is_unchanged(path: Path, signature: Signature) -> bool:
    """Return whether the file is still what we wrote. Copying changes times, so the content decides."""
    if not path.is_file() or (status := path.stat()).st_size != signature["size"]:
        return False
    return status.st_mtime_ns == signature["mtime_ns"] or file_hash(path) == signature["sha256"]


def read_manifest(path: Path) -> Manifest:
    """Read a manifest. A missing or damaged one lists nothing, so no user's file is taken for ours."""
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
    """Write the manifest, whole or not at all."""
    with atomic_write(path) as draft, draft.open("w", encoding="utf-8") as file:
        json.dump({"format": 1, "files": files}, file, indent=1)
        file.flush()
        os.fsync(file.fileno())


def _stays_inside(name: str) -> bool:
    paths = PurePosixPath(name), PureWindowsPath(name)
    return not any(path.anchor or ".." in path.parts for path in paths)


class OutputFolder:
    """A locked output folder. Write any files under `staging`, then `publish` them.

    Attributes
    ----------
    path
        The folder itself.
    staging
        Empty at first; what it holds in the end becomes the folder's results. Its path is one that
        pyogrio reads correctly, so it may lie elsewhere.
    tiles
        The tile cache, which is kept for the next run.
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
                    Message(
                        "{path} is an input, and a result would replace it. Choose another folder.",
                        path=target,
                    )
                )
            for parent in list(Path(name).parents)[:-1]:
                if (self.path / parent).exists() and not (self.path / parent).is_dir():
                    raise _overwrite_error(self.path / parent)
            if target.is_dir() or (target.exists() and not self._is_listed(target, name, ours)):
                raise _overwrite_error(target)
        for name in ours:
            _check_not_open(self.path / name)

    def stage(self, name: str) -> Path:
        """Return the path at which to write the result of that name, such as ``levels/day.tif``."""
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
        write_manifest(self._incoming, {name: file_signature(self._arriving / name) for name in names})
        for name in leaving:
            if is_unchanged(self.path / name, old[name]):
                _move(self.path / name, self._previous / name)
            else:
                _rename_edited(self.path / name)
        for name in names:
            _move(self._arriving / name, self.path / name)
        self._incoming.replace(self._manifest)
        stale = [name for name in leaving if name not in names]
        displaced = [command for command, main in _MAIN_RESULTS.items() if main in old and main not in names]
        if displaced and self._previous.exists():
            self._keep_previous(displaced[0])
        elif stale:
            _log(
                logging.INFO,
                Message(
                    "Removed earlier results that this run does not produce: {names}", names=first_few(stale)
                ),
            )
        self._remove_empty_folders(stale)

    def clean_up(self) -> None:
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
        """Move another command's results, with their record, into a subfolder that is then the user's."""
        target, count = self.path / f"earlier-{command}", 1
        while target.exists():
            count += 1
            target = self.path / f"earlier-{command}-{count}"
        shutil.move(self._previous, target)
        _log(
            logging.WARNING,
            Message(
                "This folder contained the results of `gisnoise {command}`. They are now in {path}.",
                command=command,
                path=target,
            ),
        )

    def _is_listed(self, target: Path, name: str, ours: Iterable[str]) -> bool:
        """Return whether `target` is one of our files. On Windows, ``Day.tif`` is also ``day.tif``."""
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
        if _can_lock(folder.lock_file.parent):
            _acquire(lock, path)
        else:
            warning = Message(
                "The drive of {path} cannot lock files. Start no other run there until this one ends.",
                path=path,
            )
            _log(logging.WARNING, warning)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise _output_error(error, path) from error
        raise InputError(
            Message(
                "Cannot write results into {path}: {cause}. Choose another folder.",
                path=path,
                cause=error.strerror or error,
            )
        ) from error
    try:
        try:
            folder.clean_up()
            with gdal_safe_folder(folder.staging) as folder.staging:
                yield folder
        finally:
            folder.clean_up()
    except OSError as error:
        raise _output_error(error, path) from error
    finally:
        lock.release()


def _log(level: int, message: Message) -> None:
    logger.log(level, message.render(console_language()))


def _can_lock(folder: Path) -> bool:
    """Try a file that nobody else knows, since filelock may take a drive without locks for a busy lock."""
    probe = folder / f"{uuid.uuid4().hex}.lock"
    try:
        with filelock.FileLock(probe, timeout=0):
            return True
    except (filelock.Timeout, NotImplementedError):
        return False
    except OSError as error:
        if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL):
            return False
        raise
    finally:
        with suppress(OSError):
            probe.unlink()


def _acquire(lock: filelock.BaseFileLock, path: Path) -> None:
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        _log(
            logging.INFO, Message("Another run is writing into {path}. Waiting for it to finish.", path=path)
        )
        lock.acquire()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _rename_edited(path: Path) -> None:
    count = 1
    while (target := path.with_stem(f"{path.stem}.edited-{count}")).exists():
        count += 1
    path.rename(target)
    _log(
        logging.WARNING,
        Message(
            "{path} was changed after gisnoise wrote it, so it is kept as {name}.",
            path=path,
            name=target.name,
        ),
    )


def _check_not_open(path: Path) -> None:
    if not path.is_file():
        return
    # SQLite would play the log of the old GeoPackage into the new one.
    log = path.with_name(path.name + "-wal")
    if log.exists():
        raise OutputError(
            Message(
                "{path} is open in another program, such as QGIS. Close it there and run again. "
                "If that program has crashed, delete {log}.",
                path=path,
                log=log.name,
            )
        )
    path.replace(path)  # Windows refuses this while the file is open.


def _overwrite_error(path: Path) -> InputError:
    return InputError(
        Message(
            "{path} was not written by gisnoise, and a result would replace it. "
            "Move it away, or choose another folder.",
            path=path,
        )
    )


def _output_error(error: OSError, folder: Path) -> OutputError:
    if isinstance(error, PermissionError):
        cause = Message(
            "{path} is open in another program, such as Excel or QGIS, or is read-only. "
            "Close it and run again.",
            path=error.filename or folder,
        )
    elif error.errno in (errno.ENOSPC, errno.EDQUOT):
        cause = Message("The disk that contains {path} is full. Free some space and run again.", path=folder)
    else:
        cause = Message(
            "Cannot write into {path}: {cause}. Check that the disk has room, and run again.",
            path=folder,
            cause=error,
        )
    outcome = Message("Earlier results are unchanged, and finished tiles will be reused.")
    return OutputError(join_sentences([cause, outcome]))
