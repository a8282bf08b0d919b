"""Keeps every test, and the examples that tests run, on loopback and out of the user's cache."""

import ipaddress
import os
import socket
import sys
import tempfile
from contextlib import contextmanager
from unittest import mock

from frischauf_grid._base.terrain_services import SERVICES

attempts = []


class BeyondLoopbackError(Exception):
    """Not an OSError, which a client would take for a network that is down."""


def is_local(host):
    host = host.decode() if isinstance(host, bytes) else host
    if host in (None, "", "localhost", socket.gethostname()):
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return address.is_loopback or address.is_unspecified


def refuse_beyond_loopback(event, arguments):
    """An audit hook. It notes the attempt too, since the code under test may catch the error."""
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        if event == "socket.connect" and arguments[0].type == socket.SOCK_DGRAM:
            return  # that sends nothing; dask learns its own address so
        host = arguments[1][0]
    else:
        return
    if not is_local(host):
        attempts.append(host)
        raise BeyondLoopbackError(f"a test tried to reach {host}")


@contextmanager
def guarded_session():
    """Point every service at a closed port of loopback, for subprocesses too."""
    sys.addaudithook(refuse_beyond_loopback)
    with (
        socket.socket() as closed,
        tempfile.TemporaryDirectory() as cache,
        mock.patch.dict(os.environ),
    ):
        closed.bind(("127.0.0.1", 0))  # held but not listened on, so no server can take it
        for service in SERVICES.values():
            os.environ[service.url_variable] = f"http://127.0.0.1:{closed.getsockname()[1]}"
        os.environ["FRISCHAUF_CACHE"] = cache
        # A proxy on loopback would carry a request outside.
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            del os.environ[name]
        os.environ["no_proxy"] = "*"
        yield


@contextmanager
def guarded_test():
    """Fail if anything in this block has tried to reach beyond loopback."""
    yield
    tried, attempts[:] = list(attempts), []
    assert not tried, f"this test tried to reach beyond loopback: {tried}"
