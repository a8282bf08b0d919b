"""Make the sample DEMs that ship in frischauf_grid/_data/samples.

    python scripts/make_samples.py [ETOPO5_FILE]

ETOPO5 comes with Debian's ferret-datasets, and the Jacksboro grid with matplotlib.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray as xr
from matplotlib import cbook
from numpy.typing import NDArray
from rasterio.transform import Affine

SAMPLES = Path(__file__).parents[1] / "frischauf_grid" / "_data" / "samples"
ETOPO5 = "/usr/share/ferret-vis/data/etopo5.cdf"
ALPS = (2, 41, 20, 52)  # west, south, east, north


def write(name: str, heights: NDArray[Any], transform: Affine, credit: str) -> None:
    """One int16 GeoTIFF in degrees, north row first."""
    path = SAMPLES / f"{name}.tif"
    rows, cols = heights.shape
    options = {"compress": "deflate", "predictor": 2, "zlevel": 9, "blockysize": rows}
    with rasterio.open(
        path, "w", "GTiff", cols, rows, 1, "EPSG:4326", transform, "int16", -32768, **options
    ) as file:
        file.write(heights.astype(np.int16), 1)
        file.units = ("m",)
        file.update_tags(TIFFTAG_COPYRIGHT=credit)
    print(f"{path.name}: {rows} x {cols} cells, {path.stat().st_size:,} bytes")


def jacksboro() -> None:
    """The file's xmin and ymin are the western and the northern edge."""
    grid: Any = cbook.get_sample_data("jacksboro_fault_dem.npz")
    transform = Affine(1 / 1200, 0, float(grid["xmin"]), 0, -1 / 1200, float(grid["ymin"]))
    write("jacksboro", grid["elevation"], transform, "U.S. Geological Survey; public domain")


def alps(etopo5: str) -> None:
    """Cut by index: ETOPO5's nodes lie on whole 5′, and this copy's longitudes drift from them."""
    west, south, east, north = ALPS
    with xr.open_dataset(etopo5) as world:
        rows = slice((south + 90) * 12, (north + 90) * 12 + 1)
        heights = world["ROSE"][rows, west * 12 : east * 12 + 1].values[::-1]
    transform = Affine(1 / 12, 0, west - 1 / 24, 0, -1 / 12, north + 1 / 24)
    write(
        "alps", heights, transform, "ETOPO5, NOAA National Geophysical Data Center; public domain"
    )


if __name__ == "__main__":
    SAMPLES.mkdir(parents=True, exist_ok=True)
    jacksboro()
    alps(sys.argv[1] if len(sys.argv) > 1 else ETOPO5)
