"""HTTP, with timeouts and retries."""

import http.client
import shutil
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote, urlsplit, urlunsplit

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.version import __version__

TIMEOUT = 20  # seconds of silence
PAUSES = (0.2, 0.5, 1.0, 2.0)  # seconds before each retry
_PASSING = (408, 429, 500, 502, 503, 504)

_Result = TypeVar("_Result")


class MissingError(FrischaufGridError):
    """The server has no such file, or will not give it."""

    status = 404


def is_url(source: str) -> bool:
    """Whether this is an http or https address."""
    return source[:8].lower().startswith(("http://", "https://"))


def shown_url(url: str) -> str:
    """An address without its password and its query, which may hold a key."""
    scheme, _, rest = url.partition("://")
    host, slash, path = rest.split("?")[0].split("#")[0].partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"


def with_path(url: str, change: Callable[[str], str]) -> str:
    """The same address with another path, escaped where it was typed with spaces or umlauts."""
    parts = urlsplit(url)
    return urlunsplit(parts._replace(path=quote(change(parts.path), safe="%/:@!$&'()*+,;=~")))


def gdal_options() -> dict[str, Any]:
    """The same patience for GDAL's own requests, where a VRT names a /vsicurl/ member."""
    return {
        "GDAL_HTTP_CONNECTTIMEOUT": TIMEOUT,
        "GDAL_HTTP_LOW_SPEED_TIME": TIMEOUT,
        "GDAL_HTTP_LOW_SPEED_LIMIT": 1,
        "GDAL_HTTP_MAX_RETRY": len(PAUSES),
        "GDAL_HTTP_RETRY_DELAY": str(PAUSES[0]),
    }


def peek(url: str, size: int) -> tuple[bytes, int | None]:
    """The first bytes, and the length of the file if the server gives parts of it."""

    def first(reply: Any) -> tuple[bytes, int | None]:
        length = reply.headers.get("Content-Range", "").rpartition("/")[2]
        if reply.status == 206 and length.isdecimal():
            return reply.read(), int(length)
        return reply.read(size), None

    return _get(url, first, {"Range": f"bytes=0-{size - 1}"})


def fetch(url: str, part: slice) -> bytes:
    """A small file, or a part of a large one."""
    start, last = part.start or 0, "" if part.stop is None else part.stop - 1
    span = f"bytes={start}" if start < 0 else f"bytes={start}-{last}"
    headers = {} if part == slice(None) else {"Range": span}
    return _get(url, lambda r: r.read() if r.status == 206 else r.read()[part], headers)


def download(url: str, path: Path) -> None:
    """Copy a file of any size to the disk."""

    def save(reply: Any) -> None:
        with path.open("wb") as file:
            shutil.copyfileobj(reply, file)
        if reply.length:  # http.client is silent about a body that ends early
            raise ConnectionError("the connection broke off")

    _get(url, save, {})


def _get(url: str, use: Callable[[Any], _Result], headers: dict[str, str]) -> _Result:
    headers = {"User-Agent": f"frischauf-grid/{__version__}", **headers}
    pauses, timeouts = iter(PAUSES), 0
    while True:
        try:
            request = urllib.request.Request(with_path(url, str), headers=headers)
            with urllib.request.urlopen(request, timeout=TIMEOUT) as reply:
                return use(reply)
        except urllib.error.HTTPError as error:
            error.close()
            cause = f"the server answered {error.code} {error.reason}"
            if error.code not in _PASSING:
                missing = MissingError(
                    f"{shown_url(url)}: {cause}. Check the address; if it needs a login, "
                    "download the file and give its path."
                )
                missing.status = error.code
                raise missing from None
        except (ValueError, http.client.InvalidURL):
            raise FrischaufGridError(
                f"{shown_url(url)} is not a valid address. Write it as https://host/path, "
                "with no user name."
            ) from None
        except (OSError, http.client.HTTPException) as error:
            reason = getattr(error, "reason", error)
            timeouts += isinstance(reason, TimeoutError)
            cause = f"no answer in {TIMEOUT} s" if isinstance(reason, TimeoutError) else str(reason)
        pause = next(pauses, None)
        if pause is None or timeouts == 2:
            raise FrischaufGridError(
                f"{shown_url(url)} could not be fetched in several tries: {cause}. "
                "Check the network, or download the file and give its path."
            )
        time.sleep(pause)
