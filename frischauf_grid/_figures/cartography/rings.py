"""Lines of equal distance from an observer, or from the nearest of a group."""

from collections.abc import Sequence
from typing import NamedTuple

import contourpy
import numpy as np
from matplotlib.ticker import MaxNLocator

from frischauf_grid._figures.cartography.view import View, middle_of
from frischauf_grid._geodesy.arrays import Floats

_LATTICE_POINTS = 300  # along the frame's longer side
_LABEL_AZIMUTH = 150
_GAP = np.full((1, 2), np.nan)


class Ring(NamedTuple):
    """A distance in metres, and its line on paper with NaN between the parts."""

    radius: float
    points: Floats


def rings_of(view: View, radii: Sequence[float] | None) -> list[Ring]:
    """The rings that are in view, at these distances or at round ones."""
    ground = view.ground
    radii = _round_radii(view) if radii is None else radii
    radii = [radius for radius in radii if radius < 0.99 * np.pi * ground.ellipsoid.a]
    if ground.has_one_observer:
        at = ground.observer_lat[0], ground.observer_lon[0]
        lines = [view.line(*ground.circle(*at, radius, 1441)) for radius in radii]
    else:
        lines = _contours(view, radii) if radii else []
    rings = map(Ring, radii, lines)
    return [ring for ring in rings if view.shows(*ring.points.T).any()]


def label_positions(view: View, rings: Sequence[Ring]) -> list[Floats]:
    """For each ring, where its label may stand, the best first.

    The labels line up along the azimuth that meets most rings, near the south-east.
    """
    lat, lon = middle_of(view.ground.observer_lat, view.ground.observer_lon)
    candidates, azimuths = [], []
    for _, points in rings:
        points = points[view.shows(points[:, 0], points[:, 1], 2.5)]
        points = points[np.abs(points[:, 0] - view.width / 2) < view.width / 2 - 7]
        to_lat, to_lon = view.from_paper(*points.T)
        ones = np.ones(len(points))
        azimuth = view.ground.geod.inv(lon * ones, lat * ones, to_lon, to_lat)[0]
        degrees, first = np.unique(np.rint(np.nan_to_num(azimuth)) % 360, return_index=True)
        candidates.append(points[first])
        azimuths.append(degrees.astype(int))
    met = np.bincount(np.concatenate(azimuths), minlength=360)
    best = np.argmax(met - np.abs(np.arange(360) - _LABEL_AZIMUTH) / 400)
    return [
        points[np.argsort(np.abs((degrees - best + 180) % 360 - 180))]
        for points, degrees in zip(candidates, azimuths, strict=True)
    ]


def _round_radii(view: View) -> list[float]:
    ground = view.ground
    reached = ground.distances(view.lat, view.lon)
    on_grid = ground.holds(*ground.locate(view.lat, view.lon))
    reached = reached[on_grid] if on_grid.sum() > 50 else reached
    at_home = view.shows(*view.to_paper(ground.observer_lat, ground.observer_lon)).any()
    near, far = 0 if at_home else reached.min(), reached.max()
    if ground.max_distance and near < ground.max_distance < far:
        far = ground.max_distance
    middle = middle_of(ground.observer_lat, ground.observer_lon)
    spread = ground.ellipsoid.distance(*middle, ground.observer_lat, ground.observer_lon).max()
    if spread > far / 2:  # scattered points are no group, and their rings would be a tangle
        return []
    longer = max(view.width, view.height)
    many = 4 if longer < 110 else 6 if longer < 220 else 8
    radii = MaxNLocator(many, steps=[1, 2, 2.5, 5, 10]).tick_values(near, far)
    return [radius for radius in radii if near < radius <= far * (1 + 1e-9)]


def _contours(view: View, radii: Sequence[float]) -> list[Floats]:
    """Traced in a lattice of distances, at a cost that does not depend on the group's size."""
    step = max(view.width, view.height) / _LATTICE_POINTS
    x, y = (np.linspace(0, side, round(side / step) + 2) for side in (view.width, view.height))
    metres = view.ground.distances(*view.from_paper(*np.meshgrid(x, y)))
    tracer = contourpy.contour_generator(x, y, metres, line_type="ChunkCombinedNan")
    lines = (tracer.lines(radius)[0][0] for radius in radii)
    return [_GAP if line is None else line for line in lines]
