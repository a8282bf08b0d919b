"""What a map has on top of its colours: laid out once in mm, and drawn on each of its panels."""

from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Transform

from frischauf_grid._base.errors import warn
from frischauf_grid._figures import notation, style
from frischauf_grid._figures.captions import has_objects
from frischauf_grid._figures.cartography.graticule import GridLine, coordinate_grid, graticule
from frischauf_grid._figures.cartography.projections import is_coded, is_in_degrees
from frischauf_grid._figures.cartography.rings import label_positions, rings_of
from frischauf_grid._figures.cartography.vector_layers import natural_earth, read_layer
from frischauf_grid._figures.cartography.view import View
from frischauf_grid._figures.legends import Swatch
from frischauf_grid._figures.page import Options
from frischauf_grid._figures.style import FAINT, INK, SMALL
from frischauf_grid._geodesy.arrays import Floats
from frischauf_grid._geodesy.observer import Observer

# Natural Earth is drawn for 1:10 million and is off by a km or two: about a mm at this scale.
_COASTS_FROM_METRES_PER_MM = 1500
_NATURAL_EARTH: dict[str, dict[str, Any]] = {
    "borders": {"color": "#43343f", "linewidth": 0.4, "dashes": (5, 2, 1, 2), "alpha": 0.8},
    "lakes": {"color": "#1c3d5a", "linewidth": 0.3, "alpha": 0.85},
    "coasts": {"color": "#14293c", "linewidth": 0.4, "halo": 0.45},
}
_LAYER_COLOURS = ("#111111", "#b0127a", "#00705f", "#5b3bc4")
_RING: dict[str, Any] = {"color": INK, "linewidth": 0.5, "dashes": (4, 3)}
_POINT: dict[str, Any] = {"marker": "^", "mfc": "white", "mec": INK, "mew": 0.6, "ls": ""}
_PLATE = {"boxstyle": "round,pad=0.16", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
_TEXT: dict[str, Any] = {
    "size": SMALL,
    "ha": "center",
    "va": "center_baseline",
    "zorder": 6,
    "clip_on": False,
}
_LINE_HEIGHT = 2.7
_GAP = np.full((1, 2), np.nan)
Box = tuple[float, float, float, float]  # left, bottom, right, top


def paper_transform(ax: Axes, view: View) -> Transform:
    """From a view's mm to the axes that show it."""
    return Affine2D().scale(view.units_per_mm).translate(*view.origin) + ax.transData


class Overlay:
    """Grid, coasts, layers, rings, observers, peaks, north and scale. No two labels overlap.

    symbols: what its marks and lines mean, for a legend.
    """

    def __init__(self, view: View, options: Options, covered: np.ndarray) -> None:
        self._view = view
        self._lines: list[tuple[np.ndarray, dict[str, Any]]] = []
        self._texts: list[tuple[float, float, str, dict[str, Any]]] = []
        self._edge_labels: dict[str, list[tuple[float, str]]] = {"left": [], "bottom": []}
        self._taken: list[Box] = []
        self._scale_bar: tuple[Box, float, str] | None = None
        self.has_coasts = False

        self.symbols: list[Swatch] = []
        is_on_paper, ticks = options["paper"] is not None, options["ticks"]
        wants_grid = ticks == "grid" or (ticks == "auto" and is_coded(view.projection))
        self.has_grid = wants_grid and not is_in_degrees(view.projection)
        if ticks == "grid" and not self.has_grid:
            warn('ticks has no effect, since this projection is in degrees. Try projection "UTM".')

        lines = coordinate_grid(view) if self.has_grid else graticule(view)
        grid = [line for line in lines if len(line.points)]
        self._add([line.points for line in grid], color=INK, linewidth=0.25, alpha=0.35)
        self._add_coasts(options["coasts"])
        self._add_observers()
        if is_on_paper if options["north_arrow"] is None else options["north_arrow"]:
            has_arrow = self._add_north_arrow()
            if options["north_arrow"] and not has_arrow:
                warn("north_arrow has no effect: no upper corner has room for it. Leave it out.")
        if view.has_one_scale and not is_on_paper:  # paper has room for a longer one beside the map
            self._add_scale_bar(covered)
        self._add_peaks(options["peaks"] or ())
        self._add_rings(options["rings"])
        self._add_layers(options["layers"] or ())
        self._label_graticule(grid)

    def draw(
        self, ax: Axes, edges: tuple[str, ...] = ("left", "bottom"), scale_bar: bool = True
    ) -> None:
        """Draw on axes that show the view, with the graticule's labels on some of their edges."""
        paper = paper_transform(ax, self._view)
        for points, look in self._lines:
            ax.add_artist(Line2D(*points.T, transform=paper, **look))
        texts = list(self._texts)
        for at, label in self._edge_labels["bottom"] if "bottom" in edges else ():
            texts.append((at, -2.7, label, {"va": "baseline", "color": FAINT}))
        for at, label in self._edge_labels["left"] if "left" in edges else ():
            upright = {"rotation": 90, "rotation_mode": "anchor", "va": "baseline", "color": FAINT}
            texts.append((-1.1, at, label, upright))
        if scale_bar and self._scale_bar:
            (left, bottom, right, top), length, label = self._scale_bar
            plate: Any = {"transform": paper, "zorder": 5}
            ax.add_artist(
                Rectangle(
                    (left, bottom), right - left, top - bottom, fc="w", alpha=0.85, lw=0, **plate
                )
            )
            for share, colour in ((1, "white"), (0.5, INK)):
                corner = (left + right - length) / 2, bottom + 0.9
                ax.add_artist(
                    Rectangle(corner, length * share, 0.8, fc=colour, ec=INK, lw=0.4, **plate)
                )
            texts.append(((left + right) / 2, bottom + 2.5, label, {"va": "baseline"}))
        for x, y, text, look in texts:
            ax.add_artist(Text(x, y, text, transform=paper, **_TEXT | look))

    def _add(self, lines: list[np.ndarray], halo: float = 0.0, **look: Any) -> None:
        points = np.concatenate([_GAP, *(part for line in lines for part in (line, _GAP))])
        if np.isfinite(points).any():
            if halo:
                wide = look["linewidth"] + 0.4 + 0.8 * halo
                casing = {"color": "white", "linewidth": wide, "zorder": look.get("zorder", 2)}
                self._lines.append((points, casing | {"alpha": halo}))
            self._lines.append((points, look))

    def _mark(self, x: Floats, y: Floats, marker: str, size: float, **look: Any) -> None:
        self._add([np.column_stack([x, y])], marker=marker, ms=size, ls="", zorder=4, **look)

    def _claim(self, box: Box) -> bool:
        """Reserve a box, if it is inside the frame and free."""
        left, bottom, right, top = box
        if not (self._view.shows(left, bottom, 0.5) and self._view.shows(right, top, 0.5)):
            return False
        if any(left < r and right > a and bottom < t and top > b for a, b, r, t in self._taken):
            return False
        self._taken.append(box)
        return True

    def _label(self, text: str, places: Iterable[Floats], **look: Any) -> bool:
        """Centre a label on the first of these places that has room."""
        half = style.width_of(text, SMALL) / 2 + 0.5
        for x, y in places:
            if self._claim((x - half, y - _LINE_HEIGHT / 2, x + half, y + _LINE_HEIGHT / 2)):
                self._texts.append((x, y, text, {"bbox": _PLATE} | look))
                return True
        return False

    def _add_coasts(self, wanted: bool | None) -> None:
        view = self._view
        if wanted and not view.ground.is_earth:
            warn("coasts has no effect, since this result is not of the Earth. Leave it out.")
        if wanted is None:
            wanted = view.metres_per_mm >= _COASTS_FROM_METRES_PER_MM
        if not (wanted and view.ground.is_earth):
            return
        detail = np.degrees(0.15 * view.metres_per_mm / view.ground.ellipsoid.a)
        before = len(self._lines)
        for name, look in _NATURAL_EARTH.items():
            lon, lat = natural_earth(name, view.window(), detail).T
            self._add([view.line(lat, lon)], **look)
        self.has_coasts = len(self._lines) > before

    def _add_layers(self, layers: Sequence[object]) -> None:
        for i, layer in enumerate(layers):
            lines, points = read_layer(layer)
            colour = _LAYER_COLOURS[i % len(_LAYER_COLOURS)]
            line: dict[str, Any] = {"color": colour, "linewidth": 0.7}
            dot: dict[str, Any] = {"mfc": colour, "mec": "white", "mew": 0.5}
            # A solid white casing keeps a dark line apart from the darkest class.
            self._add([self._view.line(*lines.T[::-1])], 1.0, **line)
            self._mark(*self._view.to_paper(*points.T[::-1]), "o", 3.4, **dot)
            if isinstance(layer, str):
                look = line if np.isfinite(lines).any() else dot | {"marker": "o", "ms": 3.4}
                self.symbols.append(Swatch(style.plain(PurePath(layer).stem), line=look))

    def _add_north_arrow(self) -> bool:
        """True north where the arrow stands, in the first upper corner that has room."""
        view = self._view
        for x in (view.width - 8, 8):
            middle = np.array([x, view.height - 8])
            north = self._direction(middle, 0.0)
            if np.isfinite(north).all() and self._claim((*middle - 6.5, *middle + 6.5)):
                side = np.array([-north[1], north[0]]) * 1.5
                tip, notch, tail = (middle + along * north for along in (2.5, -3.5, -5.5))
                outline = np.array([tip, tail + side, notch, tail - side, tip, notch])
                self._add([outline], 1.0, color=INK, linewidth=0.7, zorder=5)
                look = {"bbox": _PLATE, "size": SMALL + 2, "weight": "bold"}
                beyond = middle + 4.6 * north
                self._texts.append((beyond[0], beyond[1], "N", look))
                return True
        return False

    def _direction(self, point: Floats, azimuth: float) -> Floats:
        """The unit vector on paper of an azimuth at a point on paper."""
        view = self._view
        lat, lon = view.from_paper(point[:1], point[1:])
        step = np.array([azimuth]), np.array([0.1 * view.metres_per_mm])
        lon, lat, _ = view.ground.geod.fwd(lon, lat, *step)
        towards = np.concatenate(view.to_paper(lat, lon)) - point
        return towards / np.hypot(*towards)

    def _add_observers(self) -> None:
        view, ground = self._view, self._view.ground
        x, y = view.to_paper(ground.observer_lat, ground.observer_lon)
        shown = view.shows(x, y)
        role = "Object" if has_objects(ground.result.attrs) else "Observer"
        if shown.any():
            self.symbols.append(Swatch(role, line=_POINT | {"ms": 5}))
        if ground.has_one_observer and shown.all():
            # Hollow, since the largest values lie right beside the observer.
            self._mark(x, y, "^", 6, mfc="none", mec="white", mew=1.9)
            self._mark(x, y, "^", 6, mfc="none", mec=INK, mew=0.8)
            self._taken.append((x[0] - 1.5, y[0] - 1.4, x[0] + 1.5, y[0] + 1.5))
        elif ground.has_one_observer:
            self._point_to_observer()
        else:
            x, y = x[shown], y[shown]
            self._add([np.column_stack([x, y])], ms=5 if len(x) < 50 else 3, zorder=4, **_POINT)
            if len(x) < 50:
                self._taken += [(a - 1, b - 1, a + 1, b + 1) for a, b in zip(x, y, strict=True)]

    def _point_to_observer(self) -> None:
        view, ground = self._view, self._view.ground
        middle = np.array([view.width, view.height]) / 2
        lat, lon = view.from_paper(middle[:1], middle[1:])
        azimuth = ground.geod.inv(lon, lat, ground.observer_lon, ground.observer_lat)[0]
        towards = self._direction(middle, azimuth.item())
        if not np.isfinite(towards).all():
            return
        tip = middle + towards / np.max(np.abs(towards) / (middle - 1.5))
        side = np.array([-towards[1], towards[0]]) * 0.8
        head = tip - 1.6 * towards
        self._add(
            [np.array([tip - 5 * towards, tip]), np.array([head + side, tip, head - side])],
            0.9,
            color=INK,
            linewidth=0.8,
        )
        self._taken.append(
            (*np.minimum(tip, tip - 5 * towards) - 0.8, *np.maximum(tip, tip - 5 * towards) + 0.8)
        )
        text = "To the observer"
        room = np.array([style.width_of(text, SMALL) / 2 + 1.2, 2.2])
        places = (np.clip(tip - step * towards, room, 2 * middle - room) for step in range(7, 40))
        self._label(text, places)

    def _add_scale_bar(self, covered: np.ndarray) -> None:
        view = self._view
        most = min(view.width / 4, 35) * view.metres_per_mm
        metres = max(n * 10.0 ** np.floor(np.log10(most / n)) for n in (1, 2, 5))
        length, label = metres / view.metres_per_mm, notation.distance(metres)
        wide, high = max(length, style.width_of(label, SMALL)) + 2, 5.0
        boxes = [
            (left, bottom, left + wide, bottom + high)
            for bottom in (1.2, view.height - high - 1.2)
            for left in (1.2, view.width - wide - 1.2)
        ]

        def hidden(box: Box) -> float:
            left, bottom, right, top = (int(side * len(covered) / view.height) for side in box)
            return round(covered[bottom : top + 1, left : right + 1].mean(), 1)

        for box in sorted(boxes, key=hidden):
            if self._claim(box):
                self._scale_bar = box, length, label
                # A ring's distance right beside the bar would be read as the bar's.
                self._taken.append((box[0] - 3, box[1] - 3, box[2] + 3, box[3] + 3))
                return

    def _add_peaks(self, peaks: Sequence[Observer]) -> None:
        x, y = self._view.to_paper(
            np.array([p.lat for p in peaks]), np.array([p.lon for p in peaks])
        )
        shown = np.flatnonzero(self._view.shows(x, y))
        self._mark(x[shown], y[shown], "o", 2.6, mfc=INK, mec="white", mew=0.4)
        self._taken += [(x[i] - 0.5, y[i] - 0.5, x[i] + 0.5, y[i] + 0.5) for i in shown]
        for i in shown.tolist():
            if name := style.shorten(style.plain(peaks[i].name or ""), 35, SMALL):
                aside = style.width_of(name, SMALL) / 2 + 1.3
                offsets = (aside, 0), (-aside, 0), (0, 2.1), (0, -2.1)
                self._label(name, np.add(offsets, (x[i], y[i])), family=style.fonts_for(name))

    def _add_rings(self, radii: str | Sequence[float]) -> None:
        rings = rings_of(self._view, None if isinstance(radii, str) else radii)
        if not rings:
            if radii and radii != "auto":
                warn(
                    "rings has no effect, since none of them lies in the map's frame. Give other "
                    'distances; a bare number is in metres, so write "5 km".'
                )
            return
        # Dark dashes on a light line show on every colour.
        self._add([ring.points for ring in rings], color="white", linewidth=0.7, alpha=0.8)
        self._add([ring.points for ring in rings], **_RING)
        for ring, positions in zip(rings, label_positions(self._view, rings), strict=True):
            self._label(notation.distance(ring.radius, 7), positions)
        ground = self._view.ground
        role = "object" if has_objects(ground.result.attrs) else "observer"
        nearest = "" if ground.has_one_observer else "nearest "
        self.symbols.append(Swatch(f"Distance from the {nearest}{role}", line=_RING))

    def _label_graticule(self, grid: list[GridLine]) -> None:
        view = self._view
        left_over = [
            line
            for line in grid
            if not self._label_edge(line, "bottom" if line.is_meridian else "left")
        ]
        is_odd = view.has_pole or view.has_limb or len(left_over) > 0.7 * len(grid)
        if self.has_grid or not is_odd:
            return
        for line in left_over:
            if self._label_edge(line, "left" if line.is_meridian else "bottom"):
                continue
            points = line.points[view.shows(*line.points.T)]
            if line.is_meridian and view.has_limb:  # along the equator
                away = np.abs(view.from_paper(*points.T)[0])
                points, away = points[away < 3], away[away < 3]
            elif line.is_meridian:  # far from the pole
                away = -np.hypot(*(points - (view.width / 2, view.height / 2)).T)
            else:
                away = (
                    np.abs(points[:, 0] - view.width / 2) + (points[:, 1] < view.height / 2) * 0.5
                )
                if view.has_limb:
                    away = np.abs(
                        (view.from_paper(*points.T)[1] - view.ground.observer_lon[0] + 180) % 360
                        - 180
                    )
            self._label(line.label, points[np.argsort(away)][:6], style="italic")

    def _label_edge(self, line: GridLine, edge: str) -> bool:
        length = self._view.height if edge == "left" else self._view.width
        half = style.width_of(line.label, SMALL) / 2
        labels, before = self._edge_labels[edge], len(self._edge_labels[edge])
        for at in [] if self._view.has_limb else line.crossings(edge):
            clear = all(
                abs(at - x) > half + style.width_of(text, SMALL) / 2 + 1.5 for x, text in labels
            )
            if clear and half - 1 <= at <= length - half + 1:
                labels.append((at, line.label))
        return len(labels) > before
