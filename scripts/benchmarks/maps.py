"""Drawing and saving a map, beside matplotlib's own `imshow` of the same cells."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import frischauf_grid as fg
from scripts.benchmarks.setting import Setting, best_seconds, print_table


def run(setting: Setting) -> None:
    """From a result in memory, and from its file."""
    title = f"A map of {setting.geographic.size / 1e6:.1f} million cells"
    print_table(title, ("map", "seconds", "of imshow's time", "MB"), _rows(setting))


def _rows(setting: Setting) -> Iterator[tuple[str, ...]]:
    result = fg.flattening(setting.geographic, setting.observer, modes=["a"], visibility=True)
    stored, folder = setting.folder / "result.nc", setting.folder
    fg.write_netcdf(result, stored)
    work = [
        ("`imshow`, PNG", partial(_imshow, result.correction_a), folder / "plain.png"),
        ("`correction_a`, PNG", partial(_map, result, "correction_a"), folder / "map.png"),
        ("`correction_a`, PDF", partial(_map, result, "correction_a"), folder / "map.pdf"),
        (
            "`correction_a` from NetCDF, PNG",
            partial(_map, stored, "correction_a"),
            folder / "map.png",
        ),
        ("`matters_a`, PNG", partial(_map, result, "matters_a"), folder / "map.png"),
        ("`visible`, PNG", partial(_map, result, "visible"), folder / "map.png"),
    ]
    peer = 0.0
    for name, draw, path in work:
        seconds = best_seconds(partial(draw, path), 3)
        peer = peer or seconds
        yield name, f"{seconds:.2f}", f"{seconds / peer:.1f}", f"{path.stat().st_size / 1e6:.1f}"


def _imshow(values: xr.DataArray, path: Path) -> None:
    figure = Figure()
    figure.subplots().imshow(values.values)
    figure.savefig(path, dpi=200)


def _map(result: xr.Dataset | Path, variable: str, path: Path) -> None:
    fg.plot.map(result, variable).savefig(path)
