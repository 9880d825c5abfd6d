import shutil

import pytest


@pytest.fixture
def projects(release, tmp_path):
    """A copy of the release's project files and their data."""
    return shutil.copytree(release / "projects", tmp_path.resolve() / "projects")
