"""The records of a folder: what each file was made from, and what was found in making it."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from frischauf_grid._batch.fingerprints import files_under
from frischauf_grid._output.failures import writing

RECORDS = ".frischauf-grid"
_HEAD_BYTES = 256


def write_record(path: Path, key: str, findings: dict[str, Any]) -> None:
    """Record a file that has just been written."""
    record = {"key": key, "state": _state(path), "head": _head(path), "findings": findings}
    with writing(_record_of(path)) as partial:
        partial.write_text(json.dumps(record, default=lambda number: number.item()), "ascii")


def read_record(path: Path, key: str) -> dict[str, Any] | None:
    """The findings of a file, if it was made from `key` and has not changed since."""
    record = _read(path)
    with suppress(OSError):
        if record.get("key") == key and record.get("state") == _state(path):
            return record.get("findings")
    return None


def is_recorded(path: Path) -> bool:
    """Whether a run wrote this file, even if it has been cut short since."""
    record = _read(path)
    with suppress(OSError):
        if "head" in record and path.is_file():
            return record["head"].startswith(_head(path)) and size_of(path) <= record["state"][1]
        return record.get("state") == _state(path)
    return False


def size_of(path: Path) -> int:
    """The bytes of a file or a Zarr store; 0 if there is none."""
    return _state(path)[1]


def _record_of(path: Path) -> Path:
    return path.parent / RECORDS / f"{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:24]}.json"


def _read(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(_record_of(path).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def _state(path: Path) -> list[int]:
    statuses = [file.stat() for file in files_under(path)]
    newest = max((status.st_mtime_ns for status in statuses), default=0)
    return [len(statuses), sum(status.st_size for status in statuses), newest]


def _head(path: Path) -> str:
    if path.is_dir():
        return ""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES).hex()
