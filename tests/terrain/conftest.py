import pytest

from frischauf_grid._base import http
from tests.terrain.servers import serving


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A server on loopback for the files in tmp_path, and a client that pauses only briefly."""
    monkeypatch.setattr(http, "PAUSES", (0.01,) * len(http.PAUSES))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(tmp_path) as running:
        yield running
