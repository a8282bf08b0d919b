"""Redraw the manual's diagram of the sweep.

python scripts/sweep_diagram.py [FILE]
"""

import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "sweep.svg"
HALF_WIDTH, LINE = 8, 6  # in cells from the observer
SWEPT, ENVELOPE, VISIBLE, HIDDEN = "#d5dde5", "#27496d", "#d97706", "#5f6b76"


def tangents(line: int) -> tuple[np.ndarray, np.ndarray]:
    """The tangents t of azimuth and s of elevation of a line's cells, on made-up hills."""
    across = np.arange(-line, line + 1)
    near_hill = 1.0 * np.exp(-((across + 1) ** 2 + (line - 3) ** 2) / 2)
    far_hill = 1.1 * np.exp(-((across - 3) ** 2 / 6 + (line - LINE) ** 2 / 1.5))
    return across / line, (near_hill + far_hill + 0.1 * line - 0.6) / line


def envelope(t: np.ndarray) -> np.ndarray:
    """The highest s of the lines before `LINE`. The edges between lines are left out."""
    return np.max([np.interp(t, *tangents(line)) for line in range(1, LINE)], axis=0)


def mark_cells(ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
    t, s = tangents(LINE)
    seen = s >= envelope(t)
    ax.plot(x, y, color=VISIBLE, lw=1, label="the next line")
    ax.plot(x[seen], y[seen], "o", color=VISIBLE, clip_on=False, label="visible")
    ax.plot(x[~seen], y[~seen], "o", color=HIDDEN, mfc="white", clip_on=False, label="hidden")


def draw_plan(ax: Axes) -> None:
    edge = HALF_WIDTH + 0.5
    centres = np.arange(-HALF_WIDTH, HALF_WIDTH + 1)
    ax.fill([0, 1 - LINE, LINE - 1], [0, LINE - 1, LINE - 1], color=SWEPT, label="swept so far")
    ax.plot(*np.meshgrid(centres, centres), ".", color="0.7", ms=2)
    for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        ax.plot([0, edge * (x - y)], [0, edge * (x + y)], color="0.35", lw=0.8)
        ax.annotate("", (4.5 * x, 4.5 * y), (1.5 * x, 1.5 * y), arrowprops={"arrowstyle": "->"})
    across = np.arange(-LINE, LINE + 1)
    mark_cells(ax, across, np.full(across.size, LINE))
    ax.plot(0, 0, "k^", ms=8, label="observer")
    ax.set(aspect=1, xlim=(-edge, edge), ylim=(-edge, edge), xticks=[], yticks=[])
    ax.set_title("From above: sectors, swept outward")


def draw_view(ax: Axes) -> None:
    t, foot = np.linspace(-1, 1, 601), -0.2
    ax.fill_between(t, foot, envelope(t), color=SWEPT)
    for line in range(2, LINE):
        ax.plot(*tangents(line), color="white", lw=0.8)
    ax.plot(t, envelope(t), color=ENVELOPE, lw=2, label="upper envelope")
    mark_cells(ax, *tangents(LINE))
    ax.set(xlim=(-1, 1), ylim=(foot, 0.25), xticks=[], yticks=[])
    ax.set(xlabel="azimuth within the sector", ylabel="elevation angle")
    ax.set_title("From the observer: one line against the envelope")


def main(path: Path) -> None:
    with mpl.rc_context({"font.size": 9, "axes.titlesize": 10, "svg.hashsalt": "sweep"}):
        figure = Figure(figsize=(8.4, 3.7), layout="constrained")
        plan, view = figure.subplots(1, 2, width_ratios=[2, 3])
        draw_plan(plan)
        draw_view(view)
        keys = {
            label: handle
            for ax in (plan, view)
            for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=6, frameon=False)
        figure.savefig(path, metadata={"Date": None})


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else PICTURE)
