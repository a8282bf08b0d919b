"""The versions of remote DEMs, by which a second run knows whether the terrain has changed."""

import hashlib
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qsl, urlsplit

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError, warn
from frischauf_grid._dem.formats import vrt
from frischauf_grid._dem.sources.cache import new_key
from frischauf_grid._dem.sources.files import File
from frischauf_grid._dem.sources.remote import AT_ONCE

MAX_MEMBERS = 1000  # of a remote VRT, each of which costs requests
# The parts of a query that sign it, for S3, CloudFront, Google and Azure. They change every day.
_SIGNING = re.compile(
    r"x-(amz|goog)-.*|awsaccesskeyid|googleaccessid|signature|expires|policy|key-pair-id"
    r"|(access_)?token|sig|s[etpvr]|spr|sk(oid|tid|[tesv])",
    re.I,
)


def remote_versions(urls: list[str]) -> dict[str, object]:
    """For each address, a value that changes with the file, its sidecars and a VRT's members.

    Where a server tells no version, the value is new each time.
    """
    with ThreadPoolExecutor(AT_ONCE) as pool:
        found = dict(zip(urls, pool.map(_versions_of, urls), strict=True))
    for url in (url for url, (_, is_whole) in found.items() if not is_whole):
        warn(
            f"{http.shown_url(url)} has more than {MAX_MEMBERS:,} members, too many to ask whether "
            "they have changed. If one has, run again with --force."
        )
    return {url: versions for url, (versions, _) in found.items()}


def _versions_of(url: str) -> tuple[object, bool]:
    """The versions, and whether those of all members are among them."""
    file = File(url)
    try:
        is_vrt = vrt.is_vrt(file)
        is_whole = not is_vrt or len({each.name for each in vrt.members_of(file)}) <= MAX_MEMBERS
        members = [each for _, each in vrt.used_members(file)] if is_vrt and is_whole else []
        outer = [File(each.location, opening=file.opening) for each in members if each.is_remote]
        with ThreadPoolExecutor(AT_ONCE) as pool:
            return list(pool.map(_with_sidecars, dict.fromkeys([file, *outer]))), is_whole
    except FrischaufGridError:
        return new_key(), True


def _with_sidecars(file: File) -> list[object]:
    return [_version(each) for each in (file, *file.sidecars())]


def _version(file: File) -> object:
    start = file.opening.start_of(file.location)
    if start.version.etag is None and start.version.modified is None:
        return new_key()
    query = parse_qsl(urlsplit(file.location).query, keep_blank_values=True)
    asked = [(name, value) for name, value in query if not _SIGNING.fullmatch(name)]
    return (
        http.shown_url(file.location),
        asked,
        start.version,
        hashlib.sha256(start.head).hexdigest(),
    )
