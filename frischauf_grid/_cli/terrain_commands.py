"""The commands that fetch terrain ahead of the work, and that show or clear its cache."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frischauf_grid._base.errors import FrischaufGridError, choose
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._base.terrain_services import SERVICES, count_tiles, format_size
from frischauf_grid._cli.console import say, say_table
from frischauf_grid._cli.flags import Flags, with_flags
from frischauf_grid._cli.product_commands import OBSERVERS, listed_points
from frischauf_grid._config.keys import DEM_KEYS

if TYPE_CHECKING:
    from frischauf_grid._dem.fetching.order import Order

_REACH = replace(SETTINGS["max_distance"], help="The reach, in metres or with a unit.")
_AREA = Flags("Area", [_REACH, DEM_KEYS["bounds"], DEM_KEYS["max_download"]])
_NAMES = " or ".join(SERVICES)


@with_flags(OBSERVERS, _AREA)
def fetch(
    what: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE|CONFIG", help=f"{_NAMES}; or configs that name one."),
    ],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say the amount.")] = False,
    **flags: Any,
) -> None:
    """Fetch terrain ahead, for work with no network."""
    who, area = OBSERVERS.parse(flags), _AREA.parse(flags)

    from frischauf_grid._dem.fetching import download

    is_source = len(what) == 1 and Path(what[0]).suffix == "" and not Path(what[0]).is_file()
    for order in [_of_flags(what[0], who, area)] if is_source else _of_configs(what, who, area):
        if not dry_run and order.missing:
            download.fetch(order)
            say(f"The cache now has the {count_tiles(len(order.land))} of that area.")
        else:
            say(order.amount)


def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Remove all fetched terrain.")] = False,
) -> None:
    """Show the size of the fetched terrain, or clear it."""
    from frischauf_grid._dem.fetching import tile_cache

    held = {name: tile_cache.contents(service) for name, service in SERVICES.items()}
    tiles, size = (sum(column) for column in zip(*held.values(), strict=True))
    total = f"{count_tiles(tiles)}, {format_size(size)}"
    if clear:
        tile_cache.clear()
        say(f"Removed {total}, from {tile_cache.cache_folder()}.")
        return
    rows = [(name, f"{each.tiles:,}", format_size(each.size)) for name, each in held.items()]
    say_table(("source", "tiles", "size"), rows, align="<>>")
    say(f"{total}, in {tile_cache.cache_folder()}. {tile_cache.VARIABLE} names another folder.")


def _of_flags(source: str, who: dict[str, Any], area: dict[str, Any]) -> "Order":
    from frischauf_grid._dem.fetch_dem import reaches_of
    from frischauf_grid._dem.fetching.order import order_terrain

    service = SERVICES[choose(source, SERVICES, "the source")]
    if not who and "bounds" not in area:
        raise FrischaufGridError(
            f"{service.name} needs an area. Give --observer LAT,LON or --observers FILE with "
            "--max-distance, or give --bounds W,S,E,N."
        )
    points = [point for point, _ in listed_points(who, "observer")] if who else []
    return order_terrain(service, area, reaches_of(points, area.get("max_distance")))


def _of_configs(configs: list[str], who: dict[str, Any], area: dict[str, Any]) -> Iterator["Order"]:
    from frischauf_grid._batch.terrain import order_of
    from frischauf_grid._config.loading import load_studies

    if who or area.keys() - {"max_download"}:
        raise FrischaufGridError(
            f"a config has its own observers and reach. Leave the flags out, or name {_NAMES}."
        )
    for study in load_studies([Path(config) for config in configs]):
        if (order := order_of(replace(study, dem=study.dem | area))) is None:
            raise FrischaufGridError(
                f"{study.origin}: there is nothing to fetch, since its dem is not {_NAMES}."
            )
        yield order


COMMANDS: dict[str, Callable[..., None]] = {"fetch": fetch, "cache": cache}
