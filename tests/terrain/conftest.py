import pytest

from frischauf_grid._base import http
from tests.terrain.mirror import Mirror
from tests.terrain.servers import serving


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A server on loopback for the files in tmp_path, and a client that pauses only briefly."""
    monkeypatch.setattr(http, "PAUSES", (0.01,) * len(http.PAUSES))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(tmp_path) as running:
        yield running


@pytest.fixture
def mirror(server, tmp_path, monkeypatch):
    """Stands in for the Copernicus service, with an empty cache at its `cache`."""
    made = Mirror(server)
    made.cache = tmp_path / "cache"
    monkeypatch.setenv("FRISCHAUF_COPERNICUS_URL", made.url)
    monkeypatch.setenv("FRISCHAUF_CACHE", str(made.cache))
    return made
