"""The services that terrain can be fetched from, one row each. Nothing here is slow to import."""

import os
import re
from dataclasses import dataclass
from typing import NamedTuple

from frischauf_grid._base.errors import FrischaufGridError, choose, quote
from frischauf_grid._base.http import is_url, shown_url, with_path
from frischauf_grid._base.quantities import parse_number

MAX_DOWNLOAD = 5.0  # GB for one study, unless max_download says otherwise
_GB_PER_UNIT = {"mb": 1e-3, "gb": 1.0, "tb": 1e3}


class Square(NamedTuple):
    """A square of one degree, by its south-west corner. `west` runs from −180 to 179."""

    south: int
    west: int

    def __str__(self) -> str:
        return self.lat + self.lon

    @property
    def lat(self) -> str:
        return f"{'NS'[self.south < 0]}{abs(self.south):02}"

    @property
    def lon(self) -> str:
        return f"{'EW'[self.west < 0]}{abs(self.west):03}"

    def neighbour(self, north: int, east: int) -> "Square":
        """The square so many degrees away, also across 180°."""
        return Square(self.south + north, (self.west + east + 180) % 360 - 180)


@dataclass(frozen=True)
class Service:
    """GeoTIFF tiles of one degree in WGS 84, with a list of those that exist.

    A tile's first cell is centred on its north-west corner; its east column and south row belong to
    its neighbours. What neither this service nor its fallback lists is sea.

    url: its root. The environment's `url_variable` replaces it; `{metres}` is filled in either.
    tile_name, tile_path, list_path: patterns, the last two below the root.
    columns: pairs of a latitude and the columns of a tile from there toward the pole.
    megabytes: of a usual tile of land with as many columns as rows.
    fallback: the service that has the land that this one withholds.
    """

    name: str
    title: str
    metres: int
    url: str
    url_variable: str
    tile_name: str
    tile_path: str
    list_path: str
    rows: int
    columns: tuple[tuple[int, int], ...]
    megabytes: float
    terrain: str
    height_system: str
    credit: str
    fallback: str | None = None

    @property
    def root(self) -> str:
        """The address of the service, or of the mirror that the environment names."""
        root = os.environ.get(self.url_variable, "").strip() or self.url
        if not is_url(root):
            raise FrischaufGridError(
                f"{self.url_variable} is {quote(shown_url(root) if '://' in root else root)}, but "
                f"must be an http(s) address such as {self.url}. Correct it, or unset it."
            )
        return root.replace("{metres}", str(self.metres))

    @property
    def name_pattern(self) -> re.Pattern[str]:
        """What the name of each of its tiles matches."""
        return re.compile(self.tile_name.format(lat=r"[NS]\d\d", lon=r"[EW]\d\d\d"))

    @property
    def chain(self) -> list["Service"]:
        """Itself, then its fallbacks."""
        return [self, *(SERVICES[self.fallback].chain if self.fallback else ())]

    def name_of(self, square: Square) -> str:
        """The name of a tile, as the list has it."""
        return self.tile_name.format(lat=square.lat, lon=square.lon)

    def url_of(self, square: Square | None) -> str:
        """The address of a tile, or with None of the list."""
        tail = (
            self.list_path if square is None else self.tile_path.format(name=self.name_of(square))
        )
        return with_path(self.root, lambda path: f"{path.rstrip('/')}/{tail}")

    def shape_of(self, square: Square) -> tuple[int, int]:
        """The rows and columns of a tile, which go by its edge nearer the equator."""
        edge = square.south if square.south >= 0 else -square.south - 1
        return self.rows, [columns for start, columns in self.columns if start <= edge][-1]

    def bytes_of(self, square: Square) -> float:
        """About the size of a tile that is all land."""
        rows, columns = self.shape_of(square)
        return self.megabytes * 1e6 * columns / rows


def _copernicus(metres: int, megabytes: float, product: str, fallback: str | None) -> Service:
    arcsec = metres // 30
    columns = ((0, 3600), (50, 2400), (60, 1800), (70, 1200), (80, 720), (85, 360))
    return Service(
        name=f"copernicus:{metres}",
        title=f"Copernicus GLO-{metres}",
        metres=metres,
        url="https://copernicus-dem-{metres}m.s3.amazonaws.com",
        url_variable="FRISCHAUF_COPERNICUS_URL",
        tile_name=f"Copernicus_DSM_COG_{10 * arcsec}_{{lat}}_00_{{lon}}_00_DEM",
        tile_path="{name}/{name}.tif",
        list_path="tileList.txt",
        rows=3600 // arcsec,
        columns=tuple((start, count // arcsec) for start, count in columns),
        megabytes=megabytes,
        terrain="a surface with trees and buildings, above EGM2008",
        height_system="EGM2008 height",
        credit=(
            f"produced using Copernicus {product} © DLR e.V. 2010-2014 and © Airbus Defence and "
            "Space GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all "
            "rights reserved"
        ),
        fallback=fallback,
    )


SERVICES = {
    service.name: service
    for service in (
        _copernicus(30, 40, "WorldDEM-30", fallback="copernicus:90"),
        _copernicus(90, 5, "WorldDEM™-90", fallback=None),
    )
}


def service_named(source: object) -> Service | None:
    """The service that a DEM's source names. None for files and URLs."""
    items = source if isinstance(source, list | tuple) else [source]
    prefixes = tuple(name.partition(":")[0] + ":" for name in SERVICES)
    named = [i for i in items if isinstance(i, str) and i.strip().lower().startswith(prefixes)]
    if not named:
        return None
    service = SERVICES[choose(named[0], SERVICES, "the DEM")]
    if len(items) > 1:
        raise FrischaufGridError(
            f"{service.name} cannot be joined with other sources, since it covers the whole Earth. "
            "Name it alone."
        )
    return service


def parse_download(value: object, what: str = "max_download") -> float:
    """Gigabytes, from a number of them or from text such as "500 MB"."""
    number, factor = value, 1.0
    if isinstance(value, str) and (unit := value.strip().lower()[-2:]) in _GB_PER_UNIT:
        number, factor = value.strip()[:-2], _GB_PER_UNIT[unit]
    try:
        gigabytes = parse_number(number, what) * factor
    except FrischaufGridError:
        gigabytes = -1
    if gigabytes < 0:
        raise FrischaufGridError(
            f'{what} {quote(value)} must be a size in MB, GB or TB, and not negative. Try "20 GB".'
        )
    return gigabytes


def format_size(size: float) -> str:
    """Bytes as a message gives them."""
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    return f"{size / 1e6:.{int(size < 1e7)}f} MB"


def count_tiles(count: int) -> str:
    """A number of tiles as a message gives it."""
    return f"{count:,} tile{'s' * (count != 1)}"
