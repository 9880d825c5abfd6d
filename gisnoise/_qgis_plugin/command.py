"""Finding the gisnoise command, and running it with progress and a way to cancel."""

from __future__ import annotations

import os
import queue
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .i18n import _

SETTING = "GISNOISE_COMMAND"
# The command that built the zip leaves its own path in this file.
_BUILT_BY = Path(__file__).with_name("command.txt")
# QGIS points these at its own Python, GDAL and PROJ, which would break gisnoise's.
_OF_QGIS = ("PYTHON", "GDAL_", "PROJ_", "GEOTIFF_", "QT_")
_PROGRESS = re.compile(r"(.+)\.\.\.(?: (\d+)%)?")
# The command speaks the project's language, which need not be that of QGIS.
_ERROR, _WARNING = re.compile("^(Error: |错误：)"), re.compile("^(Warning: |警告：)")
_SECONDS_TO_STOP = 5


def find_command() -> str:
    """Return the command in the user's setting, else the one that built this plugin, else the PATH's."""
    stated = str(ProcessingConfig.getSetting(SETTING) or "").strip().strip('"')
    if stated:
        candidates = [stated, str(Path(stated, "gisnoise"))]
    else:
        candidates = [_BUILT_BY.read_text(encoding="utf-8").strip()] if _BUILT_BY.is_file() else []
        candidates.append("gisnoise")
    for candidate in candidates:
        found = shutil.which(str(Path(candidate).expanduser()))
        if found:
            return found
    raise _not_found(stated)


def _not_found(detail: str) -> QgsProcessingException:
    return QgsProcessingException(
        _(
            "The gisnoise command was not found{where}. Install gisnoise in any Python 3.11 or later, "
            "outside QGIS, as its README says. Then run `gisnoise qgis-plugin`, which prints the "
            "command's path, and enter that under Settings > Options > Processing > Providers > gisnoise.",
            where=f" ({detail})" if detail else "",
        )
    )


def run(arguments: list[str], feedback: QgsProcessingFeedback) -> None:
    """Run a command to its end. A failure or a cancellation raises `QgsProcessingException`."""
    feedback.pushCommandInfo(subprocess.list2cmdline(arguments))
    stage, failure = "", list[str]()
    process = _start(arguments)
    try:
        for line in _lines(process, feedback):
            progress = _PROGRESS.fullmatch(line)
            if failure or _ERROR.match(line) or line.startswith("Traceback"):
                failure.append(line)
            elif _WARNING.match(line):
                feedback.pushWarning(line)
            elif progress:
                if progress[1] != stage:
                    feedback.setProgressText(stage := progress[1])
                feedback.setProgress(float(progress[2] or 0))
            else:
                feedback.pushInfo(line)
    finally:
        _stop(process)
    if process.returncode and feedback.isCanceled():
        raise cancellation()
    if process.returncode:
        raise QgsProcessingException(
            _ERROR.sub("", "\n".join(failure))
            or _("gisnoise stopped with status {status}.", status=process.returncode)
        )
    feedback.setProgress(100)


def cancellation() -> QgsProcessingException:
    """Return the exception that ends an algorithm which the user has cancelled."""
    return QgsProcessingException(_("Cancelled. A new run into the same folder reuses the finished tiles."))


def _start(arguments: list[str]) -> subprocess.Popen[str]:
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith(_OF_QGIS)}
    environment |= {"PYTHONIOENCODING": "utf-8", "GISNOISE_FREQUENT_PROGRESS": "1", "TTY_COMPATIBLE": "0"}
    environment.pop("FORCE_COLOR", None)
    try:
        return subprocess.Popen(
            arguments,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise _not_found(str(error)) from None


def _lines(process: subprocess.Popen[str], feedback: QgsProcessingFeedback) -> Iterator[str]:
    """Yield the output until the process ends or the user cancels. A thread waits on the pipe."""
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def read(stream: IO[str]) -> None:
        with stream:
            for line in stream:
                lines.put(line.rstrip())

    reader = threading.Thread(target=read, args=[process.stdout], daemon=True)
    reader.start()
    while not feedback.isCanceled():
        has_ended = process.poll() is not None
        if has_ended:
            reader.join(1)  # A worker that outlives the command would keep the pipe open.
        with suppress(queue.Empty):
            while not feedback.isCanceled():
                yield lines.get(timeout=0.1)
        if has_ended:
            return


def _stop(process: subprocess.Popen[str]) -> None:
    """End the command and its workers. Either way, its output folder stays whole."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        command = ["taskkill", "/PID", str(process.pid), "/T", "/F"]
        subprocess.run(command, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW, check=False)
    else:
        os.killpg(process.pid, signal.SIGINT)
        try:
            process.wait(_SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
