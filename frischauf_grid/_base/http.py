"""The one HTTP client: pooled connections, proxies, timeouts, retries and one version of a file."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar
from urllib.parse import quote, unquote, urljoin, urlsplit, urlunsplit

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.version import __version__

if TYPE_CHECKING:
    from urllib3 import BaseHTTPResponse, PoolManager

TIMEOUT = 20  # seconds of silence
PAUSES = (0.2, 0.5, 1.0, 2.0)  # seconds before each retry, unless the server asks for more
LONGEST_PAUSE = 60  # seconds that a server may ask for with Retry-After
MAX_REDIRECTS = 10
_PASSING = (408, 429, 500, 502, 503, 504)
_CONNECTIONS = 16  # kept open to one host
_PIECE = 2**18
_CONTENT_RANGE = re.compile(r"bytes[ =](\d+)-(\d+)/(\d+|\*)")

_Result = TypeVar("_Result")


class MissingError(FrischaufGridError):
    """The server has no such file, or will not give it."""

    status = 404


class FetchError(FrischaufGridError):
    """The network or the server failed, also when tried again."""

    cause = ""


class Version(NamedTuple):
    """What a server tells of a file's version. It may tell nothing."""

    etag: str | None
    modified: float | None  # seconds since 1970
    length: int | None  # bytes

    def differs_from(self, other: Version) -> bool:
        """Whether the two disagree in something that both tell."""
        return any(
            a is not None and b is not None and a != b for a, b in zip(self, other, strict=True)
        )


class Start(NamedTuple):
    """The first bytes of a remote file, and what came with them."""

    head: bytes
    version: Version
    has_ranges: bool  # whether the server gives parts of the file
    url: str  # after any redirects


def is_url(source: object) -> bool:
    """Whether this is an http or https address."""
    return isinstance(source, str) and source[:8].lower().startswith(("http://", "https://"))


def shown_url(url: str) -> str:
    """An address without its password and its query, which may hold a key."""
    scheme, _, rest = url.partition("://")
    host, slash, path = rest.split("?")[0].split("#")[0].partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"


def with_path(url: str, change: Callable[[str], str]) -> str:
    """The same address with another path, escaped where it was typed with spaces or umlauts."""
    parts = urlsplit(url)
    return urlunsplit(parts._replace(path=quote(change(parts.path), safe="%/:@!$&'()*+,;=~")))


def beside(url: str, name: str) -> str:
    """The address of a file that is named relative to this one, with the same query."""
    return with_path(url, lambda path: urljoin(path, "./" + quote(name, safe="%/+")))


def gdal_options() -> dict[str, int | str]:
    """The same patience for GDAL's own requests, where a VRT names a /vsicurl/ member."""
    return {
        "CPL_VSIL_CURL_NON_CACHED": "/vsicurl/",  # or it mixes in blocks of an older version
        "GDAL_HTTP_CONNECTTIMEOUT": TIMEOUT,
        "GDAL_HTTP_LOW_SPEED_TIME": TIMEOUT,
        "GDAL_HTTP_LOW_SPEED_LIMIT": 1,
        "GDAL_HTTP_MAX_RETRY": len(PAUSES),
        "GDAL_HTTP_RETRY_DELAY": str(PAUSES[0]),
    }


class Client:
    """Requests that belong together: they meet one version of each file, or raise an error.

    A client can be pickled, and takes the versions along. Connections are shared by the process.
    """

    def __init__(self) -> None:
        self._versions: dict[str, Version] = {}
        self._has_connected = False
        self._began: dict[str, float] = {}  # each host's clock at its first answer

    def has_met(self, url: str) -> bool:
        """Whether the server has given this client that file."""
        return url in self._versions

    def peek(self, url: str, size: int) -> Start:
        """Up to `size` first bytes of a file."""

        def read(reply: BaseHTTPResponse) -> Start:
            version = _version_of(reply)
            has_ranges = reply.status == 206 and version.length is not None
            return Start(reply.read(size), version, has_ranges, reply.url or url)

        start = self._get(url, f"0-{size - 1}", read)
        wanted = min(size, start.version.length or 0)
        if start.has_ranges and len(start.head) < wanted:
            rest = self.fetch(url, slice(len(start.head), wanted))
            return start._replace(head=start.head + rest)
        return start

    def fetch(self, url: str, part: slice = slice(None)) -> bytes:
        """A small file, or a part of a large one. A negative start counts from the end."""
        first, last = part.start or 0, "" if part.stop is None else part.stop - 1
        span = None if part == slice(None) else str(first) if first < 0 else f"{first}-{last}"

        def read(reply: BaseHTTPResponse) -> tuple[bytes, slice | None]:
            """The bytes, and the part that the server has held back."""
            if reply.status != 206:
                return reply.read()[part], None
            sent, length = _range_of(reply)
            wanted = range(length or part.stop or sent.stop)[part]
            body = reply.read()
            if not sent.start <= wanted.start < sent.stop or len(body) != len(sent):
                raise ConnectionError("the server sent other bytes than were asked for")
            rest = slice(sent.stop, wanted.stop) if sent.stop < wanted.stop else None
            return body[wanted.start - sent.start : wanted.stop - sent.start], rest

        pieces = []
        while True:
            piece, rest = self._get(url, span, read)
            pieces.append(piece)
            if rest is None:
                return b"".join(pieces)
            part, span = rest, f"{rest.start}-{rest.stop - 1}"

    def download(self, url: str, path: Path, progress: Callable[[int], None] | None = None) -> None:
        """Copy a file to the disk, telling `progress` the bytes so far, which may stop it.

        An OSError from here is the disk's.
        """

        def save(reply: BaseHTTPResponse) -> None:
            if reply.status == 206 and len(_range_of(reply)[0]) != _range_of(reply)[1]:
                raise ConnectionError("the server sent only a part of the file")
            with path.open("wb") as file:
                for piece in reply.stream(_PIECE):
                    file.write(piece)
                    if progress is not None:
                        progress(file.tell())

        self._get(url, None, save)

    def _get(
        self, url: str, span: str | None, use: Callable[[BaseHTTPResponse], _Result]
    ) -> _Result:
        """What `use` makes of the answer, with retries for whatever may pass."""
        from urllib3 import exceptions

        pauses, hopeless = iter(PAUSES), 0
        while True:
            asked_pause = 0.0
            try:
                reply = self._request(url, span)
                try:
                    if reply.status in (200, 203, 206):
                        self._hold_to_version(url, reply)
                        return use(reply)
                    cause, asked_pause = _passing_cause(url, reply), _retry_after(reply)
                finally:
                    _finish(reply)
            except exceptions.LocationValueError:
                raise _invalid(url) from None
            except (exceptions.HTTPError, ConnectionError) as error:
                cause = _cause_of(error)
                # Silence is slow to meet again, and a network that never was there will not come.
                is_silence = cause.startswith("no answer")
                is_unreached = isinstance(error, exceptions.TimeoutError | exceptions.ProxyError)
                hopeless += is_silence or (is_unreached and not self._has_connected)
            pause = next(pauses, None)
            if asked_pause > LONGEST_PAUSE:
                cause += (
                    f", and asks for a wait of {asked_pause:.0f} s (the limit is {LONGEST_PAUSE})"
                )
                raise _failed(url, cause, "Try again later")
            if pause is None or hopeless == 2:
                raise _failed(url, cause, "Check the network")
            time.sleep(max(pause, asked_pause))

    def _request(self, url: str, span: str | None) -> BaseHTTPResponse:
        headers = {"User-Agent": f"frischauf-grid/{__version__}", "Accept-Encoding": "identity"}
        if (known := self._versions.get(url)) and known.etag and known.etag.startswith('"'):
            headers["If-Match"] = known.etag  # a weak tag never matches, so it is only compared
        reply = _follow(url, headers | ({"Range": f"bytes={span}"} if span else {}))
        self._has_connected = True
        # An empty file has no range, and a range of compressed bytes cannot be decompressed.
        is_useless = reply.status == 206 and (_is_encoded(reply) or not _range_of(reply)[0])
        if span and (reply.status == 416 or is_useless):
            _finish(reply)
            reply = _follow(url, headers)
        return reply

    def _hold_to_version(self, url: str, reply: BaseHTTPResponse) -> None:
        version, now = _version_of(reply), _seconds(reply.headers.get("Date"))
        if now is not None:
            age = reply.headers.get("Age", "")
            host = urlsplit(reply.url or url).netloc
            began = self._began.setdefault(host, now + (int(age) if age.isdecimal() else 0))
            # A tile or a chunk that is first met now must not be younger than the work.
            if version.modified is not None and began + 1 < version.modified < now - 1:
                raise _replaced(url)
        if reply.status != 206:
            # What is made anew for each request has another time and length each time.
            is_kept = (
                version.modified is not None and now is not None and version.modified < now - 1
            )
            version = version if is_kept else Version(version.etag, None, None)
        if self._versions.setdefault(url, version).differs_from(version):
            raise _replaced(url)


def _follow(url: str, headers: dict[str, str]) -> BaseHTTPResponse:
    """One GET. Redirects are followed here, since each host may need another proxy."""
    target = url
    for _ in range(MAX_REDIRECTS + 1):
        try:
            parts, target = urlsplit(target), with_path(target, str)
        except ValueError:
            raise _invalid(url) from None
        if not is_url(target) or "@" in parts.netloc:
            raise _invalid(url)
        pool = _pool(_proxy_for(parts.scheme, parts.netloc), os.getpid())
        reply = pool.request(
            "GET",
            target,
            headers=headers,
            timeout=TIMEOUT,
            retries=False,
            redirect=False,
            preload_content=False,
        )
        if not (location := reply.get_redirect_location()):
            reply.url = target
            return reply
        _finish(reply)
        target = urljoin(target, location)
    raise _failed(url, f"it is redirected more than {MAX_REDIRECTS} times", "Check the address")


def _proxy_for(scheme: str, host: str) -> str | None:
    """By http_proxy, https_proxy and no_proxy, or else by the system's settings."""
    from urllib.request import getproxies, proxy_bypass

    proxy = getproxies().get(scheme)
    return None if not proxy or proxy_bypass(host) else proxy


@cache
def _pool(proxy: str | None, process: int) -> PoolManager:
    """The open connections. A forked process must not share its parent's."""
    import urllib3

    if proxy is None:
        return urllib3.PoolManager(maxsize=_CONNECTIONS)
    address = proxy if "://" in proxy else f"http://{proxy}"
    try:
        login = urllib3.util.parse_url(address).auth
        headers = urllib3.make_headers(proxy_basic_auth=unquote(login)) if login else None
        return urllib3.ProxyManager(address, proxy_headers=headers, maxsize=_CONNECTIONS)
    except ValueError:
        raise FrischaufGridError(
            f"the proxy {shown_url(address)} cannot be used. Set https_proxy and http_proxy to an "
            "address such as http://host:3128."
        ) from None


def _finish(reply: BaseHTTPResponse) -> None:
    """Give the connection back to the pool; closed, if much of the answer is still unread."""
    unread = reply.length_remaining
    if unread is not None and unread <= 2**14:
        reply.drain_conn()
    elif not reply.closed:
        reply.close()
    reply.release_conn()


def _is_encoded(reply: BaseHTTPResponse) -> bool:
    return reply.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip", "deflate")


def _range_of(reply: BaseHTTPResponse) -> tuple[range, int | None]:
    """The bytes of the file that a partial answer holds, and the file's length."""
    found = _CONTENT_RANGE.fullmatch(reply.headers.get("Content-Range", "").strip())
    if found is None:
        return range(0), None
    return range(int(found[1]), int(found[2]) + 1), None if found[3] == "*" else int(found[3])


def _version_of(reply: BaseHTTPResponse) -> Version:
    stated = reply.headers.get("Content-Length", "")
    length = int(stated) if stated.isdecimal() and not _is_encoded(reply) else None
    return Version(
        reply.headers.get("ETag"),
        _seconds(reply.headers.get("Last-Modified")),
        _range_of(reply)[1] if reply.status == 206 else length,
    )


def _seconds(date: str | None) -> float | None:
    """An HTTP date in seconds since 1970."""
    from email.utils import mktime_tz, parsedate_tz

    try:
        parts = parsedate_tz(date) if date else None
        return None if parts is None else mktime_tz(parts)
    except (ValueError, OverflowError):
        return None


def _retry_after(reply: BaseHTTPResponse) -> float:
    """The seconds that the server asks for. A date is read by the server's own clock."""
    asked = reply.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    until = _seconds(asked)
    return 0.0 if until is None else until - (_seconds(reply.headers.get("Date")) or time.time())


def _passing_cause(url: str, reply: BaseHTTPResponse) -> str:
    """The words for a refusal that may pass. Any other is raised."""
    cause = f"the server answered {reply.status} {reply.reason or ''}".rstrip()
    if reply.status in _PASSING:
        return cause
    if reply.status == 412:
        raise _replaced(url)
    missing = MissingError(
        f"{shown_url(url)}: {cause}. Check the address; if it needs a login, download the file "
        "and give its path."
    )
    missing.status = reply.status
    raise missing


def _cause_of(error: BaseException) -> str:
    """The system's own words, since urllib3's may hold the query."""
    from urllib3 import exceptions

    via = " (at the proxy)" if isinstance(error, exceptions.ProxyError) else ""
    if isinstance(error, exceptions.DecodeError):
        return "its compressed bytes are damaged"
    if isinstance(error, exceptions.ProtocolError):
        return "the connection broke off"
    while (inner := error.__cause__ or error.__context__) is not None:
        error = inner
    if isinstance(error, TimeoutError):
        return f"no answer in {TIMEOUT} s{via}"
    return f"{getattr(error, 'strerror', None) or error}{via}"


def _failed(url: str, cause: str, remedy: str) -> FetchError:
    error = FetchError(
        f"{shown_url(url)} could not be fetched: {cause}. {remedy}, or download the file and give "
        "its path."
    )
    error.cause = cause
    return error


def _invalid(url: str) -> FrischaufGridError:
    return FrischaufGridError(
        f"{shown_url(url)} is not a valid address, or leads to one that is not. Write it as "
        "https://host/path, with no user name."
    )


def _replaced(url: str) -> FrischaufGridError:
    return FrischaufGridError(
        f"{shown_url(url)} was replaced on the server while the DEM was being read. "
        "Start again, or download the file and give its path."
    )
