"""Fingerprints of inputs and settings, by which a run knows what is already done."""

import dataclasses
import hashlib
import json
import os
import urllib.request
from collections.abc import Iterable
from http.client import HTTPException
from pathlib import Path
from typing import Any

# Up to this many bytes, inputs are known by content, so that copying or touching them redoes
# nothing. Larger ones are known by size and time of change.
_MOST_READ = 256 * 2**20
_TIMEOUT = 20


def fingerprint(*values: Any) -> str:
    """A digest of settings."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=_plain).encode()).hexdigest()


def of_files(sources: Iterable[str | Path]) -> str:
    """A digest of files, folders and URLs, in their order."""
    found: list[str | Path] = []
    for source in sources:
        found += [source] if is_url(source) else files_under(Path(source))
    by_content = sum(each.stat().st_size for each in found if isinstance(each, Path)) <= _MOST_READ
    return fingerprint(
        [_of_file(each, by_content) if isinstance(each, Path) else _of_url(each) for each in found]
    )


def is_url(source: str | Path) -> bool:
    """Whether a source lies outside the local file system."""
    return isinstance(source, str) and ("://" in source or source.startswith("/vsi"))


def files_under(path: Path) -> list[Path]:
    """A file itself, or all files in a folder."""
    if path.is_dir():
        return sorted(each for each in path.rglob("*") if each.is_file())
    return [path] if path.is_file() else []


def _of_file(path: Path, by_content: bool) -> Any:
    # The name counts: it is all that says where an SRTM tile lies.
    if not by_content:
        status = path.stat()
        return path.name, status.st_size, status.st_mtime_ns
    with path.open("rb") as file:
        return path.name, hashlib.file_digest(file, "sha256").hexdigest()


def _of_url(url: str) -> Any:
    """What the server says of the file's version. If it says nothing, the file counts as new."""
    if url.casefold().startswith(("http://", "https://")):
        request = urllib.request.Request(url, headers={"Range": "bytes=0-0"})
        try:
            with urllib.request.urlopen(request, timeout=_TIMEOUT) as response:
                marks = [response.headers[name] for name in ("ETag", "Last-Modified")]
                size = response.headers["Content-Range"] or response.headers["Content-Length"]
            if any(marks):
                return url.partition("?")[0], marks, size  # a signed query changes every day
        except (OSError, ValueError, HTTPException):
            pass
    return os.urandom(16).hex()


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return {field.name: getattr(value, field.name) for field in fields if field.compare}
    return value.to_wkt() if hasattr(value, "to_wkt") else str(value)
