"""The analyses by the names that a config gives them, and the variables that each would give."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from frischauf_grid._analyses import (
    angles,
    cumulative,
    flattening,
    horizon,
    intervisibility,
    sightline,
    viewshed,
)
from frischauf_grid._base.settings import PRODUCT_SETTINGS, parse_settings

PRODUCTS: dict[str, Callable[..., xr.Dataset]] = {
    "angles": angles.angles,
    "flattening": flattening.flattening,
    "viewshed": viewshed.viewshed,
    "horizon": horizon.horizon,
    "cumulative_viewshed": cumulative.cumulative_viewshed,
    "sightline": sightline.sightline,
    "intervisibility": intervisibility.intervisibility,
}
_FIXED = {
    "viewshed": viewshed.VARIABLES,
    "horizon": horizon.VARIABLES,
    "cumulative_viewshed": cumulative.VARIABLES,
    "sightline": sightline.VARIABLES,
    "intervisibility": intervisibility.VARIABLES,
}
_RECIPES: dict[str, Callable[..., Any]] = {
    "angles": angles.recipes,
    "flattening": flattening.recipes,
}


def variables_of(product: str, **settings: Any) -> tuple[str, ...]:
    """The names of a product's variables with these settings."""
    if product in _FIXED:
        return _FIXED[product]
    given = {name: settings.get(name) for name in PRODUCT_SETTINGS[product]}
    return tuple(_RECIPES[product](**parse_settings(**given)))
