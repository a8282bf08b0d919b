"""A service's list of tiles, which tells land from sea."""

from contextlib import suppress

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.terrain_services import (
    SERVICES,
    Service,
    Square,
)
from frischauf_grid._dem.fetching import tile_cache

_MOST_NAMED = 8


def listed_tiles(service: Service, wanted: list[Square]) -> set[str]:
    """The names of a service's tiles. The list of another mirror is only a last resort."""
    url, path = service.url_of(None), tile_cache.list_path(service)
    origin, kept = "", None
    with suppress(OSError, ValueError):
        origin, count, *names = path.read_text("utf-8").splitlines()
        kept = set(names) if len(names) == int(count) else None
    if kept is not None and origin == http.shown_url(url):
        return kept
    try:
        listed = _parse_list(service, http.Client().fetch(url))
    except FrischaufGridError as error:
        if kept is None:
            raise missing_error(service, wanted, None, error) from None
        return kept
    # A cache that is read-only still serves the tiles that it has.
    with suppress(FrischaufGridError), tile_cache.writing() as incoming:
        lines = http.shown_url(url), str(len(listed)), *sorted(listed)
        (incoming / path.name).write_text("\n".join(lines), "utf-8")
        tile_cache.keep(incoming / path.name, path)
    return listed


def _parse_list(service: Service, content: bytes) -> set[str]:
    """What is not listed becomes sea, so a page or a broken list must not pass for one."""
    names = set(content.decode("utf-8-sig", errors="replace").split())
    own = set(filter(service.name_pattern.fullmatch, names))
    patterns = [each.name_pattern for each in SERVICES.values()]
    is_sound = all(any(pattern.fullmatch(name) for pattern in patterns) for name in names - own)
    if not is_sound or not (own or service.fallback):
        raise FrischaufGridError("what came is no list of its tiles")
    return own


def missing_error(
    service: Service, missing: list[Square], failed: Square | None, error: FrischaufGridError
) -> FrischaufGridError:
    """The error for a tile that failed, or with None for the list."""
    named = ", ".join(map(str, missing[:_MOST_NAMED]))
    if len(missing) > _MOST_NAMED:
        named += f" and {len(missing) - _MOST_NAMED:,} more"
    cause = str(error).split(". ")[0]
    remedy = f"Try again later, or name a mirror with {service.url_variable}."
    if isinstance(error, http.MissingError):
        cause = f"the server answered {error.status}"
    elif isinstance(error, http.FetchError):
        cause = error.cause
        remedy = "Check the network. Where there is none, fetch ahead with frischauf-grid fetch."
    return FrischaufGridError(
        f"the cache lacks {named} of {service.title}, and {http.shown_url(service.url_of(failed))} "
        f"could not be fetched: {cause}. {remedy}"
    )
