"""The variables that each analysis would give, known before any work."""

from collections.abc import Callable
from typing import Any

from frischauf_grid._analyses import (
    angles,
    cumulative_viewshed,
    flattening,
    horizon,
    intervisibility,
    sightline,
    viewshed,
)
from frischauf_grid._base.settings import PRODUCT_SETTINGS, parse_settings

_FIXED = {
    "viewshed": viewshed.VARIABLES,
    "horizon": horizon.VARIABLES,
    "cumulative_viewshed": cumulative_viewshed.VARIABLES,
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
