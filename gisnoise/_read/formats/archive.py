"""Zip archives."""

import re
import shutil
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from gisnoise._read import limits
from gisnoise.errors import InputError

_UTF8_NAME = 0x800


def unzip(path: Path, folder: Path) -> None:
    """Unpack into `folder`, and nowhere else. zipfile stops each member at its declared size."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            size = sum(member.file_size for member in members)
            if size > limits.MAX_UNZIPPED_BYTES or len(members) > limits.MAX_ZIPPED_FILES:
                raise InputError(
                    f"{path} unpacks to {size / 1e6:,.0f} MB in {len(members):,} files; the limit is "
                    f"{limits.MAX_UNZIPPED_BYTES / 1e6:,.0f} MB in {limits.MAX_ZIPPED_FILES:,} files. "
                    "Unzip it yourself, and name the file that is needed."
                )
            for member in members:
                steps = _steps(member)
                if steps and steps[0] != "__MACOSX" and not steps[-1].startswith("._"):
                    target = folder.joinpath(*steps)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(member) as source, target.open("wb") as copy:
                        shutil.copyfileobj(source, copy)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, OSError, EOFError) as error:
        raise InputError(f"{path} cannot be unzipped ({error}). Unzip it yourself.") from None


def _steps(member: zipfile.ZipInfo) -> list[str]:
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:
        # Windows writes names in its own code page without saying so.
        for encoding in ("utf-8", "gb18030"):
            with suppress(UnicodeError):
                name = name.encode("cp437").decode(encoding)
                break
    return [re.sub(r'[:*?"<>|!#;]', "_", step) for step in re.split(r"[/\\]", name) if step.strip(". ")]
