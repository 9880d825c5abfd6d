import pytest

from tests.read.traffic.reading import Reading


@pytest.fixture
def read(tmp_path):
    """Read a CSV table whose lines are separated by ``|``."""

    def read_text(text, **options):
        path = tmp_path / "traffic.csv"
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return Reading(path, **options)

    return read_text
