"""This module unpacks zip archives."""

import re
import shutil
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from gisnoise._common.i18n import Message
from gisnoise._read import limits
from gisnoise.errors import InputError

_UTF8_NAME = 0x800


def unzip(path: Path, folder: Path) -> None:
    """Unpack an archive into `folder`, and nowhere else. zipfile stops each member at its declared size."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            size = sum(member.file_size for member in members)
            if size > limits.MAX_UNZIPPED_BYTES or len(members) > limits.MAX_ZIPPED_FILES:
                message = Message(
                    "{path} unpacks to {size:,.0f} MB in {count:,} files; the limit is {limit:,.0f} MB in "
                    "{max_files:,} files. Unzip it yourself, and name the file that is needed.",
                    path=path,
                    size=size / 1000000.0,
                    count=len(members),
                    limit=limits.MAX_UNZIPPED_BYTES / 1000000.0,
                    max_files=limits.MAX_ZIPPED_FILES,
                )
                raise InputError(message)
            for member in members:
                parts = _path_parts(member)
                if parts and parts[0] != "__MACOSX" and not parts[-1].startswith("._"):
                    target = folder.joinpath(*parts)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(member) as source, target.open("wb") as copy:
                        shutil.copyfileobj(source, copy)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, OSError, EOFError) as error:
        message = Message("{path} cannot be unzipped ({error}). Unzip it yourself.", path=path, error=error)
        raise InputError(message) from None


def _path_parts(member: zipfile.ZipInfo) -> list[str]:
    """Return the components of a member's path, decoded and made safe as file names."""
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:
        # Windows writes names in its own code page without saying so.
        for encoding in ("utf-8", "gb18030"):
            with suppress(UnicodeError):
                name = name.encode("cp437").decode(encoding)
                break
    return [re.sub(r'[:*?"<>|!#;]', "_", part) for part in re.split(r"[/\\]", name) if part.strip(". ")]
