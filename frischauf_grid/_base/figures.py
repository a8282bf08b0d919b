"""Every kind of figure, declared once for `fg.plot`, the config and the command line."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FigureKind:
    """A figure that `_figures/<module>.py` draws.

    That module has `draw(result, options)`, which returns a figure. Unless the figure has too many
    parts for that, it also has `draw_on(ax, result, options)`, which returns an `AxesCaption`.

    name: what users call it. Two rows may share one, for the results of different products.
    options: the rows of `MAP_SETTINGS` that it takes, beside `figure` and `format`.
    needs: the variables that it is drawn from, with or without their mode. A map needs only the
        one that it shows.
    is_automatic: whether a batch draws it unasked.
    least_width: in mm.
    stem: what its files are called in a batch, if not by its name.
    has_web_page: whether it also has the format html.
    """

    module: str
    name: str
    options: tuple[str, ...]
    needs: tuple[str, ...] = ()
    is_automatic: bool = True
    least_width: float = 0
    stem: str = ""
    has_web_page: bool = False


_PAGE = ("title", "size", "dpi")
_VIEW = ("extent", "projection", "rings", "relief", "coasts", "layers", "peaks")
_COLOURS = ("colours", "limits", "scale", "classes")
_SHEET = ("paper", "scale_ratio", "ticks", "north_arrow", "base_map", "opacity")

_ALL = (
    FigureKind("map", "map", ("variable", *_PAGE, *_VIEW, *_COLOURS, *_SHEET)),
    FigureKind("sheet", "sheet", (*_PAGE, *_VIEW), ("correction", "elevation"), least_width=120),
    FigureKind("budget_chart", "budget", _PAGE, ("correction", "elevation"), is_automatic=False),
    FigureKind("skyline", "panorama", (*_PAGE, "peaks", "colours", "limits", "sun", "timezone"),
               ("horizon_distance", "horizon_angle")),
    FigureKind("panorama", "panorama",
               (*_PAGE, "peaks", "objects", "wireline", "exaggeration", "strips", "colours",
                "limits", "sun", "timezone"),
               ("distance", "elevation", "gradient_east", "gradient_north", "horizon_angle",
                "horizon_distance", "doubtful"),
               stem="panorama_view", has_web_page=True),
    FigureKind("profile", "profile", _PAGE,
               ("ray_height", "elevation", "visible", "hidden_height", "azimuth",
                "elevation_angle", "obstacle_distance")),
)  # fmt: skip

FIGURES = {kind.module: kind for kind in _ALL}
FIGURE_NAMES = tuple(dict.fromkeys(kind.name for kind in _ALL))
