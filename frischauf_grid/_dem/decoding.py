"""From stored values to metres, with voids as NaN: the one rule for files and arrays."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._dem.plausibility import HeightCheck, extremes
from frischauf_grid._dem.units import height_unit

# What producers write for a void without saying so.
_USUAL_VOIDS = (-32768.0, -32767.0, -9999.0, -99999.0, -999999.0, 32767.0, 65535.0)
_VOID_TAGS = ("_FillValue", "missing_value", "nodata", "nodatavals")
_HUGE = 1e9  # ±3.4e38, ±2³¹, netCDF's 9.97e36, Ferret's −1e34, infinity
_GREATEST_RELIEF = 25_000.0  # metres; Olympus Mons is lower
SURVEY_CELLS = 2048 * 2048

# A window as a file or an array holds it: of any type of number, and perhaps masked.
StoredValues = NDArray[Any]
Reader = Callable[[slice, slice], StoredValues]


@dataclass(frozen=True)
class Encoding:
    """What an array's attributes say of its values: metres = value · scale + offset."""

    dtype: np.dtype[Any]  # of the metres
    scale: float
    offset: float
    unit: str | None
    voids: tuple[float, ...]
    valid: tuple[float, float]
    suspects: tuple[float, ...]  # the usual voids, as they would appear in this array
    unsigned: bool  # NetCDF-3 has only signed types, and a tag to say otherwise
    slack: float  # how near to a suspect a value comes once xarray has unpacked it
    applied_radius: float = 0.0  # an offset that xarray has added, if it made radii of heights


def encoding_of(array: xr.DataArray, nodata: tuple[float, ...] = ()) -> Encoding:
    """Read the tags. xarray and rioxarray move those they have applied out of `attrs`."""
    if array.dtype.kind not in "iuf":
        raise FrischaufGridError(
            f"the DEM holds values of type {array.dtype}, but heights must be real numbers."
        )
    attrs = array.attrs
    metres, unit = height_unit(array)
    scale, offset = (metres * number for number in _packing(attrs))
    applied_scale, applied_offset = _packing(array.encoding)
    slack = 0.0 if (applied_scale, applied_offset) == (1, 0) else abs(applied_scale) / 4
    voids = [void for key in _VOID_TAGS for void in _numbers(attrs, key) if not math.isnan(void)]
    voids += nodata
    unsigned = array.dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true"
    if unsigned:
        voids = [void % 256**array.dtype.itemsize for void in voids]
    if array.dtype == np.float32:
        voids = [float(np.float32(void)) if abs(void) < _HUGE else void for void in voids]
    limits = (
        [*_numbers(attrs, "valid_min"), -math.inf][0],
        [*_numbers(attrs, "valid_max"), math.inf][0],
    )
    if len(stated := _numbers(attrs, "valid_range")) == 2:
        limits = stated[0], stated[1]
    low, high = sorted(limit * applied_scale + applied_offset for limit in limits)
    if array.dtype.kind == "f":
        fits = array.dtype.itemsize <= 4 and abs(scale) == 1 and offset == 0
    else:
        fits = abs(scale) in (1, 0.5, 0.25, 0.125) and offset.is_integer() and abs(offset) < 1e5
    suspects = tuple(void * applied_scale + applied_offset for void in _USUAL_VOIDS)
    dtype = np.dtype(np.float32 if fits else np.float64)
    return Encoding(
        dtype=dtype,
        scale=scale,
        offset=offset,
        unit=unit,
        voids=tuple(voids),
        valid=(low - slack, high + slack),
        suspects=suspects,
        unsigned=unsigned,
        slack=slack,
        applied_radius=applied_offset if abs(applied_offset * scale) > _GREATEST_RELIEF else 0.0,
    )


@dataclass(eq=False)
class Decoder:
    """Decodes windows of one grid.

    Whether a suspect value is a void is judged once, when the first is met, on a fixed sample of
    the whole grid. So clean terrain costs no extra read, and one verdict holds for all chunks.
    """

    encoding: Encoding
    read: Reader
    shape: tuple[int, int]
    label: str
    check: HeightCheck | None = None
    untagged: dict[float, str] = field(default_factory=dict)  # each void met, and how many
    holds_radii: bool | None = None  # judged like a void, at the first height that cannot be
    _is_void: dict[float, bool] = field(default_factory=dict)

    def __call__(self, stored: StoredValues) -> NDArray[np.floating]:
        """Metres, from a window that may be masked. The window itself is never changed."""
        metres, low, high = self._metres(stored)
        if self.check is None or self.check.allows(low, high):
            return metres
        low, high = extremes(metres)  # now without the voids
        if self.check.allows(low, high):
            return metres
        if self.holds_radii is None:
            self.holds_radii = self.check.are_radii(self._sample_in_metres, low, high)
        if self.holds_radii:
            return metres - self.check.radius
        self.check.warn_of_range(low, high)
        return metres

    def _metres(self, stored: StoredValues) -> tuple[NDArray[np.floating], float, float]:
        """The window decoded, and a range that holds its heights."""
        stored = self._as_meant(stored)
        encoding, values = self.encoding, np.ma.getdata(stored)
        low, high = extremes(values)
        void = self._voids(stored, low, high)
        if void is None and encoding.scale == 1 and encoding.offset == 0:
            return values.astype(encoding.dtype, copy=False), low, high
        metres = values.astype(encoding.dtype)
        if void is not None:
            metres[void] = np.nan
        if encoding.scale != 1 or encoding.offset != 0:
            metres *= encoding.scale
            metres += encoding.offset
        low, high = sorted(end * encoding.scale + encoding.offset for end in (low, high))
        return metres, low, high

    def _sample_in_metres(self) -> Iterator[NDArray[np.floating]]:
        return (self._metres(stored)[0] for stored in self._sample())

    def _as_meant(self, stored: StoredValues) -> StoredValues:
        return stored.astype(f"u{stored.itemsize}") if self.encoding.unsigned else stored

    def _voids(self, stored: StoredValues, low: float, high: float) -> NDArray[np.bool_] | None:
        values = np.ma.getdata(stored)
        void = self._tagged(stored, low, high)
        suspects = [s for s in self.encoding.suspects if low - 1 <= s <= high + 1]
        if max(-low, high) >= _HUGE:
            suspects.append(_HUGE)
        for suspect in suspects:
            hits = self._matches(values, suspect)
            if void is not None:
                hits &= ~void
            if hits.any() and self._judge(suspect, stored, hits):
                void = hits if void is None else void | hits
        return void

    def _tagged(self, stored: StoredValues, low: float, high: float) -> NDArray[np.bool_] | None:
        values, (least, most) = np.ma.getdata(stored), self.encoding.valid
        masks = [values == void for void in self.encoding.voids if low <= void <= high]
        if low < least or high > most:
            masks.append((values < least) | (values > most))
        if np.ma.is_masked(stored):
            masks.append(np.ma.getmaskarray(stored))
        return None if not masks else masks[0] if len(masks) == 1 else np.any(masks, axis=0)

    def _matches(self, values: StoredValues, suspect: float) -> NDArray[np.bool_]:
        if suspect == _HUGE:
            return np.abs(values) >= _HUGE
        slack = self.encoding.slack
        return np.abs(values - suspect) <= slack if slack else values == suspect

    def _judge(self, suspect: float, window: StoredValues, hits: NDArray[np.bool_]) -> bool:
        """A suspect is a height only if terrain comes near it and it is not strangely common."""
        if suspect in self._is_void:
            return self._is_void[suspect]
        whole = math.prod(self.shape) <= SURVEY_CELLS
        # An offset beyond any relief is a body's radius, which makes radii of the heights.
        offset = self.encoding.offset if abs(self.encoding.offset) < _GREATEST_RELIEF else 0.0
        height = suspect - self.encoding.applied_radius
        impossible = abs(height * self.encoding.scale + offset) > _GREATEST_RELIEF
        # A sample can miss the one basin that is so deep, but the window at hand lies in it.
        sample = self._sample() if whole else () if impossible else chain(self._sample(), [window])
        count = cells = halfway = near = 0
        for stored in map(self._as_meant, sample):
            tagged = self._tagged(stored, *extremes(np.ma.getdata(stored)))
            values = np.ravel(np.ma.getdata(stored) if tagged is None else stored[~tagged])
            count += int(self._matches(values, suspect).sum())
            cells += values.size
            for other in (*self.encoding.suspects, _HUGE):
                values = values[~self._matches(values, other)]
            share = (values - self.encoding.applied_radius) / np.float64(height or 1)
            halfway += int((share > 0.5).sum())
            near += int((share > 0.8).sum())
        is_void = impossible or halfway == 0 or count > max(10 * near, cells // 1000, 1)
        if is_void:
            value = float(np.ma.getdata(window)[hits][0])
            amount = f"{count:,}" if whole else f"at least {int(hits.sum()):,}"
            self.untagged[value] = amount
            warn(
                f"{self.label} holds the value {value:g} in {amount} of its cells, without a "
                "nodata tag. They are taken as voids; give nodata to say so yourself."
            )
        self._is_void[suspect] = is_void
        return is_void

    def _sample(self) -> Iterator[StoredValues]:
        """All of a small grid; of a large one, windows spread evenly over it."""
        rows, cols = self.shape
        if rows * cols <= SURVEY_CELLS:
            step = max(SURVEY_CELLS // cols, 1)
            for row in range(0, rows, step):
                yield self.read(slice(row, min(row + step, rows)), slice(0, cols))
            return
        height, width = min(rows, 256), min(cols, 256)
        for row in np.unique(np.linspace(0, rows - height, 6).astype(int)).tolist():
            for col in np.unique(np.linspace(0, cols - width, 6).astype(int)).tolist():
                yield self.read(slice(row, row + height), slice(col, col + width))


def _packing(attrs: Mapping[Hashable, Any]) -> tuple[float, float]:
    scale = [*_numbers(attrs, "scale_factor"), *_numbers(attrs, "scales"), 1.0][0]
    offset = [*_numbers(attrs, "add_offset"), *_numbers(attrs, "offsets"), 0.0][0]
    if not (math.isfinite(scale) and scale != 0 and math.isfinite(offset)):
        raise FrischaufGridError(
            f"the DEM's scale_factor {scale:g} and add_offset {offset:g} must be finite, and the "
            "scale not zero. Correct the attributes."
        )
    # A scale of 0.1 that was kept in float32 means 0.1.
    short = [
        float(str(np.float32(n))) if np.float32(n) == np.float64(n) else n for n in (scale, offset)
    ]
    return short[0], short[1]


def _numbers(attrs: Mapping[Hashable, Any], key: str) -> list[float]:
    try:
        return [float(item) for item in np.ravel(attrs.get(key, ())) if item is not None]
    except (TypeError, ValueError):
        raise FrischaufGridError(
            f"the DEM's attribute {key} is {quote(attrs[key])}, but must be a number."
        ) from None
