"""Whatever GDAL reads."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from frischauf_grid._base import http
from frischauf_grid._base.errors import FrischaufGridError, choose
from frischauf_grid._dem.decoding import Reader
from frischauf_grid._dem.formats import vrt
from frischauf_grid._dem.formats.pds import is_label, unit_in_label
from frischauf_grid._dem.formats.stored import Stored, raster_header
from frischauf_grid._dem.sources.cache import Slabs, through_slabs
from frischauf_grid._dem.sources.files import File, NotADemError, damaged
from frischauf_grid._dem.sources.foreign import foreign_error
from frischauf_grid._dem.sources.range_reader import Opener

_WHOLE_BYTES = 32 * 2**20  # a 1″ SRTM tile is smaller
_OPTIONS = {
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",  # or GDAL writes beside the user's file
    "GDAL_ONE_BIG_READ": "NO",  # or it takes the missing end of a raw file for zeros
}
_TAGS = ("units", "unit", "positive")


@dataclass(frozen=True)
class _Dataset:
    """How GDAL reaches a file."""

    file: File
    streamed: bool = False  # by ranges over HTTP
    unpacked: bool = False  # as a plain copy
    # Reads only the window's bytes of an uncompressed TIFF, but does not notice truncation.
    direct: bool = False
    part: int | None = None  # a subdataset
    label: str | None = None  # the ending of the PDS label beside the file, which GDAL opens

    @contextmanager
    def open(self) -> Iterator[DatasetReader]:
        """Closing after each use empties GDAL's block cache, and leaves nothing open at exit."""
        opener = Opener(self.file) if self.streamed else None
        if opener is not None:
            # The opener is known only on the thread that opened the file.
            options = {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE", "VRT_NUM_THREADS": "1"}
        elif self.direct:  # only values are read, and looking up the CRS is half of an opening
            options = {"GTIFF_DIRECT_IO": "YES", "GTIFF_SRS_SOURCE": "GEOKEYS"}
        else:
            options = {"GTIFF_DIRECT_IO": "NO"}
        try:
            with (
                rasterio.Env(**options, **_OPTIONS, **http.gdal_options()),
                rasterio.open(opener.path if opener else self.path(), opener=opener) as dataset,
            ):
                if self.part is None:
                    yield dataset
                else:
                    with rasterio.open(dataset.subdatasets[self.part]) as part:
                        yield part
        finally:
            if opener is not None and opener.errors:  # the cause of whatever GDAL made of it
                raise opener.errors[0] from None

    def path(self) -> str:
        """The name that GDAL opens, unless the file is streamed."""
        path = (None if self.unpacked else self.file.gdal_path()) or str(self.file.unpacked())
        return path if self.label is None else path.rpartition(".")[0] + self.label


@dataclass(frozen=True)
class _Band:
    """Reads windows of one band, masked where a mask or an alpha band hides the cells."""

    dataset: _Dataset
    number: int
    masked: bool
    alpha: int | None  # the number of the alpha band
    is_vrt: bool
    is_gzipped_within: bool  # by the format's own rules, as ENVI and HF2 may be

    def __call__(self, rows: slice, cols: slice) -> NDArray[np.generic]:
        self._check(rows, cols)
        window = Window.from_slices(rows, cols)
        try:
            with self.dataset.open() as source:
                values = source.read(self.number, window=window, masked=self.masked)
                if self.alpha is not None:
                    # GDAL heeds an alpha band only if it is unsigned and no nodata is set.
                    is_clear = ~(source.read(self.alpha, window=window) > 0)
                    values = np.ma.masked_array(values, is_clear)
        except RasterioError as error:
            raise damaged(self.dataset.file, _first_cause(error)) from None
        finally:
            if self.is_vrt:  # a member may have been replaced meanwhile
                vrt.check_members(self.dataset.file, rows, cols)
        return values

    def _check(self, rows: slice, cols: slice) -> None:
        """Test the checksums of what GDAL is about to decompress. Making a copy does so too."""
        file = self.dataset.file
        if self.is_gzipped_within:
            file.verify(whatever_its_name=True)
        elif file.is_packed and not self.dataset.unpacked:
            for each in (file, *file.sidecars()):
                each.verify()
        if self.is_vrt:
            vrt.check_members(file, rows, cols)


def open_raster(file: File, variable: str | None, *, streamed: bool = False) -> Stored:
    """One band of a raster."""
    causes = []
    for dataset in _ways_to(file, streamed):
        try:
            return _open_band(dataset, variable)
        except RasterioError as error:
            causes.append(_first_cause(error))
    raise _unreadable(file, causes[-1])


def _ways_to(file: File, streamed: bool) -> Iterator[_Dataset]:
    """The cheapest way first. GDAL lacks some of zip and tar, and finds no PDS label itself."""
    is_copied = not streamed and file.gdal_path() is None
    yield _Dataset(file, streamed, is_copied)
    if streamed:
        return
    labels = [PurePosixPath(each.name).suffix for each in file.sidecars() if is_label(each)]
    yield from (_Dataset(file, unpacked=is_copied, label=label) for label in labels)
    if file.is_packed and not is_copied:
        yield from (_Dataset(file, unpacked=True, label=label) for label in (None, *labels))


def _open_band(dataset: _Dataset, variable: str | None) -> Stored:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with dataset.open() as source:
            parts = [] if source.count else [s.rpartition(":")[2] for s in source.subdatasets]
            if not parts:
                return _describe(source, dataset, variable)
        dataset = replace(dataset, part=_pick(parts, variable, dataset.file, "layers"))
        with dataset.open() as source:
            return _describe(source, dataset, None)


def raster_files(path: str, depth: int = vrt.MAX_NESTING) -> list[str]:
    """The files that GDAL reads for this one: sidecars, and the members of a VRT."""
    names: list[str] = []
    with suppress(RasterioError), warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with rasterio.open(path) as source:
            names, is_virtual = source.files, source.driver == "VRT"
    found = []
    for name in names:
        inner = re.sub(r"^(/vsi(zip|gzip|tar|curl)/)+", "", name)
        if http.is_url(inner):
            found.append(inner)
            continue
        found += [str(p) for p in (Path(inner), *Path(inner).parents) if p.is_file()][:1]
        if is_virtual and depth and name == inner != path:
            found += raster_files(name, depth - 1)
    return found


def _describe(source: DatasetReader, dataset: _Dataset, variable: str | None) -> Stored:
    file = dataset.file
    index = _band_of(source, variable, file)
    if source.transform.is_identity:
        raise NotADemError(
            f"{file.label} does not say where it lies: it has no geotransform. Put its world file "
            "beside it, or if it has only control points, rectify it with gdalwarp."
        )
    shape, dtype = (
        source.shape,
        np.dtype(source.dtypes[index].replace("complex_int16", "complex64")),
    )
    damage = None if dataset.streamed or file.is_packed else _truncation(source, file, index)
    if damage and source.driver == "ENVI":  # GDAL would read the missing part as zeros
        raise damaged(file, damage)
    tags = {key.lower(): value for key, value in source.tags(index + 1).items()}
    attrs = {key: tags.get(key) for key in _TAGS} | {
        "_FillValue": source.nodatavals[index],
        "scale_factor": source.scales[index],
        "add_offset": source.offsets[index],
    }
    if source.driver == "BAG":  # its values rise upward, though its vertical CRS says depth
        attrs["positive"] = "up"
    attrs["units"] = source.units[index] or attrs["units"]
    if source.driver == "PDS" and not attrs["units"]:
        attrs["units"] = unit_in_label(file)
    wkt = source.crs.to_wkt(version="WKT2_2019") if source.crs else None
    header = raster_header(shape, dtype, source.transform.to_gdal(), wkt, attrs)
    is_small = shape[0] * shape[1] * dtype.itemsize <= _WHOLE_BYTES
    is_plain = source.driver == "GTiff" and source.compression is None
    is_vrt = source.driver == "VRT"
    direct = is_plain and not (damage or dataset.streamed or file.is_packed)
    # A copy of a VRT would be far from its members.
    unpacked = dataset.unpacked or (file.is_packed and not is_small and not is_vrt)
    colours = source.colorinterp
    read: Reader = _Band(
        replace(dataset, unpacked=unpacked, direct=direct),
        index + 1,
        masked={MaskFlags.all_valid, MaskFlags.nodata}.isdisjoint(source.mask_flag_enums[index]),
        alpha=colours.index(ColorInterp.alpha) + 1 if ColorInterp.alpha in colours else None,
        is_vrt=is_vrt,
        is_gzipped_within=not file.is_packed
        and (source.driver == "HF2" or _is_gzipped_envi(source)),
    )
    if file.is_packed and is_small:
        read = Slabs(read, shape, shape)
    elif not direct:
        read = through_slabs(read, shape, source.block_shapes[index])
    return Stored(header, read, source.driver, not dataset.streamed, damage)


def _band_of(source: DatasetReader, variable: str | None, file: File) -> int:
    colours = source.colorinterp
    is_bytes = source.dtypes[:1] == ("uint8",)
    is_picture = ColorInterp.red in colours or ColorInterp.palette in colours or source.count >= 3
    if not source.count or (variable is None and is_picture and is_bytes):
        raise NotADemError(
            f"{file.label} is a picture in colour, not a grid of heights. Give the DEM that it "
            "was drawn from, or name a band that holds heights with variable."
        )
    bands = [index for index, colour in enumerate(colours) if colour != ColorInterp.alpha]
    if variable in [str(index + 1) for index in bands]:
        return int(str(variable)) - 1
    names = [source.descriptions[index] or str(index + 1) for index in bands]
    if variable is None and source.driver == "BAG":
        return 0  # the second band is the uncertainty
    if len(bands) == 1 and variable is not None and variable.casefold() == "elevation":
        return bands[0]  # the name under which open_dem gives it
    return bands[_pick(names, variable, file, "bands")]


def _pick(names: list[str], variable: str | None, file: File, what: str) -> int:
    if variable is not None:
        return names.index(choose(variable, names, f"{file.label}: variable"))
    if len(names) > 1:
        raise FrischaufGridError(
            f"{file.label} has {len(names)} {what}. Say with variable which one holds the "
            f"heights: {', '.join(names[:20])}."
        )
    return 0


def _truncation(source: DatasetReader, file: File, index: int) -> str | None:
    """What is missing, where the header alone can tell."""
    rows, cols = source.shape
    if source.driver == "GTiff":
        height, width = source.block_shapes[index]
        block = f"{(cols - 1) // width}_{(rows - 1) // height}"
        items = (f"BLOCK_{item}_{block}" for item in ("OFFSET", "SIZE"))
        needed = sum(int(source.get_tag_item(item, "TIFF", index + 1) or 0) for item in items)
    elif source.driver == "ENVI" and not _is_gzipped_envi(source):
        needed = rows * cols * source.count * np.dtype(source.dtypes[index]).itemsize
    else:
        return None
    size = file.unpacked().stat().st_size
    return f"it has {size:,} bytes, but its header promises {needed:,}" if size < needed else None


def _is_gzipped_envi(source: DatasetReader) -> bool:
    return source.driver == "ENVI" and source.tags(ns="ENVI").get("file_compression") == "1"


def _first_cause(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return str(error)


def _unreadable(file: File, cause: str) -> FrischaufGridError:
    if not file.is_folder and (error := foreign_error(file)):
        return error
    if "not recognized as" not in cause:
        return damaged(file, cause)
    if file.ending == ".hgt":
        remedy = (
            "An SRTM tile must keep its name, such as N46E008.hgt, and all its 1201² or 3601² "
            "values: rename it, or download it again."
        )
    elif file.ending in (".xyz", ".csv", ".tsv"):
        remedy = "A table needs three columns of numbers: x, y and the height."
    elif file.ending in (".bil", ".bip", ".bsq", ".flt"):
        remedy = "Put its .hdr file beside it."
    elif file.ending == ".img":
        remedy = "Put its PDS label (.lbl or .xml) or its .hdr file beside it."
    else:
        remedy = "Give a GeoTIFF, NetCDF, Zarr, ASCII grid, XYZ or any raster that GDAL reads."
    return FrischaufGridError(f"{file.label} is not a raster in a known format. {remedy}")
