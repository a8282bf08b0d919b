import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.network_guard import guarded_session, guarded_test

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

_REAL_DATA = Path(os.environ.get("FRISCHAUF_TEST_DATA", Path(__file__).parents[2] / "shared/data"))


@pytest.fixture(scope="session", autouse=True)
def _no_real_service():
    with guarded_session():
        yield


@pytest.fixture(autouse=True)
def _only_loopback():
    with guarded_test():
        yield


@pytest.fixture(scope="session")
def real_data():
    """A folder of real DEMs that may not be shipped with the project."""
    if not _REAL_DATA.is_dir():
        pytest.skip("no real DEMs here: set FRISCHAUF_TEST_DATA")
    return _REAL_DATA
