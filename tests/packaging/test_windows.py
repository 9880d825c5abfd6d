"""What differs on Windows, as far as another system can imitate it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import gisnoise
from tests.demo import write_last_year

COARSE = ["--spacing", "100", "--buffer", "100"]


@pytest.fixture
def run(tmp_path):
    """In a Chinese folder, on a GBK console, and warning of text files opened in the system's code page."""
    folder = write_last_year(tmp_path / "噪声 项目").parent
    environment = os.environ | {"PYTHONIOENCODING": "gbk", "PYTHONWARNDEFAULTENCODING": "1"}

    def run(*arguments):
        script = Path(__file__).with_name("like_windows.py")
        done = subprocess.run(
            [sys.executable, script, *arguments], cwd=folder, env=environment, capture_output=True
        )
        output = (done.stdout + done.stderr).decode("gbk")
        assert done.returncode == 0, output
        assert "HELD OPEN" not in output
        package = str(Path(gisnoise.__file__).parent)
        assert not [line for line in output.splitlines() if "EncodingWarning" in line and package in line]
        return output

    return run


@pytest.mark.slow
def test_a_project_is_assessed_and_its_results_replaced(run):
    one_sheet = ["--set", "areas.where={name='Hetang'}", "--set", "sheets.dpi=72", "--threads", "1"]
    assert "成果" in run("assess", "project.toml", "-o", "成果", "--language", "zh", *COARSE, *one_sheet)
    assert "earlier-assess" in run("barrier", "project.toml", "-o", "成果")
