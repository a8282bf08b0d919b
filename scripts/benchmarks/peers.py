"""Each tool's viewshed of a projected file: the visible cells, and the seconds that it took."""

import ctypes
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import rasterio

_EDGE_MODE, _NORMAL_OUTPUT, _BYTE, _READ = 2, 1, 1, 0


def gdal_viewshed(
    path: Path, x: float, y: float, height: float, k: float
) -> tuple[np.ndarray, float]:
    """By the GDAL in rasterio's Linux wheel, with the DEM in its cache and no file written."""
    gdal = ctypes.CDLL(
        str(next((Path(rasterio.__file__).parents[1] / "rasterio.libs").glob("libgdal*")))
    )
    pointer = ctypes.c_void_p
    gdal.GDALOpen.restype = gdal.GDALGetRasterBand.restype = pointer
    gdal.GDALViewshedGenerate.restype = pointer
    gdal.GDALAllRegister()
    gdal.GDALSetCacheMax64(ctypes.c_int64(1 << 31))
    source = pointer(gdal.GDALOpen(os.fsencode(path), 0))
    rows, cols = gdal.GDALGetRasterYSize(source), gdal.GDALGetRasterXSize(source)
    band = pointer(gdal.GDALGetRasterBand(source, 1))
    gdal.GDALChecksumImage(band, 0, 0, cols, rows)

    # Then: the target's height; the values for visible, hidden, out of range and void; curvature.
    numbers = [ctypes.c_double(value) for value in (x, y, height, 0, 1, 0, 0, -1, 1 - k)]
    rest = _EDGE_MODE, ctypes.c_double(0), None, None, _NORMAL_OUTPUT, None
    start = time.perf_counter()
    result = pointer(gdal.GDALViewshedGenerate(band, b"MEM", b"", None, *numbers, *rest))
    seconds = time.perf_counter() - start
    if not result:
        raise RuntimeError(f"GDAL made no viewshed of {path}")
    seen = np.empty((rows, cols), np.uint8)
    made = pointer(gdal.GDALGetRasterBand(result, 1))
    gdal.GDALRasterIO(
        made, _READ, 0, 0, cols, rows, pointer(seen.ctypes.data), cols, rows, _BYTE, 0, 0
    )
    gdal.GDALClose(result)
    gdal.GDALClose(source)
    return seen == 1, seconds


def grass_viewshed(
    path: Path, x: float, y: float, height: float, k: float
) -> tuple[np.ndarray, float]:
    """By r.viewshed, with the DEM already imported and memory enough to hold all of it."""
    project, output = path.parent / "grass", path.parent / "grass.tif"

    def grass(*words: object) -> None:
        subprocess.run(["grass", *map(str, words)], check=True, capture_output=True, timeout=3600)

    inside = project / "PERMANENT", "--exec"
    grass("-c", path, "-e", project)
    grass(*inside, "r.in.gdal", f"input={path}", "output=dem")
    settings = f"coordinates={x},{y}", f"observer_elevation={height}", f"refraction_coeff={k}"
    start = time.perf_counter()
    grass(*inside, "r.viewshed", "-bcr", "input=dem", "output=seen", "memory=8000", *settings)
    seconds = time.perf_counter() - start
    grass(*inside, "r.out.gdal", "-f", "input=seen", f"output={output}", "type=Byte")
    with rasterio.open(output) as raster:
        return raster.read(1) == 1, seconds
