"""Where the Earth has land or lakes below the level of the sea, so that it is not sea floor."""

from typing import NamedTuple

import numpy as np

from frischauf_grid._geodesy.arrays import Floats

# Metres. Drained land goes down to about −7, and a DEM's noise a few metres farther.
LOWEST_POLDER = -12.0


class _Depression(NamedTuple):
    """A box in degrees, and roughly the metres of the lowest land or water surface in it."""

    south: float
    north: float
    west: float
    east: float
    lowest: float


_DEPRESSIONS = (
    _Depression(30.3, 33.1, 35.1, 35.8, -450),  # the Dead Sea and the Jordan
    _Depression(36.5, 50.5, 44.5, 55.0, -30),  # the Caspian Sea and its lowland
    _Depression(42.7, 43.8, 51.5, 53.2, -135),  # Karagiye
    _Depression(42.3, 43.4, 53.4, 54.7, -75),  # Karynzharyk
    _Depression(40.0, 42.6, 56.0, 58.8, -85),  # Sarykamysh and Akjagaya
    _Depression(42.3, 43.1, 88.4, 90.3, -155),  # Turpan
    _Depression(28.6, 30.7, 24.0, 31.2, -135),  # Qattara, Siwa and the Faiyum
    _Depression(29.3, 30.1, 19.2, 20.3, -50),  # Sabkhat Ghuzayyil
    _Depression(33.6, 34.8, 5.8, 8.3, -40),  # Chott Melrhir and Chott el Gharsa
    _Depression(27.4, 27.9, -13.0, -12.5, -55),  # Sebkha Tah
    _Depression(12.8, 14.6, 39.9, 41.1, -130),  # Danakil
    _Depression(11.5, 11.9, 42.2, 42.5, -155),  # Lake Assal
    _Depression(35.8, 36.9, -117.3, -116.5, -90),  # Death Valley
    _Depression(32.2, 33.9, -116.4, -115.2, -85),  # the Salton Sea
    _Depression(18.3, 18.7, -71.9, -71.2, -50),  # Lake Enriquillo
    _Depression(-6.3, -5.8, -80.8, -80.3, -35),  # Sechura
    _Depression(-40.6, -40.0, -65.8, -64.7, -75),  # Bajo del Gualicho
    _Depression(-42.8, -42.5, -64.1, -63.7, -45),  # the Valdés Peninsula
    _Depression(-49.9, -49.2, -68.9, -67.9, -105),  # the Great Depression of San Julián
    _Depression(-29.6, -27.7, 136.6, 138.1, -16),  # Kati Thanda
    _Depression(50.8, 51.2, 6.3, 6.7, -330),  # the open pits of the Rhineland
)


def lowest_land(lat: Floats, lon: Floats) -> Floats:
    """The height in metres under which ground at some positions is sea floor."""
    lon = (lon + 180) % 360 - 180
    limit = np.full(np.shape(lat), LOWEST_POLDER)
    for box in _DEPRESSIONS:
        inside = (box.south <= lat) & (lat <= box.north) & (box.west <= lon) & (lon <= box.east)
        limit[inside] = np.minimum(limit[inside], box.lowest + LOWEST_POLDER)
    return limit
