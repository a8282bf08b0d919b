"""The maps of one figure: variables of one result, in one view, under one overlay."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import contourpy
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox, IdentityTransform

from frischauf_grid._base.errors import FrischaufGridError, warn
from frischauf_grid._base.modes import MODES
from frischauf_grid._base.variables import VARIABLES, members
from frischauf_grid._figures import captions, notation, style
from frischauf_grid._figures.cartography.base_map import BaseMap, base_map_for
from frischauf_grid._figures.cartography.overlay import Overlay, paper_transform
from frischauf_grid._figures.cartography.projections import projection_name, unit_name
from frischauf_grid._figures.cartography.view import View
from frischauf_grid._figures.cartography.warping import Pictures
from frischauf_grid._figures.colour_scales import Scale, as_pixel, has_tolerance, scale_for
from frischauf_grid._figures.legends import DOUBT, Swatch
from frischauf_grid._figures.page import Options, Paper
from frischauf_grid._figures.variable_rows import row_of

_SHADOW, _LIGHT = 0.34, 0.16  # the opacity of black and of white on the steepest slopes
_SHADES = 24  # on each side; few, so that a PDF compresses
_DOT_MM = 0.3  # the radius to which a wrong cell is widened
_CONTOUR_MM = 0.25
_HATCH_MM = 1.0  # from stripe to stripe, along a row
_OPACITY_OVER_PICTURE = 0.6
_VEIL = (0.8, 0.8, 0.8, 0.6)
_MOST_VOID_SHARE = 0.005  # of the reach, if it is to count as covered
_LEAST_LAND = 0.01  # m above the sea
_TRUE_SCALE = 0.002
_CONTOUR: tuple[dict[str, Any], ...] = (
    {"color": "white", "linewidth": 1.4, "alpha": 0.45},
    {"color": style.INK, "linewidth": 0.7},
)
_SHORE = ({"color": "#1c4f7c", "linewidth": 0.45},)


class _Pixels(AxesImage):
    """Bytes of RGBA that are only ever repeated or skipped, which is ten times as fast."""

    def make_image(
        self, renderer: RendererBase, magnification: float = 1.0, unsampled: bool = False
    ) -> Any:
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


class Panels:
    """Reads and warps once, for as many panels as a figure has.

    rows: the row of each variable that has a panel.
    """

    def __init__(self, view: View, names: list[str], options: Options, dpi: float) -> None:
        result = view.ground.result
        self.view, self._attrs, self._options = view, result.attrs, options
        self.rows = {name: row_of(result, name) for name in names}
        self._is_whole = options["extent"] is None and not view.is_cut
        self._wrong = members("visibility_change", result.data_vars) if "visible" in names else []
        self._shows_doubt = options["figure"] == "map" and "doubtful" not in names
        doubt = ["doubtful"] if self._shows_doubt and "doubtful" in result else []
        sea_level = None if options["coasts"] is False else result.attrs.get("dem_sea_level")
        ground = ["elevation"] if sea_level is not None and "elevation" in result else []
        wanted = [*names, *self._wrong, *doubt, *ground]
        self.pictures = Pictures(view, dpi, view.ground, result, wanted, options["relief"])
        if not self.pictures.on_grid.any():
            raise FrischaufGridError(
                "the map's extent holds none of the result's cells, or they are too small to see. "
                "Check extent (west, south, east, north), or leave it out."
            )
        if view.is_cut and options["extent"] is not None:
            warn("extent does not fit in the frame at this scale_ratio. Leave one of them out.")
        self._doubtful = self.pictures.values["doubtful"] == 1 if doubt else np.zeros((0, 0), bool)
        source = options["base_map"]
        self._base = BaseMap() if source is None else base_map_for(view, source, dpi)
        shades = [each for each in (self._base.shade, self.pictures.shade) if each is not None]
        shade = np.where(np.isnan(shades[0]), shades[-1], shades[0]) if shades else None
        self._shade = None if shade is None else _shading(shade)
        usual = 1 if self._base.pixels is None else _OPACITY_OVER_PICTURE
        self._opacity: float = options["opacity"] or usual
        self.overlay = Overlay(view, options, np.isfinite(self.pictures.values[names[0]]))
        # Where Natural Earth is too coarse, the sea that the analysis assumed gets its own shore.
        self._shore: np.ndarray | None = None
        if ground and not self.overlay.has_coasts:
            above = self.pictures.values["elevation"] - sea_level
            if (above <= _LEAST_LAND).any() and (above > _LEAST_LAND).any():
                self._shore = above / _LEAST_LAND

    def scale(self, names: Sequence[str]) -> Scale:
        """One scale of colours for some of the panels."""
        fields = [self.pictures.values[name] for name in names]
        scale = scale_for(self.rows[names[0]], fields, self._options, self._attrs)
        return replace(scale, opacity=self._opacity)

    def covers_reach(self) -> bool | None:
        """Whether the DEM has ground as far as the analysis looked; None if that is not known."""
        view, shade = self.view, self.pictures.shade
        if self._doubtful.any() or self._options["foot"].tells_of_doubt:
            return False
        if any(self._attrs.get(name) is not None for name in ("azimuth_range", "min_distance")):
            return None  # ground that is missing may lie where nobody looked
        if not view.ground.spans_reach():
            return False
        if shade is None or not self._is_whole:
            return None
        # The shading is NaN where the heights are. Beyond the reach, they may have been left out.
        step = max(max(shade.shape) // 100, 1)
        rows, cols = np.mgrid[: shade.shape[0] : step, : shade.shape[1] : step]
        at = view.from_paper(*(np.stack([cols, rows]) + 0.5) / self.pictures.pixels_per_mm)
        wanted = view.ground.in_reach(*at, share=0.97)
        return bool(np.isnan(shade[rows, cols][wanted]).sum() <= _MOST_VOID_SHARE * wanted.sum())

    def axes(self, page: Paper, left: float, top: float) -> Axes:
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
        values, row = self.pictures.values[name], self.rows[name]
        colours = self._colours(values * 0 if row.is_sparse else values, scale)
        layers = [colours, self._shade]
        if self._base.pixels is not None:  # it has its own relief, if any
            layers = [self._shade, self._base.pixels, colours]
        if row.is_sparse:
            layers.append(self._dots([name], scale))
        if self._wrong:
            layers.append(self._dots(self._wrong, None))
        if self._doubtful.any():
            layers.append(_hatching(self._doubtful, self.pictures.pixels_per_mm))
        for pixels in layers:
            if pixels is not None:
                image = _Pixels(
                    ax, interpolation="none", origin="lower", extent=(left, right, bottom, top)
                )
                image.set_data(pixels)
                image.set_clip_path(ax.patch)
                ax.add_image(image)
        if self._shore is not None:
            self._draw_outline(ax, self._shore, _SHORE)
        if has_tolerance(row, self._attrs):
            self._draw_outline(ax, np.abs(values) / np.float32(self._attrs["tolerance"]), _CONTOUR)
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

    def _colours(self, values: np.ndarray, scale: Scale) -> np.ndarray:
        pixels = scale.rgba(values)
        if self._base.pixels is not None and scale.blank is not None:
            pixels[scale.class_numbers(values) == scale.blank] = 0
            # Otherwise what was never looked at would pass for hidden.
            pixels[np.isnan(values)] = np.multiply(_VEIL, 255)
        return pixels

    def swatches(self, name: str, scale: Scale) -> list[Swatch]:
        """The legend's entries for the colours and the hatching of a panel."""
        swatches = []
        for number, (words, colour) in scale.classes.items():
            is_clear = self._base.pixels is not None and number == scale.blank
            shown = to_rgba(colour, 0 if is_clear else self._opacity)
            swatches.append(Swatch(words, shown))
        if self._wrong:
            change = VARIABLES[self._wrong[0]]
            for flag, words in ((1, "Visible, but hidden on"), (-1, "Hidden, but visible on")):
                models = (
                    f"{MODES[str(VARIABLES[n].mode)].label}{self._tally(n, flag)}"
                    for n in self._wrong
                )
                swatches.append(Swatch(f"{words} {' or '.join(models)}", change.colours[flag + 1]))
        is_unknown, on_grid = np.isnan(self.pictures.values[name]), self.pictures.on_grid
        if self._base.pixels is not None:
            if scale.blank is not None and is_unknown.any():
                swatches.append(Swatch("Not analysed", _VEIL))
        elif scale.blank is not None and self.rows[name].zero and is_unknown[on_grid].any():
            swatches.append(Swatch("Out of reach, or no ground"))
        if self.rows[name].is_distance and captions.has_objects(self._attrs):
            swatches.append(Swatch("None in sight, or out of reach"))
        return [*swatches, DOUBT] if self._doubtful.any() else swatches

    def finding(self, name: str) -> str:
        """A few words on a panel's extreme."""
        values, row = self.pictures.values[name], self.rows[name]
        if row.is_sparse and self._is_whole:
            return _cells(self.pictures.cells[name][1] + self.pictures.cells[name][-1]) + " wrong"
        if row.reduction != "largest" or row.flags or not np.isfinite(values).any():
            return ""
        return (
            f"up to {captions.error(float(np.nanmax(np.abs(values))), row.units, self._attrs, 2)}"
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

    def _draw_outline(self, ax: Axes, ratio: np.ndarray, looks: Sequence[dict[str, Any]]) -> None:
        """Round what is over 1, generalised as a contour on a map is."""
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
            for look in looks:
                ax.add_artist(Line2D(points[:, 0], points[:, 1], **look, **on))

    def notes(self) -> str:
        """What a reader must know of how the map was drawn."""
        notes, view, first = [], self.view, next(iter(self.rows.values()))
        if any(
            has_tolerance(row, self._attrs)
            and (np.abs(self.pictures.values[name]) > self._attrs["tolerance"]).any()
            for name, row in self.rows.items()
        ):
            tolerance = captions.tolerance(self._attrs)
            notes.append(f"The bold contour is the tolerance of {tolerance}, generalised.")
        if first.name == "sufficient_mode" and "tolerance" in self._attrs:
            notes.append(
                f"A model suffices if it errs by {captions.tolerance(self._attrs)} at most."
            )
        if self.pictures.is_reduced and first.reduction == "largest":
            notes.append("A pixel shows the worst of its cells.")
        if self._wrong or first.is_sparse:
            notes.append("Wrong cells are enlarged.")
        lacks_doubt = self._shows_doubt and "doubtful" not in view.ground.result
        if lacks_doubt and self._options["foot"].tells_of_doubt:
            notes.append('Doubtful cells are not marked: name "doubtful" among the variables.')
        notes.append(f"Projection: {projection_name(view.projection)}.")
        if self.overlay.has_grid:
            notes.append(f"Grid: its coordinates, in {unit_name(view.projection)}.")
        if view.scale_ratio and self._options["paper"] is None:
            notes.append(f"Scale {notation.ratio(view.scale_ratio)}.")
        if view.scale_ratio and view.scale_error > _TRUE_SCALE:
            percent = notation.number(100 * view.scale_error, 2)
            notes.append(f"The scale errs by up to {percent}\u00a0% within the frame.")
        if view.is_cut and self._options["extent"] is None:
            notes.append("The result goes on beyond the frame.")
        if self._shore is not None:
            notes.append("The blue line is the shore at the DEM's sea level.")
        if self.overlay.has_coasts:
            notes.append("Outlines: Natural Earth.")
        if self._base.pixels is not None:
            notes.append(f"Base map: {style.plain(PurePath(self._options['base_map']).name)}.")
        return " ".join(notes)


def _hatching(where: np.ndarray, pixels_per_mm: float) -> np.ndarray:
    """Rising stripes, each dark beside light so that it shows on any colour."""
    pitch = max(round(_HATCH_MM * pixels_per_mm), 4)
    wide = max(pitch // 4, 1)
    stripe = np.zeros(pitch, np.uint32)
    stripe[:wide], stripe[wide : 2 * wide] = as_pixel(style.INK), as_pixel("white")
    rows, cols = np.nonzero(where)
    pixels = np.zeros(where.shape, np.uint32)
    pixels[rows, cols] = stripe[(cols - rows) % pitch]
    return pixels[..., None].view(np.uint8)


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
