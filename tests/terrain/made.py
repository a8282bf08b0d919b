"""Small DEMs whose height tells where each cell is, and the check that it still does."""

import numpy as np
import rasterio
import xarray as xr
from rasterio.transform import Affine

import frischauf_grid as fg
from frischauf_grid._dem.dem import Dem

STEP = 0.25
LON, LAT = 7 + STEP * np.arange(6), 47 - STEP * np.arange(4)


def height_at(lon, lat):
    """Whole metres at every 0.25°, different in all cells of a small grid."""
    return np.round(np.asarray(lon) % 360 / STEP + 30 * (np.asarray(lat) - 40) / STEP)


HEIGHTS = height_at(LON, LAT[:, None])


def array(lon=LON, lat=LAT, **attrs):
    values = height_at(lon, lat[:, None])
    return xr.DataArray(values, {"lat": lat, "lon": lon}, ("lat", "lon"), "z", attrs)


def centres(lon=LON, lat=LAT):
    width, height = (axis[1] - axis[0] if axis.size > 1 else STEP for axis in (lon, lat))
    return Affine(width, 0, lon[0] - width / 2, 0, height, lat[0] - height / 2)


def raster(path, values=HEIGHTS, transform=None, crs="EPSG:4326", set=(), **profile):
    bands = np.asarray(values)[None] if np.ndim(values) == 2 else np.asarray(values)
    count, rows, cols = bands.shape
    profile = {
        "driver": "GTiff",
        "dtype": bands.dtype,
        "transform": transform or centres(),
    } | profile
    with rasterio.open(path, "w", width=cols, height=rows, count=count, crs=crs, **profile) as file:
        file.write(bands.astype(profile["dtype"]))
        for name, value in dict(set).items():
            setattr(file, name, value)
    return path


def tile(path, west, north, cols=4, rows=4, **profile):
    lon, lat = west + STEP * np.arange(cols), north - STEP * np.arange(rows)
    return raster(path, height_at(lon, lat[:, None]), centres(lon, lat), **profile)


def heights(dem):
    return np.asarray(Dem(dem).heights(slice(None), slice(None)))


def assert_in_place(dem, shape=HEIGHTS.shape, voids=0):
    """Every cell has the height that belongs to its position."""
    georeference, values = Dem(dem).georeference, heights(dem)
    assert values.shape == shape
    assert np.isnan(values).sum() == voids
    for axis in (georeference.x, georeference.y):
        np.testing.assert_allclose(axis / STEP, np.round(axis / STEP), rtol=0, atol=1e-9)
    expected = np.where(
        np.isnan(values), np.nan, height_at(georeference.x, georeference.y[:, None])
    )
    np.testing.assert_allclose(values, expected, rtol=1e-12)


def refusal(source, **options):
    """The message with which opening and reading a source ends."""
    try:
        fg.open_dem(source, **options).load()
    except fg.FrischaufGridError as error:
        return str(error)
    raise AssertionError(f"{source} was not refused")


def write_vrt(path, names, side=4, dtype="Float64"):
    """A VRT of square tiles in a row, eastward from 7° E at 47° N."""
    sources = "".join(
        f'<SimpleSource><SourceFilename relativeToVRT="{int(not name.startswith("/"))}">{name}'
        f'</SourceFilename><SrcRect xOff="0" yOff="0" xSize="{side}" ySize="{side}"/>'
        f'<DstRect xOff="{side * index}" yOff="0" xSize="{side}" ySize="{side}"/></SimpleSource>'
        for index, name in enumerate(names)
    )
    step = 1 / side
    path.write_text(
        f'<VRTDataset rasterXSize="{side * len(names)}" rasterYSize="{side}"><SRS>EPSG:4326</SRS>'
        f"<GeoTransform>{7 - step / 2},{step},0,{47 + step / 2},0,{-step}</GeoTransform>"
        f'<VRTRasterBand dataType="{dtype}" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    return path
