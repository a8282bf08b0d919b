"""From a service and an area to a grid: the steps in their order."""

from collections.abc import Mapping, Sequence
from typing import Any

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.terrain_services import MAX_DOWNLOAD, Service, parse_download
from frischauf_grid._dem.fetching.area import Area, Reach, Sights, area_around, area_within
from frischauf_grid._dem.fetching.download import Order, make_order
from frischauf_grid._dem.grid.bounds import parse_bounds

_OF_FILES = ("variable", "crs", "units", "nodata")


def order_terrain(
    service: Service,
    options: Mapping[str, Any],
    reaches: Sequence[Reach] = (),
    sights: Sequence[Sights] = (),
) -> Order:
    """What must be fetched under the options of `open_dem`. No tile is fetched yet."""
    if given := [name for name in _OF_FILES if options.get(name) is not None]:
        raise FrischaufGridError(
            f"{given[0]} is for files, and {service.name} is always in WGS 84 degrees and metres, "
            "with no voids. Leave it out."
        )
    limit = options.get("max_download")
    gigabytes = MAX_DOWNLOAD if limit is None else parse_download(limit)
    order = make_order(service, _area(service, options.get("bounds"), reaches, sights))
    order.check_limit(gigabytes)
    return order


def _area(
    service: Service, bounds: object, reaches: Sequence[Reach], sights: Sequence[Sights]
) -> Area:
    box = None if bounds is None else area_within(parse_bounds(bounds))
    is_endless = any(reach.max_distance is None for reach in reaches)
    if (reaches or sights) and not is_endless:
        area = area_around(reaches, sights)
        return area if box is None else area.within(box)
    if box is not None:
        return box
    if is_endless:
        raise FrischaufGridError(
            f"{service.name} covers the whole Earth, so it needs a max_distance, and none is "
            "given. Try 50 km (--max-distance 50km); from a high summit one sees 200 km."
        )
    raise FrischaufGridError(
        f"{service.name} covers the whole Earth, so it needs bounds: west, south, east, north, "
        "such as [7, 46, 9, 47]. For the terrain round an observer, use fetch_dem or the command "
        "fetch."
    )
