"""A full panorama beside the viewshed from the same point: time and peak memory."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import xarray as xr

import frischauf_grid as fg
from scripts.benchmarks.setting import Setting, best_seconds, in_new_process, peak_mib, print_table

_EARTH = fg.Earth(refraction=0.13)
_Analysis = Callable[[xr.DataArray, fg.Observer], xr.Dataset]


def run(setting: Setting) -> None:
    """Each analysis runs in a process of its own, with the DEM already loaded."""
    title = f"A panorama at 0.02° over {setting.geographic.size / 1e6:.1f} million cells"
    header = "analysis", "seconds", "of the viewshed's time", "peak MiB"
    print_table(title, header, _rows(setting))


def _rows(setting: Setting) -> Iterator[tuple[str, ...]]:
    path, observer = setting.folder / "geographic.tif", setting.observer
    setting.geographic.rio.to_raster(path)
    analyses: dict[str, _Analysis] = {
        "`viewshed`": partial(fg.viewshed, earth=_EARTH),
        "`viewshed`, `visible` alone": partial(fg.viewshed, earth=_EARTH, variables=["visible"]),
        "`panorama`": partial(fg.panorama, earth=_EARTH),
    }
    viewshed = 0.0
    for name, analysis in analyses.items():
        analysis(setting.geographic, observer)  # so that no compiler's memory counts
        seconds, peak = in_new_process(_measure, analysis, path, observer)
        viewshed = viewshed or seconds
        yield name, f"{seconds:.2f}", f"{seconds / viewshed:.1f}", f"{peak:.0f}"

    view = fg.panorama(setting.geographic, observer, earth=_EARTH)
    drawings: dict[str, Callable[[], object]] = {
        "its figure, as PNG": lambda: fg.plot.panorama(view).savefig(setting.folder / "view.png"),
        "its web page": lambda: fg.plot.panorama_page(view, setting.folder / "view.html"),
    }
    for name, draw in drawings.items():
        yield name, f"{best_seconds(draw, 2):.2f}", "", ""


def _measure(analysis: _Analysis, path: Path, observer: fg.Observer) -> tuple[float, float]:
    """The best time, and the peak memory of the first run in MiB."""
    work = partial(analysis, fg.open_dem(path).load(), observer)
    work()
    peak = peak_mib()
    return best_seconds(work, 5), peak
