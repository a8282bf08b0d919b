"""What a job finds besides its files: key figures, the error budget and warnings."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from frischauf_grid._base.errors import FrischaufGridWarning

# The figures of a sight line, and their variables. A job with several targets has none of them.
OF_ONE_TARGET = {
    "clearance_deg": "clearance",
    "hidden_height_m": "hidden_height",
    "azimuth_deg": "azimuth",
    "elevation_angle_deg": "elevation_angle",
    "obstacle_distance_m": "obstacle_distance",
}


@contextmanager
def caught_warnings() -> Iterator[list[str]]:
    """A list that holds the product's own warnings when the block has ended."""
    messages: list[str] = []
    show = warnings.showwarning

    def keep(message: Any, category: type[Warning], *where: Any) -> None:
        if not issubclass(category, FrischaufGridWarning):
            show(message, category, *where)
        elif str(message) not in messages:
            messages.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", FrischaufGridWarning)
        warnings.showwarning = keep  # type: ignore[assignment]
        yield messages


def lazy_figures(product: str, result: xr.Dataset) -> dict[str, Any]:
    """A result's key figures, lazy if it is."""
    figures: dict[str, Any] = {}
    if np.ndim(altitude := result.attrs.get("observer_altitude", ())) == 0:
        figures["observer_altitude_m"] = altitude
    if product == "cumulative_viewshed":
        figures = {"max_count": _largest(result["count"].data)}
    elif product == "intervisibility":
        seen = result["visible"].data == 1
        figures = {"visible_pairs": (seen & ~np.eye(len(seen), dtype=bool)).sum()}
    elif product == "horizon":
        figures["max_horizon_angle_deg"] = _largest(result["horizon_angle"].data)
        figures["max_horizon_distance_m"] = _largest(result["horizon_distance"].data)
    elif product == "sightline":
        figures["visible_targets"] = (result["visible"].data == 1).sum()
        figures |= {figure: result[name].data for figure, name in OF_ONE_TARGET.items()}
    elif "visible" in result:
        figures["visible_cells"] = _count(result["visible"].data, 1)
        figures["hidden_cells"] = _count(result["visible"].data, 0)
    return figures


def findings_of(computed: dict[str, Any], cells: int) -> dict[str, Any]:
    """What is recorded of a result, from its computed figures and its budget."""
    figures: dict[str, Any] = {}
    for name, each in computed.items():
        if name != "budget":
            figures |= each if isinstance(each, dict) else {name: np.asarray(each).item()}
    if judged := figures.get("visible_cells", 0) + figures.pop("hidden_cells", 0):
        figures["visible_share"] = figures["visible_cells"] / judged
    findings: dict[str, Any] = {"cells": cells}
    if (budget := computed.get("budget")) is not None:
        rows = budget.to_dict("records")
        findings |= {"budget": rows, "verdict": budget.attrs["verdict"]}
        for mode in dict.fromkeys(row["mode"] for row in rows):
            figures |= _of_mode(mode, [row for row in rows if row["mode"] == mode])
    return findings | {"figures": {k: v for k, v in figures.items() if math.isfinite(v)}}


def _of_mode(mode: str, bands: list[dict[str, Any]]) -> dict[str, float]:
    bands = [band for band in bands if math.isfinite(band["max_correction"])]
    if not bands:
        return {}
    worst = max(bands, key=lambda band: band["max_correction"])
    area = sum(band["area"] for band in bands)
    over = sum(band["area"] * band["share_over_tolerance"] for band in bands)
    return {
        f"max_correction_{mode}_arcsec": worst["max_correction"],
        f"max_correction_{mode}_lat": worst["max_lat"],
        f"max_correction_{mode}_lon": worst["max_lon"],
        f"max_correction_{mode}_distance_m": worst["max_at_distance"],
        f"max_height_error_{mode}_m": max(band["max_height_error"] for band in bands),
        f"share_over_tolerance_{mode}": over / area if area else math.nan,
    }


def _largest(values: Any) -> Any:
    """The maximum but for NaN, without a warning where there is nothing else."""
    return np.where(np.isnan(values), -np.inf, values).max()


def _count(flags: Any, value: int) -> Any:
    """Each block is counted in one task, so that dask holds none for a later one."""
    if not isinstance(flags, da.Array):
        return np.count_nonzero(flags == value)
    return flags.map_blocks(_count_block, value, chunks=(1, 1), meta=np.empty((0, 0), int)).sum()


def _count_block(block: np.ndarray, value: int) -> np.ndarray:
    return np.full((1, 1), np.count_nonzero(block == value))
