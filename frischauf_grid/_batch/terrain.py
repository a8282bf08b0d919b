"""The terrain of a study whose DEM is a service, such as copernicus:30."""

from typing import NamedTuple

import xarray as xr

from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.terrain_services import service_named
from frischauf_grid._batch.fingerprints import fingerprint
from frischauf_grid._batch.study import Study
from frischauf_grid._dem.fetch_dem import dem_of, reaches_of
from frischauf_grid._dem.fetching.area import Reach, Sights
from frischauf_grid._dem.fetching.assembly import finest_shape
from frischauf_grid._dem.fetching.download import fetch
from frischauf_grid._dem.fetching.order import Order, order_terrain


class Terrain(NamedTuple):
    """A study's fetched DEM."""

    dem: xr.DataArray
    key: str  # what results depend on; not the area, so that a further observer redoes no other
    amount: str  # what is still to be fetched, as a sentence


def terrain_of(study: Study, *, dry_run: bool = False) -> Terrain | None:
    """Fetch what a study needs; None if its DEM is no service.

    A dry run fetches no tile. Its DEM has the right cells, but 0 m where a tile is missing.
    """
    if (order := order_of(study)) is None:
        return None
    if not dry_run:
        fetch(order)
    options = {
        key: value for key, value in study.dem.items() if key not in ("source", "max_download")
    }
    key = fingerprint(order.service.name, finest_shape(order), options)
    return Terrain(dem_of(order, study.dem), key, order.amount)


def order_of(study: Study) -> Order | None:
    """The tiles that a study's reaches and sight lines touch; None if its DEM is no service."""
    if (service := service_named(study.dem["source"])) is None:
        return None
    reaches: list[Reach] = []
    sights: list[Sights] = []
    for variant in study.variants:
        for name, settings in variant.products.items():
            product, max_distance = PRODUCTS[name], settings.get("max_distance")
            if product.shape == "profile":  # it is drawn to its end, whatever the reach
                reaches += [Reach(target, 0) for target in variant.targets]
                sights.append(Sights(study.observers, variant.targets))
            elif product.takes_targets:
                sights.append(Sights(study.observers, variant.targets, max_distance))
            elif product.shape == "matrix":
                sights.append(Sights(study.observers, study.observers, max_distance))
            else:
                reaches += reaches_of(study.observers, max_distance)
    return order_terrain(
        service, study.dem, list(dict.fromkeys(reaches)), list(dict.fromkeys(sights))
    )
