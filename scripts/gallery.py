"""Redraw the pictures of docs/gallery.md from the bundled samples.

python scripts/gallery.py [FOLDER]
"""

import io
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import frischauf_grid as fg

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def figures() -> Iterator[tuple[str, Figure]]:
    """Each picture's name and figure."""
    alps, hills = (fg.open_dem(f"sample:{name}").load() for name in ("alps", "jacksboro"))
    earth = fg.Earth(refraction=0.13)
    glockner = fg.Observer(47.0745, 12.6939, altitude=3798, name="Großglockner")
    far = fg.flattening(alps, glockner, max_distance="500 km")
    yield "sheet", fg.plot.sheet(far, dpi=180)
    yield "budget", fg.plot.budget(far, dpi=150)
    yield "sufficient_mode", fg.plot.map(far, "sufficient_mode", size=120, dpi=150)

    tower = fg.Observer(36.59, -84.25, height=60, name="Tower", snap="3 km")
    near = fg.flattening(hills, tower, earth=earth, visibility=True)
    yield "correction", fg.plot.map(near, "correction", dpi=150)
    yield "viewshed", fg.plot.map(near, "visible", size=120, dpi=150)
    viewshed = fg.viewshed(hills, tower, earth=earth)
    yield "hidden_height", fg.plot.map(viewshed, "hidden_height", size=120, dpi=150)
    places = [(36.52, -84.33), (36.67, -84.33), (36.66, -84.17), (36.51, -84.2), (36.59, -84.25)]
    masts = [fg.Observer(*place, height=60, snap="1 km") for place in places]
    count = fg.cumulative_viewshed(hills, masts, earth=earth)
    yield "count", fg.plot.map(count, size=120, dpi=150)

    farm = [
        fg.Observer(36.575 + 0.004 * i, -84.225 - 0.003 * i, height=150, hub_height=95)
        for i in range(8)
    ]
    zone = fg.zone_of_visibility(hills, farm, earth=earth, max_distance="10 km")
    sheet = fg.plot.map(
        zone,
        paper="A4",
        scale_ratio="1:125,000",
        classes="1-3, 4-6, 7-8",
        ticks="grid",
        base_map=hills,
        dpi=130,
    )
    yield "zone", sheet

    view = fg.panorama(
        hills,
        fg.Observer(36.6, -84.16, height=120, name="Lookout"),
        earth=earth,
        azimuth_range=(215, 295),
        max_distance="13 km",
    )
    yield "panorama", fg.plot.panorama(view, objects=farm, strips=2, size=180, dpi=150)

    valley = fg.Observer(36.6, -84.16, height=30, name="Mast")
    # The sample ends too soon for this horizon, which is what the picture is to show.
    with warnings.catch_warnings(action="ignore", category=fg.FrischaufGridWarning):
        horizon = fg.horizon(hills, valley, earth=earth)
    # The sample has no names, so the skyline's summits go by their heights.
    tops = [
        horizon.sel(azimuth=horizon["horizon_angle"].sel(azimuth=slice(start, start + 40)).idxmax())
        for start in range(0, 360, 60)
    ]
    peaks = [
        fg.Observer(
            float(top.horizon_lat),
            float(top.horizon_lon),
            name=f"Point {float(top.horizon_elevation):.0f}",
        )
        for top in tops
    ]
    yield "skyline", fg.plot.panorama(horizon, peaks=peaks, dpi=150)
    with_sea = fg.open_dem("sample:alps", sea_level=0).load()
    venice = fg.Observer(45.434, 12.339, altitude=60, name="Venice")
    yield "profile", fg.plot.profile(fg.sightline(with_sea, glockner, venice, earth=earth), dpi=150)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures():
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png")
        # A palette makes the files a third of the size, which a repository keeps for ever.
        picture = (
            Image.open(buffer)
            .convert("RGB")
            .quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=4, dither=Image.Dither.NONE)
        )
        picture.save(folder / f"{name}.png", optimize=True)
        print(folder / f"{name}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else IMAGES)
