"""report.html: one static page on a run, which needs no network and no script."""

import csv
import math
import os
import re
import struct
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import jinja2

from frischauf_grid._base.atomic import atomic
from frischauf_grid._base.products import STATISTICS
from frischauf_grid._base.quantities import shown_unit
from frischauf_grid._base.settings import EARTH_SETTINGS
from frischauf_grid._base.version import __version__
from frischauf_grid._batch.names import REPORT, SUMMARY
from frischauf_grid._batch.outcome import Outcome
from frischauf_grid._batch.study import Study, Variant
from frischauf_grid._figures import notation

# With more jobs than this each is folded, and its pictures load only when it is opened.
_MOST_UNFOLDED = 6
_MOST_SOURCES, _MOST_ROWS = 8, 400
_LENGTHS = ("target_height", "max_distance", "min_distance")
_IN_OVERVIEW = {name: each for name, each in STATISTICS.items() if each.heading}
_BUDGET = {
    "max_correction": ("Largest correction", "arcsec"),
    "typical_correction": ("Typical correction", "arcsec"),
    "max_height_error": ("Largest height error", "m"),
    "typical_height_error": ("Typical height error", "m"),
    "refraction_uncertainty": ("Refraction's uncertainty", "arcsec"),
    "geoid_effect": ("Ignoring the geoid", "arcsec"),
    "share_over_tolerance": ("Area over tolerance", "%"),
}
_POINTS = {"azimuth": "degree", "elevation_angle": "degree", "distance": "km", "hidden_height": "m"}


def write_report(
    directory: Path,
    studies: Sequence[Study],
    outcomes: Sequence[Outcome],
    dem_attrs: Sequence[Mapping[str, object]] = (),
) -> Path:
    """Write the page for these outcomes into their folder, and return its path."""
    statistics = {
        name: statistic.heading
        for name, statistic in _IN_OVERVIEW.items()
        if any(name in outcome.statistics for outcome in outcomes)
    }
    unfolded = len(outcomes) <= _MOST_UNFOLDED
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = Path(__file__).with_name("report.html.jinja").read_text("utf-8")
    page = environment.from_string(template).render(
        version=__version__,
        title=", ".join(dict.fromkeys(Path(s.origin).stem for s in studies if s.origin)),
        counts=Counter(outcome.status for outcome in outcomes),
        summary=SUMMARY if (directory / SUMMARY).is_file() else None,
        statistics=statistics,
        budget_headings=[heading for heading, _ in _BUDGET.values()],
        jobs=[_job(outcome, directory, unfolded) for outcome in outcomes],
        unfolded=unfolded,
        credits=dict.fromkeys(
            (attrs.get("terrain"), attrs["credit"]) for attrs in dem_attrs if "credit" in attrs
        ),
        settings=[_settings(study, variant) for study in studies for variant in study.variants],
    )
    with atomic(directory / REPORT) as partial:
        # A name from a file system may hold bytes that are not text.
        partial.write_bytes(page.encode("utf-8", "replace"))
    return directory / REPORT


def shown_table(path: Path) -> list[list[str]]:
    """The headings and the first rows of a table of ours, with numbers rounded for reading."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        headings, *rows = islice(csv.reader(file), _MOST_ROWS + 1)
    return [headings, *(list(map(_shown_cell, row, headings)) for row in rows)]


def _shown_cell(cell: str, heading: str) -> str:
    if heading.startswith("height_difference"):  # a surveyor needs the millimetres
        return f"{float(cell):.4f}".replace("-", "−")
    is_computed = re.fullmatch(r"-?[0-9]+\.[0-9]{5,}(e[+-][0-9]+)?", cell)
    return notation.number(float(cell), 5) if is_computed else cell


def _job(outcome: Outcome, directory: Path, unfolded: bool) -> dict[str, Any]:
    observer = outcome.observer
    files = [_file(path, directory) for path in (*outcome.maps, *outcome.files) if path.exists()]
    return {
        "outcome": outcome,
        "name": (observer.name or outcome.name) if observer else outcome.name.replace("_", " "),
        "place": notation.position(observer.lat, observer.lon) if observer else "",
        "statistics": {
            name: _show(
                outcome.statistics[name],
                statistic.units,
                outcome.user_units if name.startswith("max_") else "",
            )
            for name, statistic in _IN_OVERVIEW.items()
            if name in outcome.statistics
        },
        "budget": [
            (
                row["mode"],
                f"{notation.number(row['near'] / 1000)}–{notation.number(row['far'] / 1000)}",
                [
                    _show(row.get(name), units, outcome.user_units)
                    for name, (_, units) in _BUDGET.items()
                ],
            )
            for row in outcome.budget
        ],
        "pictures": [file for file in files if file["name"].endswith((".png", ".svg"))],
        # The tables of hundreds of observers would make the page too large to open.
        "tables": _tables(outcome) if unfolded or not observer else {},
        "files": files,
    }


def _tables(outcome: Outcome) -> dict[str, tuple[list[str], list[list[str]]]]:
    """The headings and rows of each of a job's tables, by its caption."""
    tables = {}
    if outcome.points:
        headings = ["Point", "Verdict", "Azimuth", "Elevation angle", "Distance", "Hidden by"]
        rows = [
            [row["name"], row["verdict"], *(_show(row[key], _POINTS[key]) for key in _POINTS)]
            for row in outcome.points
        ]
        tables["Points. Of a long list, only the first that are in sight."] = headings, rows
    for path in (path for path in outcome.tables if path.exists()):
        headings, *rows = shown_table(path)
        cut = f": the first {_MOST_ROWS} rows" if len(rows) == _MOST_ROWS else ""
        tables[path.name + cut] = headings, rows
    return tables


def _file(path: Path, directory: Path) -> dict[str, Any]:
    relative = Path(os.path.relpath(path, directory)).as_posix()
    file: dict[str, Any] = {"name": path.name, "link": quote(os.fsencode(relative)), "size": ""}
    if path.is_file():
        size = path.stat().st_size
        file["size"] = f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{math.ceil(size / 1e3)} kB"
    # A picture's size, given beforehand, keeps the page from jumping while it loads.
    file["pixels"] = None
    if path.suffix == ".png":
        with path.open("rb") as picture:
            header = picture.read(24)
        file["pixels"] = struct.unpack(">II", header[16:]) if len(header) == 24 else None
    return file


def _show(value: float | None, units: str, user_units: str = "") -> str:
    if value is None or not math.isfinite(value):
        return "–"
    if units == "%":
        return "<\u00a00.1\u00a0%" if 0 < value < 0.001 else notation.quantity(100 * value, "%")
    if units == "km":
        return notation.distance(value)
    shown = shown_unit(units, user_units)
    value, units = value / shown.size, shown.name
    return notation.quantity(value, units, 3 if abs(value) < 1000 else len(str(int(abs(value)))))


def _settings(study: Study, variant: Variant) -> dict[str, Any]:
    dem = dict(study.dem)
    rows = {"dem": _sources(dem.pop("source")), "observers": str(len(study.observers))}
    earth = {name: getattr(variant.earth, name) for name in EARTH_SETTINGS}
    earth["ellipsoid"] = earth["ellipsoid"] or "the DEM's own"
    earth["geoid"] = Path(earth["geoid"] or "none").name
    rows |= dict(_given(dem)) | dict(_given(earth))
    if variant.obstacles is not None:
        options = dict(variant.obstacles)
        source = _sources(options.pop("source"))
        rows["obstacles"] = "; ".join([source, *(f"{k}: {text}" for k, text in _given(options))])
    for product, settings in variant.products.items():
        words = "; ".join(f"{name}: {text}" for name, text in _given(settings))
        rows[product] = words or "default settings"
    heading = " · ".join(filter(None, (Path(study.origin).name, variant.name)))
    return {"heading": heading, "rows": rows}


def _given(settings: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if value is None:
            continue
        if name in _LENGTHS:
            yield name, notation.distance(value, 9)
        elif type(value) in (tuple, list):
            yield name, ", ".join(map(str, value))
        else:
            yield name, str(value).lower() if isinstance(value, bool) else str(value)


def _sources(source: object) -> str:
    """Names alone: the page is handed on, and folders and a URL's password or token are private."""
    sources = [str(each) for each in (source if isinstance(source, list | tuple) else [source])]
    names = [
        re.split(r"[/\\]", (urlsplit(each).path if "://" in each else each).rstrip("/\\"))[-1]
        for each in sources[:_MOST_SOURCES]
    ]
    more = len(sources) - len(names)
    return ", ".join(names) + (f" and {more} more" if more else "")
