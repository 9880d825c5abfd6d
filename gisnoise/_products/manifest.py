"""The list of the files that we wrote into a folder, by which we tell them from the user's."""

import hashlib
import json
import os
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import TypedDict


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
