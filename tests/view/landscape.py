"""Where things stand in the made landscape."""

from typing import NamedTuple

import pyproj

import frischauf_grid as fg


class Wall(NamedTuple):
    east: float
    height: float


EYE = fg.Observer(47, 9, height=20, name="Eye")
LOCAL = "+proj=aeqd +lat_0=47 +lon_0=9 +datum=WGS84"
WALL = Wall(2000, 170.0)
# Azimuth, distance and height.
CONES = {
    "Great": (180, 4000, 600),
    "Lesser": (181.15, 2500, 200),
    "Behind": (180, 5200, 450),
    "North": (0, 5000, 500),
    "<b>": (225, 4243, 450),
}
WGS84 = pyproj.Geod(ellps="WGS84")


def point_at(azimuth, distance, **keywords):
    lon, lat, _ = WGS84.fwd(EYE.lon, EYE.lat, azimuth, distance)
    return fg.Observer(lat, lon, **keywords)


PEAKS = [point_at(azimuth, distance, name=name) for name, (azimuth, distance, _) in CONES.items()]
