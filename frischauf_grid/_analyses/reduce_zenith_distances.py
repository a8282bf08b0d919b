"""Trigonometric levelling: height differences from zenith distances, on the ellipsoid."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress
from os import PathLike

import numpy as np
import pandas as pd

from frischauf_grid._base.errors import (
    FrischaufGridError,
    quote,
    recorded_warnings,
    suggest,
    warn,
    with_warnings,
)
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._base.text_files import refuse
from frischauf_grid._engine.levelling import Sights
from frischauf_grid._geodesy.arrays import Floats, Indices
from frischauf_grid._geodesy.earth import Earth, as_earth, warnings_of
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._points.observations import Observation, read_observations, station_name
from frischauf_grid._points.read_observers import Points, as_observers

# Metres within which two stations are at one place.
_SAME_PLACE = 1e-3
# A height difference contradicts the rough altitudes by more than so many metres, and this share of
# the distance. The gon taken for degrees makes a sixth of the distance.
_ROUGHEST, _GROSS_SHARE = 300.0, 0.05
# Two ends disagree if no air has the k that they need, and this many metres are at stake.
_GREATEST_K, _LEAST_MISCLOSURE = 2.0, 0.1


def reduce_zenith_distances(
    observations: pd.DataFrame | str | PathLike[str],
    stations: Points,
    *,
    earth: Earth | None = None,
    modes: Iterable[str] = ("exact", "rho", "a"),
) -> pd.DataFrame:
    """Turn measured zenith distances into height differences. It needs no DEM.

    Parameters
    ----------
    observations : DataFrame or path
        A row for each sight: ``from`` and ``to``, which name stations; ``zenith``; and
        ``instrument_height`` and ``target_height``, in metres above the marks. ``zenith`` is in
        degrees, as text such as ``89°30′15″``, or in the unit of its heading, as ``zenith (gon)``.
    stations : list of Observer, DataFrame or path
        The marks, each with its ``name`` and a rough ``altitude`` in metres. With ``xi`` and
        ``eta`` in arcseconds, a station's zenith distances are turned from the plumb line to the
        normal.
    earth : Earth, optional
        The ellipsoid, which is WGS 84 by default, the refraction, its uncertainty and the geoid.
    modes : list of str, default ("exact", "rho", "a")
        The Earth models to reduce on.

    Returns
    -------
    pandas.DataFrame
        A row for each sight, in order: ``from``, ``to``, ``distance`` (m along the ellipsoid),
        ``height_difference_<mode>`` (m from mark to mark), ``refraction``,
        ``refraction_uncertainty`` (m) and ``reciprocal``. Where a sight was observed from both
        ends, ``refraction`` is the k that makes them agree; else it is that of `earth`.

    Examples
    --------
    >>> import pandas as pd
    >>> stations = [
    ...     fg.Observer(47.2494, 9.3433, altitude=2500, name="A"),
    ...     fg.Observer(47.0566, 8.4853, altitude=1800, name="B"),
    ... ]
    >>> rows = {"from": ["A", "B"], "to": ["B", "A"], "zenith (gon)": [100.9521, 99.6427]}
    >>> table = fg.reduce_zenith_distances(pd.DataFrame(rows), stations)
    >>> print(f"{table.height_difference_exact[0]:.2f} m, k = {table.refraction[0]:.3f}")
    -704.81 m, k = 0.129
    """
    earth, modes = as_earth(earth), SETTINGS["modes"].parse(modes)
    with recorded_warnings() as messages:
        rows = read_observations(observations)
        marks = as_observers(stations, "stations", height=0)
        table = _reduce(rows, *_ends(rows, marks), earth, modes)
    table.attrs = {"product": "reduce_zenith_distances", "verdict": _verdict(table, modes)}
    table.attrs = with_warnings(table.attrs, [*warnings_of(earth), *messages])
    return table


def _ends(
    rows: Sequence[Observation], stations: Sequence[Observer]
) -> tuple[list[Observer], list[Observer]]:
    """The station and the target of each row."""
    named, folded = defaultdict(list), defaultdict(list)
    for station in (each for each in dict.fromkeys(stations) if each.name):
        named[station_name(station.name)].append(station)
        folded[station_name(station.name).casefold()].append(station)
    if not named:
        raise FrischaufGridError("no station has a name. Give each the name that its sights use.")
    starts, ends, mistakes = [], [], []
    for row in rows:
        pair = []
        for name in (row.station, row.target):
            found = named.get(name) or folded.get(name.casefold(), [])
            pair += found[:1]
            if len(found) > 1:
                mistakes.append(f"{row.where}: several stations are named {quote(name)}. Keep one.")
            elif not found:
                # A hint is slow to find, and only the first mistakes are shown.
                hint = suggest(name, named) if len(mistakes) < 50 and len(named) < 5000 else ""
                hint = hint if len(hint) < 200 else "Add it to the stations."
                mistakes.append(f"{row.where}: station {quote(name)} is unknown. {hint}".rstrip())
        if len(pair) == 2 and pair[0].altitude is None and pair[1].altitude is None:
            mistakes.append(
                f"{row.where}: neither {quote(row.station)} nor {quote(row.target)} has an "
                "altitude. Give the stations rough ones, in a column headed altitude."
            )
        starts += pair[:1]
        ends += pair[1:]
    refuse(mistakes)
    return starts, ends


def _reduce(
    rows: Sequence[Observation],
    starts: list[Observer],
    ends: list[Observer],
    earth: Earth,
    modes: Sequence[str],
) -> pd.DataFrame:
    sights = Sights.between(starts, ends, rows, earth)
    _refuse_rows(rows, sights.distance < _SAME_PLACE, "joins two points at one place. Check them.")
    lines, is_forward, is_reciprocal = _lines(starts, ends)
    altitude, refraction = sights.adjust(lines, is_forward, is_reciprocal)
    differences = {
        mode: sights.height_differences(mode, altitude, refraction) for mode in {"exact", *modes}
    }
    no_height = "has an angle that fits no height at its distance. Check the angle and its unit."
    # Each row is first tried alone, so that a sound one is not blamed for its reciprocal.
    alone = sights.height_differences("exact", np.zeros(len(rows)), earth.refraction)
    _refuse_rows(rows, np.isnan(alone), no_height)
    _refuse_rows(rows, np.isnan(np.sum(list(differences.values()), axis=0)), no_height)

    per_k = sights.height_per_refraction(altitude, refraction)
    if not _warn_of_rough_altitudes(rows, sights, alone):
        _warn_of_disagreement(rows, refraction, per_k, is_reciprocal, earth)
    if earth.geoid is not None and any(each.xi is None and each.eta is None for each in starts):
        warn(
            "the geoid is applied, but a station has no deflection of the vertical, so its zenith "
            "distances are taken from the normal. Give xi and eta, or leave geoid out: angles "
            "from the plumb line already follow the geoid roughly."
        )
    return pd.DataFrame(
        {
            "from": [row.station for row in rows],
            "to": [row.target for row in rows],
            "distance": sights.distance,
            **{f"height_difference_{mode}": differences[mode] for mode in modes},
            "refraction": refraction,
            "refraction_uncertainty": earth.refraction_uncertainty * np.abs(per_k),
            "reciprocal": is_reciprocal,
        }
    )


def _lines(starts: list[Observer], ends: list[Observer]) -> tuple[Indices, np.ndarray, np.ndarray]:
    """The sights, grouped by their pairs of stations.

    For each: its pair's number, whether it runs as the pair's first does, and whether the pair was
    observed from both ends.
    """
    numbers: dict[tuple[int, int], int] = {}
    lines, is_forward = [], []
    for start, end in zip(map(id, starts), map(id, ends), strict=True):
        is_forward.append((end, start) not in numbers)
        lines.append(
            numbers.setdefault((start, end) if is_forward[-1] else (end, start), len(numbers))
        )
    line, forward = np.array(lines), np.array(is_forward)
    return line, forward, np.isin(line, line[~forward])


def _refuse_rows(rows: Sequence[Observation], is_faulty: np.ndarray, fault: str) -> None:
    faulty = compress(rows, is_faulty)
    refuse([f"{row.where}: {_sight(row)} {fault}" for row in faulty])


def _sight(row: Observation) -> str:
    return f"the sight from {quote(row.station)} to {quote(row.target)}"


def _warn_of_rough_altitudes(rows: Sequence[Observation], sights: Sights, found: Floats) -> bool:
    """Warn, and return True, if the angles contradict the stations' altitudes."""
    rough = sights.end.altitude - sights.start.altitude
    misfit, known = np.abs(found - rough), np.isfinite(rough)
    is_gross = misfit > _GROSS_SHARE * sights.distance
    if known.any() and is_gross[known].all() and not any(row.has_unit for row in rows):
        in_gon = replace(sights, angle=90 - 0.9 * (90 - sights.angle))
        better = np.abs(in_gon.height_differences("exact", np.zeros(len(rows)), 0.0) - rough)
        if (better < misfit / 3)[known].all():
            warn(
                "the zenith distances were taken as degrees, but only as gon do they fit the "
                "stations' altitudes. Head the column zenith (gon), or zenith (deg) if it is right."
            )
            return True
    wrong = np.flatnonzero(misfit > _ROUGHEST + _GROSS_SHARE * sights.distance)
    if wrong.size:
        k, others = wrong[0], f" So do {wrong.size - 1} more." if wrong.size > 1 else ""
        warn(
            f"{rows[k].where}: {_sight(rows[k])} gives {found[k]:,.0f} m and contradicts the "
            f"stations' altitudes, which differ by {rough[k]:,.0f} m.{others} Check the angle, "
            "its unit and the altitudes."
        )
    return bool(wrong.size)


def _warn_of_disagreement(
    rows: Sequence[Observation],
    refraction: Floats,
    per_k: Floats,
    is_reciprocal: np.ndarray,
    earth: Earth,
) -> None:
    misclosure = 2 * np.abs((refraction - earth.refraction) * per_k)
    is_odd = is_reciprocal & (np.abs(refraction) > _GREATEST_K) & (misclosure > _LEAST_MISCLOSURE)
    if is_odd.any():
        k = int(np.where(is_odd, misclosure, 0).argmax())
        warn(
            f"{rows[k].where}: {_sight(rows[k])} and its reciprocal disagree by "
            f"{misclosure[k]:,.2f} m, which would take k = {refraction[k]:.1f}. Check their "
            "angles, instrument_height and target_height."
        )


def _verdict(table: pd.DataFrame, modes: Sequence[str]) -> str:
    """For each model, on how many sights it costs more than refraction leaves open."""
    if "exact" not in modes:
        return ""
    open_, sentences = table["refraction_uncertainty"], []
    for mode in (each for each in modes if each != "exact"):
        cost = (table[f"height_difference_{mode}"] - table["height_difference_exact"]).abs()
        sentences.append(
            f"Mode {mode} would cost up to {cost.max():.4f} m, and more than refraction leaves "
            f"open on {(cost > open_).sum()} of {len(table)} sights."
        )
    return " ".join(sentences)
