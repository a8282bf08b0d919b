"""Fingerprints of inputs and settings, by which a run knows what is already done."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from frischauf_grid._base.http import is_url

# Up to this many bytes, inputs are known by content, so that copying or touching them redoes
# nothing. Larger ones are known by size and time of change.
_MOST_READ = 256 * 2**20


def fingerprint(*values: object) -> str:
    """A digest of settings."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=_plain).encode()).hexdigest()


def of_files(sources: Iterable[str | Path]) -> str:
    """A digest of files, folders and URLs, in their order."""
    found: list[str | Path] = []
    for source in sources:
        found += [source] if is_url(source) else files_under(Path(source))
    by_content = sum(each.stat().st_size for each in found if isinstance(each, Path)) <= _MOST_READ
    versions = _of_urls([each for each in found if isinstance(each, str)])
    return fingerprint(
        [_of_file(each, by_content) if isinstance(each, Path) else versions[each] for each in found]
    )


def files_under(path: Path) -> list[Path]:
    """A file itself, or all files in a folder."""
    if path.is_dir():
        return sorted(each for each in path.rglob("*") if each.is_file())
    return [path] if path.is_file() else []


def _of_file(path: Path, by_content: bool) -> tuple[str | int, ...]:
    # The name counts: it is all that says where an SRTM tile lies.
    if not by_content:
        status = path.stat()
        return path.name, status.st_size, status.st_mtime_ns
    with path.open("rb") as file:
        return path.name, hashlib.file_digest(file, "sha256").hexdigest()


def _of_urls(urls: list[str]) -> dict[str, object]:
    if not urls:
        return {}
    from frischauf_grid._dem.remote_versions import remote_versions  # slow to import

    return remote_versions(urls)


def _plain(value: object) -> object:
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return {field.name: getattr(value, field.name) for field in fields if field.compare}
    return value.to_wkt() if hasattr(value, "to_wkt") else str(value)
