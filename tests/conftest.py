import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest
from hypothesis import settings

# Commands, also those in subprocesses, must not follow the developer's locale.
os.environ["LANGUAGE"] = "en"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile each kernel once, side by side. Otherwise every worker of `-n` would compile them all."""
    if workers := session.config.getoption("numprocesses", None):
        from tests.kernels import KERNELS, compile_kernel

        with ProcessPoolExecutor(min(workers, len(KERNELS)), get_context("spawn")) as pool:
            list(pool.map(compile_kernel, KERNELS))


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the checkout, which is not ours to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data in ../shared")
    return folder
