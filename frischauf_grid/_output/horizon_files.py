"""A horizon in the files of solar planning programs and of Stellarium."""

import os
import re
import zipfile
from math import floor
from pathlib import Path

import numpy as np
import xarray as xr

from frischauf_grid._base.errors import choose
from frischauf_grid._base.sun_settings import HORIZON_FORMATS
from frischauf_grid._engine.horizon_line import HorizonLine, horizon_line, require_earth
from frischauf_grid._output.failures import writing

_LONGEST_NAME = 60


def write_horizon(result: xr.Dataset, path: str | os.PathLike[str], *, format: str) -> Path:
    """Write a horizon for another program.

    Parameters
    ----------
    result : xarray.Dataset
        A result of :func:`horizon`, or of :func:`panorama` for the full circle.
    path : str or path-like
        The file. Its program expects ``.txt``, ``.hor`` or ``.zip``.
    format : {"pvgis", "hor", "stellarium"}
        ``"pvgis"``: one angle a line, from north clockwise. ``"hor"``, for PV*SOL, PVsyst and
        Meteonorm: azimuth and angle, with 0 in the south and -90 in the east. Both have a point
        for each degree, and no angle below 0. ``"stellarium"``: a polygonal landscape with every
        point of the horizon.

    Returns
    -------
    pathlib.Path
        The file's path.

    Examples
    --------
    >>> dem = fg.open_dem("sample:jacksboro")
    >>> horizon = fg.horizon(dem, fg.Observer(36.59, -84.25), max_distance="5 km")
    >>> len(fg.write_horizon(horizon, "site.hor", format="hor").read_text().splitlines())
    360
    """
    format = choose(format, HORIZON_FORMATS, "format")
    line = horizon_line(result)
    require_earth(result)
    with writing(path) as partial:
        if format == "stellarium":
            name = str(result.attrs.get("observer_name", ""))
            _write_landscape(partial, line, name or Path(path).stem, Path(path).stem)
        else:
            rows = _pvgis_rows(line) if format == "pvgis" else _hor_rows(line)
            # PV*SOL and PVsyst are programs for Windows.
            partial.write_text(_text(rows), "ascii", newline="\r\n" if format == "hor" else "\n")
    return Path(path)


def _pvgis_rows(line: HorizonLine) -> list[str]:
    azimuths = np.linspace(0, 360, min(line.azimuth.size, 360), endpoint=False)
    return [f"{angle:.2f}" for angle in line.angle_at(azimuths).clip(0, 90) + 0.0]


def _hor_rows(line: HorizonLine) -> list[str]:
    angles = line.angle_at(np.arange(360.0)).clip(0, 90) + 0.0
    return [f"{azimuth - 180} {angle:.2f}" for azimuth, angle in enumerate(angles)]


def _write_landscape(path: Path, line: HorizonLine, name: str, stem: str) -> None:
    """Stellarium takes the zipped folder's name as the landscape's key."""
    # Its reader gives a meaning to quotes, commas, semicolons and backslashes.
    name = " ".join(re.sub(r"[^\w().'-]", " ", name).split())[:_LONGEST_NAME] or "Horizon"
    folder = re.sub(r"[^A-Za-z0-9_-]", "_", stem)[:_LONGEST_NAME] or "horizon"
    settings = [
        "[landscape]",
        f"name = {name}",
        "type = polygonal",
        "author = frischauf-grid",
        "description = A horizon computed from a terrain model.",
        "polygonal_horizon_list = horizon.txt",
        "polygonal_horizon_list_mode = azDeg_altDeg",
        # Stellarium draws a polygon badly that has a corner due north or south.
        "polygonal_angle_rotatez = 0.00001",
        "ground_color = .16,.22,.14",
        f"minimal_altitude = {min(floor(line.angle.min()), -2)}",
        "",
        "[location]",
        "planet = Earth",
        f"latitude = {line.lat:+.6f}",
        f"longitude = {(line.lon + 180) % 360 - 180:+.6f}",
        f"altitude = {round(line.altitude)}",
    ]
    points = [f"{at:.4f} {angle:.4f}" for at, angle in zip(line.azimuth, line.angle, strict=True)]
    with zipfile.ZipFile(path, "w") as archive:
        for file, rows in (("landscape.ini", settings), ("horizon.txt", points)):
            # An entry of our own has no date, so the same horizon is the same file.
            entry = zipfile.ZipInfo(f"{folder}/{file}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, _text(rows), zipfile.ZIP_DEFLATED)


def _text(rows: list[str]) -> str:
    return "".join(f"{row}\n" for row in rows)
