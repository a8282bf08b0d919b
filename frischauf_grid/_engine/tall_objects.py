"""What a person on each cell sees of tall objects.

A ray is the same from either end, so one sweep from a point of an object, to targets at the height
of an eye, answers for every cell. The angles are then taken from the person's end.
"""

from dataclasses import dataclass
from math import isfinite

import numpy as np

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._dem.grid.windows import Window, intersection, within
from frischauf_grid._engine.blockwise import row_blocks
from frischauf_grid._engine.ground_position import describe
from frischauf_grid._engine.many_views import Counting, PackedMask, Totals
from frischauf_grid._engine.region_view import RegionView
from frischauf_grid._engine.regions import shape_of
from frischauf_grid._engine.scattered_cells import heights_at
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._kernels import measures

# An object is looked at in the middle of so many storeys, so its part in sight is right to 4.5 %.
_STOREYS = 11
_MOST_AZIMUTHS = 1 << 22  # that are sorted at once


@dataclass(frozen=True)
class TallObjects(Counting):
    """Gathers those of a zone's variables that are in `names`."""

    names: tuple[str, ...]

    def check(self, viewpoint: Viewpoint) -> None:
        """Raise if the variables need an object's height above the ground, and it has none."""
        super().check(viewpoint)
        who, hub = describe(viewpoint.observer, "object"), viewpoint.observer.hub_height
        height, needs_hub = _height(viewpoint), self._needs_hub(viewpoint)
        if not isfinite(height) and (needs_hub or "vertical_angle" in self.names):
            raise FrischaufGridError(
                f"{who} has no ground under it, so only its top is known. Give a DEM that covers "
                'it (a sea needs sea_level), or ask for variables such as "count" alone.'
            )
        if needs_hub and hub is not None and hub > height + 1e-6:
            raise FrischaufGridError(
                f"{who} has hub_height {hub:g} m, but its altitude is only {height:.1f} m above "
                "the ground. Give the altitude of its tip."
            )

    def gather(self, view: RegionView, totals: Totals) -> None:
        """Add one object to the totals."""
        seen, hub = view.seen(), view.viewpoint.observer.hub_height
        totals.add("count", np.add, view.window, seen)
        if not seen.any():
            return
        if hub is not None and self._needs_hub(view.viewpoint):
            totals.add("count_hub", np.add, view.window, _seen_at(view, hub, finds_doubt=True))
        if "nearest_distance" in self.names:
            distance = view.measured(measures.distance, seen)
            totals.add("nearest_distance", np.fmin, view.window, distance)
        if "horizontal_angle" in self.names:
            totals.masks.append(PackedMask(view.frame, view.window, np.packbits(seen, axis=1)))
        if "vertical_angle" in self.names:
            angle = view.measured(measures.subtended_angle, seen, _length_in_sight(view))
            totals.add("vertical_angle", np.fmax, view.window, angle)

    def finish(self, totals: Totals) -> None:
        """Find the horizontal angles. Where nothing is in sight, both angles are 0."""
        (rows, cols), shape = totals.window, shape_of(totals.window)
        for name in {"horizontal_angle", "vertical_angle"}.intersection(self.names):
            totals.add(name, np.fmax, totals.window, np.zeros((1, 1), np.float32))
        if "nearest_distance" in self.names:
            totals.add("nearest_distance", np.fmin, totals.window, np.full((1, 1), np.nan))
        for band in row_blocks(shape, _MOST_AZIMUTHS // len(totals.masks)) if totals.masks else ():
            several = totals.get("count")[band] > 1
            if several.any():
                window = slice(rows.start + band.start, rows.start + band.stop), cols
                arcs = _narrowest_arcs(_azimuths(totals.masks, window, several))
                totals.get("horizontal_angle")[band][several] = arcs

    def bytes_per_cell(self, observers: int) -> float:
        """Four for each layer, as many again while one is measured, and a bit for each mask."""
        layers = {"nearest_distance", "horizontal_angle", "vertical_angle"}.intersection(self.names)
        masks = observers / 8 if "horizontal_angle" in self.names else 0
        return super().bytes_per_cell(observers) + (4 * len(layers) + 8) * bool(layers) + masks

    def _needs_hub(self, viewpoint: Viewpoint) -> bool:
        is_asked = "count_hub" in self.names or "doubtful" in self.names
        return is_asked and viewpoint.observer.hub_height is not None


def _height(viewpoint: Viewpoint) -> float:
    return viewpoint.position.altitude - viewpoint.position.ground


def _seen_at(view: RegionView, height: float, finds_doubt: bool) -> np.ndarray:
    """Where the object is seen at some metres above its ground; nowhere inside an obstacle."""
    viewpoint = view.viewpoint
    if viewpoint.obstacles is not None:
        at = np.rint([viewpoint.position.row, viewpoint.position.col]).astype(np.int64)
        if heights_at(viewpoint.obstacles, viewpoint.grid, at[:1], at[1:]).item() > height:
            return np.zeros(shape_of(view.window), bool)
    return view.seen(_height(viewpoint) - height, finds_doubt)


def _length_in_sight(view: RegionView) -> np.ndarray:
    """The metres from an object's top down that each cell sees, if it sees the top."""
    storeys, storey = np.zeros(shape_of(view.window), np.uint8), _height(view.viewpoint) / _STOREYS
    for index in reversed(range(_STOREYS)):
        seen = _seen_at(view, (index + 0.5) * storey, finds_doubt=False)
        if not seen.any():
            break
        storeys += seen
    # Under half a storey, a quarter is as near as any.
    return np.float32(max(storey, 0)) * np.maximum(storeys, np.float32(0.25))


def _azimuths(masks: list[PackedMask], window: Window, cells: np.ndarray) -> np.ndarray:
    """Shape (cells, objects): degrees from some cells of a window to each top in sight, or NaN."""
    found = []
    for frame, its_window, bits in masks:
        part = intersection(window, its_window)
        if part is None:
            continue
        rows, cols = within(part, its_window)
        seen = np.unpackbits(bits[rows], axis=1)[:, cols].view(bool)
        if not seen.any():
            continue
        azimuths = np.full(cells.shape, np.nan, np.float32)
        for strip, table in frame.strips(np.r_[part[0]], np.r_[part[1]]):
            # An azimuth does not depend on the height of the eye.
            angles = frame.measure(
                measures.back_azimuth, "exact", table, np.zeros(seen[strip].shape)
            )
            azimuths[within(part, window)][strip] = np.where(seen[strip], angles, np.nan)
        found.append(azimuths[cells])
    return np.stack(found, axis=1)


def _narrowest_arcs(azimuths: np.ndarray) -> np.ndarray:
    """For each row, the full circle less the widest gap between its azimuths."""
    azimuths.sort(axis=1)
    span = np.fmax.reduce(azimuths, axis=1) - azimuths[:, 0]
    widest_inner_gap = np.fmax.reduce(np.diff(azimuths, axis=1), axis=1, initial=0)
    return np.nan_to_num(np.minimum(span, 360 - widest_inner_gap))
