"""Run the command under Windows' rules: python like_windows.py ARGUMENTS.

An open file cannot be moved or deleted, nor can its folder; and what only POSIX has is missing from `os`.
"""

import os
import sys
from pathlib import Path

import psutil


def refuse_open_files(event, arguments):
    paths = {"os.rename": arguments[:2], "os.remove": arguments[:1], "shutil.rmtree": arguments[:1]}
    for path in paths.get(event, ()):
        for held in psutil.Process().open_files():
            if Path(held.path).is_relative_to(Path(os.fsdecode(path)).absolute()):
                print(f"HELD OPEN: {held.path}", file=sys.stderr)
                raise PermissionError(13, "The file is being used by another process", held.path)


if __name__ == "__main__":
    for name in ("sched_getaffinity", "killpg", "setsid"):
        vars(os).pop(name, None)
    sys.addaudithook(refuse_open_files)

    from gisnoise._cli import main

    main()
