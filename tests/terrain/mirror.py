"""A mirror of the Copernicus DEM with made tiles, laid out by that service's own documents."""

import numpy as np
import rasterio
from rasterio.transform import Affine

# Cells in a degree, a sixtieth of the real ones.
ROWS = {30: 60, 90: 20}


def ground(lat, lon):
    """Hills that join across 180° and over the poles."""
    lat, lon = np.radians(lat), np.radians(lon)
    x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return 900 + 500 * np.sin(150 * x + 90 * z) + 300 * np.cos(170 * y - 60 * z)


def name_of(metres, south, west):
    lat, lon = (
        f"{'S' if south < 0 else 'N'}{abs(south):02}",
        f"{'W' if west < 0 else 'E'}{abs(west):03}",
    )
    return f"Copernicus_DSM_COG_{metres // 3}_{lat}_00_{lon}_00_DEM"


def columns_of(rows, south):
    edge = min(abs(south), abs(south + 1))
    factor = [
        f for start, f in ((0, 1), (50, 1.5), (60, 2), (70, 3), (80, 5), (85, 10)) if edge >= start
    ]
    return round(rows / factor[-1])


class Mirror:
    """Fills the folder of a server."""

    def __init__(self, server):
        self.server = server
        self.url = server.url + "/glo-{metres}"
        self.listed = {30: [], 90: []}
        self.add([(-60, -45)])  # far from every test, so that no list is empty

    def path(self, metres, south, west):
        name = name_of(metres, south, west)
        return self.server.folder / f"glo-{metres}" / name / f"{name}.tif"

    def add(self, squares, only=(30, 90), heights=ground, rows=None):
        """Write and list tiles. With `heights` None they are only listed."""
        for metres in only:
            for south, west in squares:
                self.listed[metres].append(name_of(metres, south, west))
                if heights is not None:
                    path = self.path(metres, south, west)
                    write_tile(path, south, west, rows or ROWS[metres], heights)
            lines = "".join(f"{name}\r\n" for name in reversed(self.listed[metres]))
            (self.server.folder / f"glo-{metres}/tileList.txt").write_bytes(lines.encode())

    @property
    def fetched(self):
        """The tiles that were asked for, as "10_N46_E007"."""
        names = (each.rpartition("COG_")[2] for each in self.server.requests if ".tif" in each)
        return sorted(name.removesuffix("_00_DEM.tif").replace("_00_", "_") for name in names)


def write_tile(path, south, west, rows, heights=ground):
    cols = columns_of(rows, south)
    lat, lon = south + 1 - np.arange(rows) / rows, west + np.arange(cols) / cols
    transform = Affine(1 / cols, 0, west - 0.5 / cols, 0, -1 / rows, south + 1 + 0.5 / rows)
    path.parent.mkdir(parents=True, exist_ok=True)
    profile = {"compress": "deflate", "tiled": True} if rows > 256 else {"compress": "deflate"}
    with rasterio.open(
        path, "w", "GTiff", cols, rows, 1, "EPSG:4326", transform, "float32", **profile
    ) as file:
        file.update_tags(AREA_OR_POINT="Point")
        file.write(np.broadcast_to(heights(lat[:, None], lon), (rows, cols)).astype("f4"), 1)
    return path
