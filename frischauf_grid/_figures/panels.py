"""The maps of one figure: variables of one result, in one view, under one overlay."""

from collections.abc import Mapping
from typing import Any

import contourpy
import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox, IdentityTransform

from frischauf_grid._base.modes import MODES
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._figures import captions, notation, style
from frischauf_grid._figures.captions import family_of
from frischauf_grid._figures.cartography.overlay import Overlay, paper_transform
from frischauf_grid._figures.cartography.projections import projection_name
from frischauf_grid._figures.cartography.reduction import method_for
from frischauf_grid._figures.cartography.view import View
from frischauf_grid._figures.cartography.warping import Pictures
from frischauf_grid._figures.colour_scales import Scale, as_pixel, has_tolerance
from frischauf_grid._figures.page import Page

_SHADOW, _LIGHT = 0.34, 0.16  # the opacity of black and of white on the steepest slopes
_SHADES = 24  # on each side; few, so that a PDF compresses
_DOT_MM = 0.3  # the radius to which a wrong cell is widened
_CONTOUR_MM = 0.25
_CONTOUR: tuple[dict[str, Any], ...] = (
    {"color": "white", "linewidth": 1.4, "alpha": 0.45},
    {"color": style.INK, "linewidth": 0.7},
)


class _Pixels(AxesImage):
    """Bytes of RGBA that are only ever repeated or skipped, which is ten times as fast."""

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        whole = self.get_window_extent(renderer)
        shown = Bbox.intersection(whole, self.axes.bbox)
        if unsampled or shown is None or min(whole.size) <= 0:
            return super().make_image(renderer, magnification, unsampled)
        pixels = np.ascontiguousarray(self.get_array()).view(np.uint32)[..., 0]
        low, high = np.rint(shown.get_points() * magnification).astype(int)
        for axis, side in enumerate((1, 0)):
            shares = (
                (np.arange(low[side], high[side]) + 0.5) / magnification - whole.p0[side]
            ) / whole.size[side]
            pixels = pixels.take((shares * pixels.shape[axis]).astype(int), axis, mode="clip")
        return pixels[..., None].view(np.uint8), *low / magnification, IdentityTransform()


def wrong_cells_beside(name: str, variables: Any) -> list[str]:
    """The variables whose cells a viewshed shows on top."""
    names = [f"visibility_change_{mode}" for mode in MODES] if name == "visible" else []
    return [each for each in names if each in variables]


class Panels:
    """Reads and warps once, for as many panels as a figure has."""

    def __init__(
        self, view: View, names: list[str], options: Mapping[str, Any], dpi: float
    ) -> None:
        self.view, self._attrs = view, view.ground.result.attrs
        self._is_whole = options["extent"] is None
        self._wrong = [
            each for name in names for each in wrong_cells_beside(name, view.ground.result)
        ]
        self.pictures = Pictures(view, dpi, names + self._wrong, options["relief"])
        self._shade = None if self.pictures.shade is None else _shading(self.pictures.shade)
        self.overlay = Overlay(view, options, np.isfinite(self.pictures.values[names[0]]))

    def axes(self, page: Page, left: float, top: float) -> Axes:
        """New cartopy axes of the view's size."""
        view = self.view
        ax: Any = page.axes(left, top, view.width, view.height, projection=view.projection)
        if not view.has_limb:
            corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
            ax.set_boundary(Path(corners, closed=True), ax.transAxes)
        return ax

    def draw(self, ax: Axes, name: str, scale: Scale, **overlay: Any) -> None:
        """One variable's map on these axes."""
        left, right, bottom, top = self.view.bounds
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xticks=[], yticks=[])
        values = self.pictures.values[name]
        if family_of(name) == "visibility_change":
            layers = [scale.rgba(values * 0), self._shade, self._dots([name], scale)]
        else:
            layers = [scale.rgba(values), self._shade]
        if name == "visible" and self._wrong:
            layers.append(self._dots(self._wrong, None))
        for pixels in layers:
            if pixels is not None:
                image = _Pixels(
                    ax, interpolation="none", origin="lower", extent=(left, right, bottom, top)
                )
                image.set_data(pixels)
                image.set_clip_path(ax.patch)
                ax.add_image(image)
        if has_tolerance(name, self._attrs):
            self._draw_contour(ax, np.abs(values) / np.float32(self._attrs["tolerance"]))
        if not np.isfinite(values).any():
            plate = {"facecolor": "white", "linewidth": 0}
            ax.text(
                0.5,
                0.7,
                "No cell has a value",
                transform=ax.transAxes,
                ha="center",
                bbox=plate,
                zorder=7,
            )
        self.overlay.draw(ax, **overlay)

    def classes(self, names: list[str], scale: Scale) -> list[tuple[str, Any]]:
        """The words and colours of the legend."""
        classes = list(scale.classes.values())
        if names == ["visible"] and self._wrong:
            change = VARIABLES[self._wrong[0]]
            for flag, words in ((1, "Visible, but hidden on"), (-1, "Hidden, but visible on")):
                models = (
                    f"{MODES[str(VARIABLES[n].mode)].label}{self._tally(n, flag)}"
                    for n in self._wrong
                )
                classes.append((f"{words} {' or '.join(models)}", change.colours[flag + 1]))
        return classes

    def finding(self, name: str) -> str:
        """A few words on a panel's extreme."""
        values = self.pictures.values[name]
        if family_of(name) == "visibility_change" and self._is_whole:
            return _cells(self.pictures.cells[name][1] + self.pictures.cells[name][-1]) + " wrong"
        if method_for(name) != "largest" or VARIABLES[name].flags or not np.isfinite(values).any():
            return ""
        return (
            f"up to {notation.quantity(float(np.nanmax(np.abs(values))), VARIABLES[name].units, 2)}"
        )

    def _tally(self, name: str, flag: int) -> str:
        return f" ({_cells(self.pictures.cells[name][flag])})" if self._is_whole else ""

    def _dots(self, names: list[str], scale: Scale | None) -> np.ndarray:
        """The wrong cells, widened until one can see a single one."""
        pixels = np.zeros(self.pictures.shape, np.uint32)
        radius = _DOT_MM * self.pictures.pixels_per_mm
        reach = range(-int(radius), int(radius) + 1)
        offsets = [(i, j) for i in reach for j in reach if i * i + j * j <= radius**2]
        # True cells go last, so that no neighbour's rim hides one.
        for rim in (offsets, [(0, 0)]):
            for name in names:
                for flag in (-1, 1):
                    colour = scale.classes[flag][1] if scale else VARIABLES[name].colours[flag + 1]
                    rows, cols = np.nonzero(self.pictures.values[name] == flag)
                    for i, j in rim:
                        at = (
                            (rows + i).clip(0, pixels.shape[0] - 1),
                            (cols + j).clip(0, pixels.shape[1] - 1),
                        )
                        pixels[at] = as_pixel(colour)
        return pixels[..., None].view(np.uint8)

    def _draw_contour(self, ax: Axes, ratio: np.ndarray) -> None:
        """Round what is over the tolerance, generalised as a contour on a map is."""
        if not (ratio > 1).any():
            return
        step = max(round(_CONTOUR_MM * self.pictures.pixels_per_mm), 1)
        ratio = ratio[::step, ::step]
        over, known = (ratio > 1).astype(np.float32), np.isfinite(ratio).astype(np.float32)
        share = np.where(known, _blurred(over) / np.maximum(_blurred(known), 1e-6), np.nan)
        if min(share.shape) < 2:
            return
        lines: Any = contourpy.contour_generator(z=share, line_type="Separate").lines(0.5)
        parts = [part for line in lines if len(line) > 16 for part in (line, [(np.nan, np.nan)])]
        if parts:
            points = (
                (np.concatenate(parts) * step + 0.5)
                / self.pictures.shape[::-1]
                * (self.view.width, self.view.height)
            )
            on: Any = {"transform": paper_transform(ax, self.view), "zorder": 1.5}
            for look in _CONTOUR:
                ax.add_artist(Line2D(points[:, 0], points[:, 1], **look, **on))

    def notes(self, names: list[str]) -> str:
        """What a reader must know of how the map was drawn."""
        notes = []
        if any(
            has_tolerance(name, self._attrs)
            and (np.abs(self.pictures.values[name]) > self._attrs["tolerance"]).any()
            for name in names
        ):
            tolerance = captions.tolerance(self._attrs)
            notes.append(f"The bold contour is the tolerance of {tolerance}, generalised.")
        if names[0] == "sufficient_mode" and "tolerance" in self._attrs:
            notes.append(
                f"A model suffices if it errs by {captions.tolerance(self._attrs)} at most."
            )
        if self.pictures.is_reduced and method_for(names[0]) == "largest":
            notes.append("A pixel shows the worst of its cells.")
        if self._wrong or family_of(names[0]) == "visibility_change":
            notes.append("Wrong cells are enlarged.")
        notes.append(f"Projection: {projection_name(self.view.projection)}.")
        if self.overlay.has_coasts:
            notes.append("Outlines: Natural Earth.")
        return " ".join(notes)


def _cells(count: int) -> str:
    return f"{notation.number(count, 12)} cell{'s' * (count != 1)}"


def _shading(shade: np.ndarray) -> np.ndarray:
    """Black and white of varying opacity. A plain gets a little black, unlike a void."""
    levels = np.linspace(-1, 1, 2 * _SHADES + 1) - 0.12
    table = np.zeros((len(levels) + 1, 4), np.uint8)
    table[:-1, :3] = 255 * (levels > 0)[:, None]
    table[:-1, 3] = 255 * np.abs(levels) * np.where(levels > 0, _LIGHT, _SHADOW)
    index = np.nan_to_num((shade + 1) * _SHADES + 0.5, nan=len(levels)).astype(np.uint8)
    return table.view(np.uint32).ravel().take(index)[..., None].view(np.uint8)


def _blurred(values: np.ndarray) -> np.ndarray:
    for _ in range(4):
        padded = np.pad(values, 1, mode="edge")
        rows = padded[:-2] + padded[1:-1] + padded[2:]
        values = rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]
    return values / 9**4
