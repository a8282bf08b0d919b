"""What limits a viewshed: the area that changes with each sphere, with k and with the DEM."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, FrischaufGridWarning
from frischauf_grid._base.modes import MODES
from frischauf_grid._base.settings import SETTINGS, compared_modes
from frischauf_grid._engine.blockwise import row_blocks
from frischauf_grid._engine.budget_source import rebuilt_viewpoint
from frischauf_grid._engine.sampled_viewsheds import Errors, share_visible, with_station
from frischauf_grid._engine.sweep_graph import sweep_now
from frischauf_grid._engine.sweep_plan import plan_sweep
from frischauf_grid._engine.viewpoint import Viewpoint

USUAL_REFRACTION = 0.13
_BLOCK_CELLS = 2**20
# A source that changes less than this share of what the largest does is not worth mending.
_NEGLIGIBLE = 0.1


class _Change(NamedTuple):
    """What one source of error does, in km², with its words for the verdict."""

    source: str
    words: str
    remedy: str
    lost: float
    gained: float

    @property
    def area(self) -> float:
        """All that changes."""
        return self.lost + self.gained


def visibility_budget(
    result: xr.Dataset, *, modes: Iterable[str] | str = ("rho", "a")
) -> pd.DataFrame:
    """Compare how much of a viewshed changes with each sphere, with refraction and with the DEM.

    Each source of error is tried alone, against the viewshed on the ellipsoid. The DEM's error is
    drawn as often as for `result`, so this takes about as long again.

    Parameters
    ----------
    result : xarray.Dataset
        A result of :func:`visibility_probability` with all its usual variables, also from a file.
    modes : list of str, default ("rho", "a")
        The Earth models to compare with the ellipsoid.

    Returns
    -------
    pandas.DataFrame
        A row for each ``source``: each mode; ``refraction_uncertainty``, the mean of k one standard
        deviation up and down; ``no_refraction``, against k = 0.13, if k is 0 on the Earth; and
        ``dem_error``, the mean of the samples. ``lost`` and ``gained`` are the km² that become
        hidden and visible, and ``share`` is their sum over the visible area.
        ``attrs["verdict"]`` says in words what limits the study.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> mast = fg.Observer(36.59, -84.25, height=30)
    >>> result = fg.visibility_probability(dem, mast, dem_error=3, samples=10, max_distance=4000)
    >>> fg.visibility_budget(result).attrs["verdict"]
    "The DEM's error limits this study: it changes ..."
    """
    compared = compared_modes(SETTINGS["modes"].parse(modes))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FrischaufGridWarning)  # the analysis gave them already
        viewpoint, errors = _rebuilt(result)
        dims = viewpoint.dem.georeference.dims
        is_asked = result["visible"].variable.transpose(*dims)[viewpoint.window].notnull().values
        exact = np.where(is_asked, _visible(viewpoint, "exact"), np.nan)
        changes = [
            _Change(*words, _area(viewpoint, exact - other), _area(viewpoint, other - exact))
            for words, other in _alternatives(viewpoint, errors, compared, exact)
        ]
    visible = _area(viewpoint, exact)
    budget = pd.DataFrame(
        {
            "source": [change.source for change in changes],
            "lost": [change.lost for change in changes],
            "gained": [change.gained for change in changes],
            "share": [change.area / visible if visible else np.nan for change in changes],
        }
    )
    budget.attrs = {"visible_area": visible, "verdict": _verdict(changes, visible)}
    return budget


def _rebuilt(result: xr.Dataset) -> tuple[Viewpoint, Errors]:
    attrs = result.attrs if isinstance(result, xr.Dataset) else {}
    has_grid = isinstance(attrs.get("dem_error"), str)
    needed = ["visible", "elevation"]
    needed += ["elevation_error"] * has_grid + ["obstacle_height"] * ("obstacles" in attrs)
    is_ours = "visibility_probability" in str(attrs.get("product")).split()
    if not is_ours or any(name not in result for name in needed):
        raise FrischaufGridError(
            "a budget of visibility needs a result of visibility_probability, with its attributes "
            f"and the variables {', '.join(needed)}. Try fg.visibility_budget("
            "fg.visibility_probability(dem, observer, dem_error=3))."
        )
    viewpoint = rebuilt_viewpoint(result, attrs.get("geoid"), result.get("obstacle_height"))
    error = result["elevation_error"] if has_grid else attrs["dem_error"]
    errors = Errors.of(
        viewpoint, error, *(attrs[k] for k in ("correlation_length", "samples", "seed"))
    )
    return viewpoint, replace(errors, eye_rides=bool(attrs["eye_rides"]))


def _alternatives(
    viewpoint: Viewpoint, errors: Errors, modes: Iterable[str], exact: NDArray[np.floating]
) -> Iterator[tuple[tuple[str, str, str], NDArray[np.floating]]]:
    """The name, words and remedy of each source, and how visible each cell is under it."""
    for mode in modes:
        words = mode, f"taking {MODES[mode].label} for the ellipsoid", 'Keep mode "exact".'
        yield words, _visible(viewpoint, mode)
    k, step = viewpoint.earth.refraction, errors.refraction_uncertainty
    words = "refraction_uncertainty", "refraction's uncertainty", "Only a measured k would help."
    yield (
        words,
        (_visible(viewpoint, "exact", k - step) + _visible(viewpoint, "exact", k + step)) / 2,
    )
    if k == 0 and viewpoint.grid.datum.is_earth:
        words = "no_refraction", "leaving refraction out", f"Set refraction to {USUAL_REFRACTION}."
        yield words, _visible(viewpoint, "exact", USUAL_REFRACTION)
    words = "dem_error", "the DEM's error", "Only a better DEM would help."
    of_dem = replace(errors, refraction_uncertainty=0)
    yield words, np.asarray(share_visible(viewpoint, "exact", of_dem, exact))


def _visible(viewpoint: Viewpoint, mode: str, k: float | None = None) -> NDArray[np.floating]:
    plan = plan_sweep(viewpoint, mode)
    plan = plan if k is None else with_station(plan, refraction=k or None)
    return np.asarray(plan.in_viewpoint_window(sweep_now(plan, "visible")[0], viewpoint.window))


def _area(viewpoint: Viewpoint, shares: NDArray[np.floating]) -> float:
    """The km² of the cells, each weighted by its share where that is above 0."""
    rows, cols = (np.r_[part] for part in viewpoint.window)
    parts = (
        np.vdot(np.fmax(shares[strip], 0), viewpoint.grid.cell_areas(rows[strip], cols))
        for strip in row_blocks(shares.shape, _BLOCK_CELLS)
    )
    return float(sum(parts)) / 1e6


def _verdict(changes: list[_Change], visible: float) -> str:
    if not visible:
        return "Nothing is visible, so there is no share to compare."
    worst, *others = sorted(changes, key=lambda change: -change.area)
    if not worst.area:
        return "No cell changes with the Earth's model, with refraction or with the DEM's error."

    def percent(change: _Change) -> str:
        share = 100 * change.area / visible
        return (
            f"{np.format_float_positional(share, 2, False, False, '-')} %" if share else "nothing"
        )

    sentences = [
        f"{_capital(worst.words)} limits this study: it changes {percent(worst)} of the visible "
        f"area. {worst.remedy}"
    ]
    sentences += [
        f"{_capital(change.words)} changes {percent(change)}."
        for change in others
        if change.source not in MODES
    ]
    if models := [change for change in others if change.source in MODES]:
        matters = worst.source in MODES or models[0].area >= _NEGLIGIBLE * worst.area
        sentences.append(
            f"The Earth's model {'matters too' if matters else 'does not matter beside that'}: "
            f"{models[0].words} changes {percent(models[0])}."
        )
    return " ".join(sentences)


def _capital(words: str) -> str:
    return words[0].upper() + words[1:]
