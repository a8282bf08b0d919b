"""One file understood: its format found, the user's options applied, its cells placed."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError, warn
from frischauf_grid._dem.decoding import Decoder, Reader, encoding_of
from frischauf_grid._dem.formats import vrt, xyz
from frischauf_grid._dem.formats.ascii_grid import is_ascii_grid, open_ascii_grid
from frischauf_grid._dem.formats.gdal import open_raster
from frischauf_grid._dem.formats.netcdf import SIGNATURES, open_netcdf
from frischauf_grid._dem.formats.stored import Stored
from frischauf_grid._dem.formats.text import head_text
from frischauf_grid._dem.grid.axes import georeference_of
from frischauf_grid._dem.grid.crs import stated_crs, with_crs
from frischauf_grid._dem.grid.georeference import Georeference
from frischauf_grid._dem.sources.discovery import check_count, files_in, members_of
from frischauf_grid._dem.sources.files import File, NotADemError, naming
from frischauf_grid._dem.sources.foreign import foreign_error, foreign_error_among
from frischauf_grid._dem.units import vertical_axis

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_OTHER_TEXT_GRIDS = ("north:", "dsaa", "proj:", "!", "@", "#points", "#title")


class Options(NamedTuple):
    """What the user says of every file, already checked."""

    variable: str | None = None
    crs: pyproj.CRS | None = None
    units: str | None = None
    nodata: tuple[float, ...] = ()


@dataclass(frozen=True)
class Tile:
    """A grid in a file, still unread."""

    file: File
    stored: Stored  # as the file has it, before the user's options
    georeference: Georeference
    decoder: Decoder  # reads in the georeference's order of dimensions


def open_tiles(files: list[File], options: Options) -> list[Tile]:
    """The grids in these files. Pictures and the like that were found by chance are left out."""
    tiles, strays = [], []
    for file in _unarchived(files):
        try:
            tiles.append(_tile(file, options))
        except NotADemError as error:
            if not file.optional:
                raise
            strays.append((file, error))
    if not tiles:
        raise strays[0][1] if strays else _empty(files[0])
    if strays:
        names = ", ".join(file.label for file, _ in strays[:5])
        warn(f"Left out as not being DEMs: {names}{' and others' if len(strays) > 5 else ''}.")
    return tiles


def _unarchived(files: list[File]) -> list[File]:
    found: list[File] = []
    for file in files:
        try:
            inside = files_in(file) if file.is_archive else [file]
        except FrischaufGridError as error:
            is_at_hand = not isinstance(error, http.FetchError | http.MissingError)
            raise (is_at_hand and foreign_error(file)) or error from None
        if not inside and not file.optional:
            raise _empty(file)
        found += inside
        check_count(len(found))
    return found


def _empty(archive: File) -> FrischaufGridError:
    return foreign_error_among(members_of(archive)) or FrischaufGridError(
        f"{archive.label} holds no file with the ending of a DEM, such as .tif, .hgt or .nc. "
        "Unpack it, and name the file."
    )


def _tile(file: File, options: Options) -> Tile:
    try:
        return tile_of(file, _open(file, options.variable), options)
    except FrischaufGridError as error:
        if not isinstance(error, http.FetchError | http.MissingError):
            file.verify()  # a header that makes no sense may be a damaged one
        raise


def tile_of(file: File, stored: Stored, options: Options) -> Tile:
    """A stored grid with its cells placed and its values understood."""
    header = _with_options(stored.header, options)
    with naming(file):
        georeference, encoding = georeference_of(header), encoding_of(header, options.nodata)
    read = stored.read if header.dims == georeference.dims else _Transposed(stored.read)
    return Tile(file, stored, georeference, Decoder(encoding, read, georeference.shape, file.label))


def _with_options(header: xr.DataArray, options: Options) -> xr.DataArray:
    if options.crs is not None:
        # A horizontal crs does not unsay the unit and the direction of the file's vertical one.
        vertical = None if vertical_axis(options.crs) else vertical_axis(stated_crs(header))
        header = with_crs(header, options.crs)
        if vertical is not None:
            header.attrs = {
                "units": vertical.unit_name,
                "positive": vertical.direction,
            } | header.attrs
    return header if options.units is None else header.assign_attrs(units=options.units)


def _open(file: File, variable: str | None) -> Stored:
    """By the first bytes rather than by the ending, which users change freely."""
    if file.is_folder:
        if not file.is_remote and any(Path(file.location).glob("*.[aA][dD][fF]")):
            return open_raster(file, variable)  # an ArcInfo grid
        from frischauf_grid._dem.formats.zarr_store import open_zarr  # slow to import

        return open_zarr(file, variable)
    head = file.head()
    if not head:
        raise FrischaufGridError(f"{file.label} is empty. Copy or download it again.")
    if file.is_remote and not file.is_packed:
        has_ranges = file.opening.start_of(file.location).has_ranges
        if vrt.is_vrt(file) or (has_ranges and head.startswith(_TIFF)):
            # GDAL cannot read a world file through an opener, but it comes with the download.
            with suppress(NotADemError):
                return open_raster(file, variable, streamed=True)
    if head.startswith(SIGNATURES) and file.ending != ".bag":
        return open_netcdf(file, variable)
    text = head_text(head)
    if is_ascii_grid(text):
        return open_ascii_grid(file, text)
    may_be_table = file.ending in xyz.ENDINGS and not text.lower().startswith(_OTHER_TEXT_GRIDS)
    if may_be_table and (table := xyz.table_in(text)):
        return xyz.open_xyz(file, table, variable)
    stored = open_raster(file, variable)
    if stored.format != "XYZ":
        return stored
    if table := xyz.table_in(text):
        return xyz.open_xyz(file, table, variable)
    # GDAL would take any three runs of digits for a point.
    raise foreign_error(file) or NotADemError(
        f"{file.label} needs three columns of plain numbers: x, y and the height."
    )


@dataclass(frozen=True)
class _Transposed:
    read: Reader

    def __call__(self, rows: slice, cols: slice) -> NDArray[np.generic]:
        return self.read(cols, rows).T
