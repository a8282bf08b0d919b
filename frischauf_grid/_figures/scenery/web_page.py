"""A panorama as one HTML file, with its pixels, its lines and its script inside."""

import base64
import hashlib
import io
import json
import zlib
from importlib.resources import files

import jinja2
import numpy as np
import shapely
import xarray as xr
from matplotlib.colors import to_hex
from PIL import Image

from frischauf_grid._figures import style
from frischauf_grid._figures.captions import Attrs
from frischauf_grid._figures.page import Options
from frischauf_grid._figures.scenery.landmarks import azimuth_stretch
from frischauf_grid._figures.scenery.picture import Pixels, sky_colours
from frischauf_grid._figures.scenery.scene import COMPASS, MAST, OUTLINE, WIRE_MAST, Scene
from frischauf_grid._figures.sun_paths import SUN, SUN_INK
from frischauf_grid._geodesy.arrays import Floats

_MOST_PIXELS = 10_000_000
_WIDEST_IMAGE = 4096  # every browser draws that much
_LEVELS = 65534  # of a packed number; one more stands for the sky
_SKY_ANGLES = (0, 2, 4, 7, 11, 16, 24, 40, 90)


def page_of(result: xr.Dataset, options: Options) -> str:
    """The page's text."""
    scene, attrs, foot = Scene(result, options, _MOST_PIXELS), result.attrs, options["foot"]
    folder = files(__package__)
    script = folder.joinpath("web_page.js").read_text("utf-8")
    template = jinja2.Template(
        folder.joinpath("web_page.html.jinja").read_text("utf-8"), autoescape=True
    )
    data = json.dumps(
        _contents(scene, attrs) | {"exaggeration": scene.exaggeration},
        separators=(",", ":"),
        allow_nan=False,
    )
    return template.render(
        title=scene.title,
        subtitle=scene.subtitle,
        notes=[*scene.notes, foot.credit],
        warnings=foot.warnings,
        # No name can end the element that holds it.
        data=data.replace("<", "\\u003c"),
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )


def _contents(scene: Scene, attrs: Attrs) -> dict[str, object]:
    picture, flattening = scene.picture, attrs["inverse_flattening"]
    return {
        "first": picture.first,
        "low": float(picture.angles[0]),
        "step": picture.step,
        "columns": picture.azimuths.size,
        "rows": picture.angles.size,
        "isCircle": picture.is_circle,
        "isCropped": picture.is_cropped,
        "observer": {"lat": float(attrs["observer_lat"]), "lon": float(attrs["observer_lon"])},
        "ellipsoid": {
            "a": float(attrs["semi_major_axis"]),
            "f": float(flattening and 1 / flattening),
        },
        "azimuthStretch": azimuth_stretch(attrs),
        # Its root keeps a near distance to the metre, and a far one to a few.
        "rootOfDistance": _packed(np.sqrt(picture.distance)),
        "elevation": _packed(picture.elevation, finest=1.0),
        "images": [] if scene.is_wireline else _images(scene.colours),
        "horizon": _rounded(np.nan_to_num(picture.horizon_angle, nan=-90)),
        "doubtful": np.flatnonzero(np.diff(picture.is_doubtful, prepend=False, append=False))
        .reshape(-1, 2)
        .tolist(),
        "ridges": [
            {
                "points": _rounded(_simplified(ridge.points, picture.step / 10)),
                "colour": to_hex(pen.colour, keep_alpha=True),
                "width": round(pen.width, 2),
            }
            for ridge in scene.ridges
            for pen in [scene.pen_for(ridge)]
        ],
        "landmarks": [
            {
                "name": each.name,
                "azimuth": each.azimuth,
                "angle": float(each.angle),
                "distance": round(each.distance),
                "outlines": [_rounded(outline, 5) for outline in each.outlines],
            }
            for each in scene.landmarks
        ],
        "sun": [
            {
                "label": track.label,
                "points": _rounded(np.column_stack([track.azimuth, track.angle])),
                "shines": track.shines.astype(int).tolist(),
                "hours": list(track.hours.items()),
            }
            for track in scene.sun.tracks
        ],
        "compass": COMPASS,
        "sky": []
        if scene.is_wireline
        else [[at, to_hex(tuple(sky_colours(np.array(at))))] for at in _SKY_ANGLES],
        "colours": {
            "outline": OUTLINE,
            "unknown": style.UNKNOWN["ec"],
            "mast": WIRE_MAST if scene.is_wireline else MAST,
            "mastEdge": WIRE_MAST if scene.is_wireline else OUTLINE,
            "sun": SUN,
            "sunInk": SUN_INK,
        },
    }


def _packed(values: Pixels, finest: float = 1e-6) -> dict[str, object]:
    """Whole numbers of a unit, as deflated steps along the rows: low bytes, then high ones."""
    known = np.isfinite(values)
    least, most = (
        (float(values[known].min()), float(values[known].max())) if known.any() else (0, 0)
    )
    least = float(np.floor(least))
    unit = max((most - least) / _LEVELS, finest)
    levels = np.where(known, np.rint((values - least) / unit), _LEVELS + 1).astype("<u2").ravel()
    steps = np.diff(levels, prepend=np.uint16(0)).astype("<u2").view(np.uint8).reshape(-1, 2)
    return {"least": least, "unit": unit, "bytes": _base64(zlib.compress(steps.T.tobytes(), 4))}


def _images(colours: np.ndarray) -> list[dict[str, object]]:
    """Pieces that overlap by two columns, so that no seam shows."""
    images: list[dict[str, object]] = []
    for start in range(0, colours.shape[1], _WIDEST_IMAGE - 2):
        buffer = io.BytesIO()
        piece = Image.fromarray(np.ascontiguousarray(colours[::-1, start : start + _WIDEST_IMAGE]))
        piece.save(buffer, "JPEG", quality=90)
        images.append(
            {"column": start, "source": f"data:image/jpeg;base64,{_base64(buffer.getvalue())}"}
        )
    return images


def _simplified(points: Floats, tolerance: float) -> Floats:
    line = shapely.simplify(shapely.linestrings(points), tolerance, preserve_topology=False)
    return np.asarray(shapely.get_coordinates(line))


def _rounded(degrees: Floats, decimals: int = 4) -> list[float]:
    return list(degrees.round(decimals).ravel().tolist())


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")
