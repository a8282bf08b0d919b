"""Each tool's viewshed of a projected file: the visible cells, and the seconds that it took."""

import ctypes
import os
import subprocess
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import rasterio

_EDGE_MODE, _NORMAL_OUTPUT, _BYTE, _READ = 2, 1, 1, 0
_Pointer = ctypes.c_void_p


class GdalDem:
    """A file in the cache of the GDAL in rasterio's Linux wheel. Its viewsheds write no file."""

    def __init__(self, path: Path) -> None:
        library = next((Path(rasterio.__file__).parents[1] / "rasterio.libs").glob("libgdal*"))
        self._gdal = gdal = ctypes.CDLL(str(library))
        gdal.GDALOpen.restype = gdal.GDALGetRasterBand.restype = _Pointer
        gdal.GDALViewshedGenerate.restype = _Pointer
        gdal.GDALAllRegister()
        gdal.GDALSetCacheMax64(ctypes.c_int64(1 << 31))
        self._source = _Pointer(gdal.GDALOpen(os.fsencode(path), 0))
        self._band = _Pointer(gdal.GDALGetRasterBand(self._source, 1))
        gdal.GDALChecksumImage(self._band, 0, 0, *self._size(self._source))

    def viewshed(
        self, x: float, y: float, height: float, k: float, target: float = 0, reach: float = 0
    ) -> tuple[np.ndarray, float]:
        """With a reach, the cells are those of the window round it."""
        gdal = self._gdal
        # After the target's height: the values for visible, hidden, out of range and void.
        numbers = [ctypes.c_double(value) for value in (x, y, height, target, 1, 0, 0, -1, 1 - k)]
        rest = _EDGE_MODE, ctypes.c_double(reach), None, None, _NORMAL_OUTPUT, None
        start = time.perf_counter()
        result = _Pointer(gdal.GDALViewshedGenerate(self._band, b"MEM", b"", None, *numbers, *rest))
        seconds = time.perf_counter() - start
        if not result:
            raise RuntimeError(f"GDAL made no viewshed from {x}, {y}")
        size, made = self._size(result), _Pointer(gdal.GDALGetRasterBand(result, 1))
        seen = np.empty(size[::-1], np.uint8)
        gdal.GDALRasterIO(made, _READ, 0, 0, *size, _Pointer(seen.ctypes.data), *size, _BYTE, 0, 0)
        gdal.GDALClose(result)
        return seen == 1, seconds

    def close(self) -> None:
        """Empty the cache."""
        self._gdal.GDALClose(self._source)

    def _size(self, dataset: _Pointer) -> tuple[int, int]:
        return self._gdal.GDALGetRasterXSize(dataset), self._gdal.GDALGetRasterYSize(dataset)


def gdal_viewshed(
    path: Path, x: float, y: float, height: float, k: float
) -> tuple[np.ndarray, float]:
    """The seconds are those of GDAL's sweep alone."""
    with closing(GdalDem(path)) as dem:
        return dem.viewshed(x, y, height, k)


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
