"""Holds a document to the model, and words what does not fit."""

import re
from typing import Any

from pydantic import ValidationError

from frischauf_grid._base.errors import quote, suggest
from frischauf_grid._config.schema import SECTIONS, Config, Section
from frischauf_grid._config.yaml_document import Document, Location, fold
from frischauf_grid._points.headings import role_of

# What people write for a key, too unlike it in spelling to be found by that.
_SYNONYMS = {"k": "refraction", "radius": "max_distance", "file": "path", "colors": "colours"}
_MOST_WORDED = 1000


def check(document: Document) -> tuple[dict[str, Any], set[str]]:
    """The parsed values that were given, and the top-level keys that were left out as faulty.

    The mistakes are noted in the document, so that later checks can add theirs.
    """
    try:
        return _given(Config.model_validate(document.data)), set()
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    for error in errors[:_MOST_WORDED]:
        document.note(error["loc"], _wording(error))
    faulty = {str(error["loc"][0]) for error in errors}
    sound = {key: value for key, value in document.data.items() if fold(key) not in faulty}
    # A misspelt key is not missing as well.
    meant = {_nearest(key, list(Config.model_fields)) for key in faulty}
    return _given(Config.model_validate(sound)), faulty | meant


def _given(value: Any) -> Any:
    """Plain data without the defaults, which would hide what a product or a variant changes."""
    if isinstance(value, Section):
        value = {key: each for key, each in value if key in value.model_fields_set}
    if isinstance(value, dict):
        return {key: _given(each) for key, each in value.items()}
    return [_given(each) for each in value] if isinstance(value, list) else value


def _wording(error: Any) -> str:
    location = error["loc"]
    if error["type"] == "extra_forbidden":
        return _unknown_key(location[-1], _section_at(location[:-1]), error["input"])
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    section = _section_at(location)
    return (
        f"{section or 'the config'} needs keys with their values, not {quote(error['input'])}. "
        f"Its keys are: {', '.join(_keys_of(section))}."
    )


def _section_at(location: Location) -> str | None:
    """The key whose model holds at a place. The names of variants are no keys."""
    if location and location[0] == "variants":
        location = ("variants", *location[2:])
    return next((part for part in reversed(location) if isinstance(part, str)), None)


def _keys_of(section: str | None) -> list[str]:
    return list((SECTIONS[section] if section else Config).model_fields)


def _unknown_key(key: str, section: str | None, value: object) -> str:
    keys = _keys_of(section)
    start = f"key {quote(key)} is unknown{f' in {section}' if section else ''}."
    if value is None and re.match("[0-9]", key):
        return f"{start} Within {{ }} a comma ends a value: write decimals with a point."
    if value is None and ":" in key:
        return f"{start} Put a space after the colon."
    meant = _SYNONYMS.get(key, key)
    for word in (meant, role_of(key)):
        if word in keys:
            return f"{start} Did you mean {word!r}?"
    if section and meant in Config.model_fields:
        return f"{start} {meant} belongs at the top level."
    if not _nearest(key, keys).startswith(key):
        for home in SECTIONS:
            if meant in _keys_of(home):
                return f"{start} {meant} belongs under {home}."
    return f"{start} {suggest(key, keys)}"


def _nearest(key: str, keys: list[str]) -> str:
    nearest = re.match(r"Did you mean '(\w+)'", suggest(key, keys))
    return nearest[1] if nearest else ""
