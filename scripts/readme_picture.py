"""Redraw the README's picture, from the SRTM 3″ tiles N46E008 and N47E008 (NASA, public domain).

python scripts/readme_picture.py TILE...
"""

import io
import sys
from pathlib import Path

from PIL import Image

import frischauf_grid as fg

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "rigi.png"


def main(tiles: list[str]) -> None:
    rigi = fg.Observer(47.0567, 8.4853, height=10, snap="300 m", name="Rigi")
    air = fg.Earth(refraction=0.13)
    seen = fg.viewshed(fg.open_dem(tiles), rigi, earth=air, max_distance="36 km")
    figure = fg.plot.map(
        seen.assign_attrs(dem_source="SRTM 3″ (NASA)"),
        title="What you see from the Rigi",
        extent=(8.09, 46.915, 8.88, 47.125),
        rings=["10 km", "20 km"],
        size=220,
        dpi=160,
    )
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    picture = Image.open(buffer).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=4, dither=Image.Dither.NONE).save(
        PICTURE, optimize=True
    )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1:])
