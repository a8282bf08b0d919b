"""The viewpoint that a result in memory was made from, for figures that ask the DEM for more."""

from dataclasses import dataclass

import xarray as xr

from frischauf_grid._engine.viewpoint import Viewpoint

_KEY = "frischauf_origin"


@dataclass(frozen=True)
class _Origin:
    """Keeps the DEM out of a result's copies and pickles."""

    viewpoint: Viewpoint | None = None

    def __deepcopy__(self, memo: object) -> "_Origin":
        return self

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Origin, ()


def with_viewpoint(result: xr.Dataset, viewpoint: Viewpoint | None) -> xr.Dataset:
    """The result, with the viewpoint in its encoding, which no file holds."""
    result.encoding[_KEY] = _Origin(viewpoint)
    return result


def viewpoint_of(result: xr.Dataset) -> Viewpoint | None:
    """What `with_viewpoint` was given; None for a result that was read from a file."""
    origin: _Origin = result.encoding.get(_KEY, _Origin())
    return origin.viewpoint
