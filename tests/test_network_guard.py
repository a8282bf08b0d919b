"""The guard is given made-up events: nothing here opens a connection."""

import os
import socket
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from frischauf_grid._base.terrain_services import SERVICES
from frischauf_grid._dem.fetching.tile_cache import cache_folder
from tests.network_guard import BeyondLoopbackError, guarded_test, refuse_beyond_loopback

TCP, UDP = SimpleNamespace(type=socket.SOCK_STREAM), SimpleNamespace(type=socket.SOCK_DGRAM)


@pytest.mark.parametrize(
    ("event", "arguments"),
    [
        ("socket.getaddrinfo", ("tiles.invalid", 443, 0, 0, 0)),
        ("socket.connect", (TCP, ("192.0.2.1", 443))),
        ("socket.connect", (TCP, ("2001:db8::1", 443, 0, 0))),
        ("socket.sendto", (UDP, ("192.0.2.1", 53))),
    ],
)
def test_an_attempt_is_stopped_and_fails_the_test_even_if_it_is_caught(event, arguments):
    with (
        pytest.raises(AssertionError, match="beyond loopback"),
        guarded_test(),
        pytest.raises(BeyondLoopbackError),
    ):
        refuse_beyond_loopback(event, arguments)


@pytest.mark.parametrize(
    "address", [("127.0.0.1", 80), ("::1", 80, 0, 0), ("localhost", 80), "a.sock"]
)
def test_loopback_passes(address):
    with guarded_test():
        assert refuse_beyond_loopback("socket.connect", (TCP, address)) is None


def test_services_and_the_cache_are_moved_by_default():
    assert {urlsplit(service.root).hostname for service in SERVICES.values()} == {"127.0.0.1"}
    assert str(cache_folder()) == os.environ["FRISCHAUF_CACHE"]
