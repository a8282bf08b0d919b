"""What a run prints when it ends: short, however many jobs there were."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from frischauf_grid._base.errors import warn
from frischauf_grid._base.modes import MODES
from frischauf_grid._base.products import PRODUCTS, STATISTICS
from frischauf_grid._base.quantities import ShownUnit, shown_unit
from frischauf_grid._batch.outcome import Outcome
from frischauf_grid._batch.planning import Plan
from frischauf_grid._cli.console import complain, say, say_table
from frischauf_grid._dem.dem import georeference_of
from frischauf_grid._geodesy.datum import datum_of

# Beyond so many, the summary and the report hold the rest.
_MOST_JOBS, _MOST_FILES, _MOST_FAILURES, _MOST_ROWS = 4, 16, 10, 24


def tell(outcomes: Sequence[Outcome], directories: Sequence[Path]) -> None:
    """The findings and the files on standard output, and the failures on standard error."""
    sound = [outcome for outcome in outcomes if outcome.status != "failed"]
    _tell_corrections(sound)
    _tell_budgets([outcome for outcome in sound if outcome.budget])
    _tell_findings(sound)
    _tell_files(outcomes, directories)
    failed = [outcome for outcome in outcomes if outcome.status == "failed"]
    for outcome in failed[:_MOST_FAILURES]:
        complain(f"{outcome.name} failed: {outcome.reason}")
    if len(failed) > _MOST_FAILURES:
        complain(f"... and {len(failed) - _MOST_FAILURES} more failures: see summary.csv.")


def tell_warnings(outcomes: Sequence[Outcome]) -> None:
    """Each warning once. Among several jobs, one that only one job has is given with its name."""
    jobs = Counter(message for outcome in outcomes for message in outcome.warnings)
    own = []
    for outcome in outcomes:
        for message in outcome.warnings:
            if jobs[message] > 1 or len(outcomes) == 1:
                warn(message)
            else:
                own.append(f"{outcome.name}: {message}")
    for message in own[:_MOST_FAILURES]:
        warn(message)
    if len(own) > _MOST_FAILURES:
        complain(f"... and {len(own) - _MOST_FAILURES} more warnings: see summary.csv.")


def tell_if_refraction_is_off(plan: Plan) -> None:
    """Say so if the Earth's air was left out of visibility only because nothing was said of it."""
    for study, cache in zip(plan.studies, plan.dem_caches, strict=True):
        is_unset = any(
            PRODUCTS[name].judges_visibility(settings)
            for variant in study.variants
            if not variant.sets_refraction
            for name, settings in variant.products.items()
        )
        if is_unset and datum_of(georeference_of(cache.lazy).crs).is_earth:
            say("Refraction is off. Give refraction 0.13 for light, or k_factor 4/3 for radio.")
            return


def _correction(outcome: Outcome, mode: str) -> float:
    """The largest correction's size, or -1 if there is none."""
    size = abs(outcome.statistics.get(f"max_correction_{mode}_arcsec", math.nan))
    return -1 if math.isnan(size) else size


def _tell_corrections(outcomes: Sequence[Outcome]) -> None:
    groups: dict[object, list[Outcome]] = {}
    for index, outcome in enumerate(outcomes):
        key = index if len(outcomes) <= _MOST_JOBS else (outcome.study, outcome.variant)
        groups.setdefault(key, []).append(outcome)
    rows = []
    for group in groups.values():
        for mode in MODES:
            worst = max(group, key=lambda outcome: _correction(outcome, mode))
            if _correction(worst, mode) >= 0:
                rows.append(_correction_row(worst, mode))
    if rows:
        headings = ("job", "mode", "largest correction", "at", "distance")
        say_table(headings, rows[:_MOST_ROWS], align="<<><>")
        if len(rows) > _MOST_ROWS:
            say(f"... and {len(rows) - _MOST_ROWS} more rows: see summary.csv.")
        say()


def _correction_row(outcome: Outcome, mode: str) -> tuple[str, ...]:
    lat, lon, distance = (
        outcome.statistics[f"max_correction_{mode}_{key}"] for key in ("lat", "lon", "distance_m")
    )
    angle = shown_unit("arcsec", outcome.user_units)
    return (
        outcome.name,
        mode,
        _rounded(_correction(outcome, mode) / angle.size) + angle.symbol,
        f"{abs(lat):.4f} {'NS'[lat < 0]}, {abs(lon):.4f} {'EW'[lon < 0]}",
        f"{_rounded(distance / 1000)} km",
    )


def _tell_budgets(outcomes: list[Outcome]) -> None:
    among = ""
    if len(outcomes) > _MOST_JOBS:
        among = f", whose correction is the largest of {len(outcomes)}"
        outcomes = [max(outcomes, key=lambda each: max(_correction(each, mode) for mode in MODES))]
    for outcome in outcomes:
        angle, length = (shown_unit(units, outcome.user_units) for units in ("arcsec", "m"))
        headings = (
            "\nmode",
            "\nkm",
            f"correction {angle.symbol.strip()}\nmax (typical)",
            f"height error {length.name}\nmax (typical)",
            f"refraction\n± {angle.symbol.strip()}",
            f"geoid\n{angle.symbol.strip()}",
            "area over\ntolerance",
        )
        say(f"Error budget of {outcome.name}{among}:")
        rows = [_budget_row(row, angle, length) for row in outcome.budget]
        say_table(headings, rows, align="<>>>>>>")
        say(outcome.verdict)
        say()


def _budget_row(row: dict[str, Any], angle: ShownUnit, length: ShownUnit) -> tuple[str, ...]:
    def shown(name: str, unit: ShownUnit) -> str:
        return _rounded(row[name] and row[name] / unit.size, 2)

    share = row["share_over_tolerance"]
    return (
        row["mode"],
        f"{_rounded(row['near'] / 1000)}–{_rounded(row['far'] / 1000)}",
        f"{shown('max_correction', angle)} ({shown('typical_correction', angle)})",
        f"{shown('max_height_error', length)} ({shown('typical_height_error', length)})",
        shown("refraction_uncertainty", angle),
        shown("geoid_effect", angle),
        "<0.1%" if share and 0 < share < 0.001 else f"{_rounded(share and share * 100)}%",
    )


def _tell_findings(outcomes: Sequence[Outcome]) -> None:
    if len(outcomes) > _MOST_JOBS:
        outcomes = [outcome for outcome in outcomes if outcome.observer is None][:_MOST_JOBS]
    for outcome in outcomes:
        # Products word the same figure each in their own way.
        products = [PRODUCTS[name] for name in outcome.products if name in PRODUCTS]
        own = {each.name: each for product in products for each in product.statistics}
        found = [
            statistic.in_words(outcome.statistics[name])
            for name, statistic in (STATISTICS | own).items()
            if statistic.sentence and not math.isnan(outcome.statistics.get(name, math.nan))
        ]
        if found:
            say(f"{outcome.name}: {'; '.join(found)}.")
        if outcome.verdict and not outcome.budget:
            say(outcome.verdict)


def _tell_files(outcomes: Sequence[Outcome], directories: Sequence[Path]) -> None:
    for status, heading in (("done", "Wrote"), ("skipped", "Already done")):
        own = [outcome for outcome in outcomes if outcome.status == status]
        files = [path for outcome in own for path in (*outcome.files, *outcome.maps)]
        if len(files) > _MOST_FILES:
            folders = dict.fromkeys(_shown(outcome.directory) for outcome in own)
            say(f"{heading}: {len(files):,} files in {', '.join(folders)}")
        elif files:
            say(f"{heading}:")
            say("\n".join(f"  {_shown(path)}" for path in files))
    if len(outcomes) > 1:
        counts = Counter(outcome.status for outcome in outcomes)
        say(f"Jobs: {', '.join(f'{count} {status}' for status, count in counts.items())}.")
    for directory in directories:
        for label, name in (("Summary", "summary.csv"), ("Report", "report.html")):
            if (directory / name).exists():
                say(f"{label}: {_shown(directory / name)}")


def _rounded(value: float | None, digits: int = 3) -> str:
    """So many significant digits, but every digit before the point, and no exponent."""
    if value is None or not math.isfinite(value):
        return "–"
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    if decimals > 7:
        return f"{value:.1e}"
    text = f"{value:.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _shown(path: Path) -> str:
    here = Path(os.path.realpath(Path.cwd()))
    return str(path.relative_to(here) if path.is_relative_to(here) else path)
