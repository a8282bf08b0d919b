"""Put each claim of Frischauf's paper to the test: print the tables of docs/paper.md.

    python scripts/check_paper.py [DEM_OF_THE_ALPS]

The figure comes from the bundled sample, or from the DEM if one is given.
"""

import argparse
from pathlib import Path

import numpy as np
import pymap3d

import frischauf_grid as fg

A = 6378137.0
GROSSGLOCKNER = fg.Observer(47.0745, 12.6939, altitude=3798, name="Großglockner")
BANDS = [0, 10e3, 30e3, 100e3, 300e3]
FIGURE = Path(__file__).parent.parent / "docs" / "images" / "paper.png"


def exactness() -> None:
    """The exact formulas beside pymap3d's geocentric vectors, all over the globe."""
    low, high = [-90, -180, 0] * 2, [90, 180, 9000] * 2
    pair = np.random.default_rng(1899).uniform(low, high, (100_000, 6)).T
    azimuth, angle, _ = pymap3d.geodetic2aer(*pair[3:], *pair[:3])
    turn = (fg.ufuncs.azimuth(*pair) - azimuth + 180) % 360 - 180
    rise = fg.ufuncs.elevation_angle(*pair) - angle
    print(f"H within {3600 * np.abs(rise).max():.0e}″, ϑ within {3600 * np.abs(turn).max():.0e}″\n")


def sight(mode: str, small: float) -> np.ndarray:
    """U, V² and H where e and ω are of one size and h/a of its square.

    The mode "printed" is the sixth-order series with the bracket as the paper has it.
    """
    earth = fg.Earth((A, 1 / (1 - np.sqrt(1 - small**2))))
    north, east = np.degrees([0.4 * small, 0.7 * small])
    pair = 50 - north, 10, 0.3 * A * small**2, 50 + north, 10 + east, 0.9 * A * small**2
    model = "series6" if mode == "printed" else mode
    angle = np.radians(fg.ufuncs.elevation_angle(*pair, mode=model, earth=earth))
    distance = fg.ufuncs.slant_range(*pair, mode=model, earth=earth)
    u, v2 = distance * np.sin(angle), distance**2
    if mode == "printed":
        middle = np.radians(50)
        b = 2 * A * small**2 * (np.cos(middle) * np.sin(0.4 * small)) ** 2
        v2 += 4 * A * b * 3 * small**2 * np.sin(middle) ** 2
    return np.array([u, v2, np.arcsin(u / np.sqrt(v2))])


def orders() -> None:
    """By how many powers of two each error falls when all small quantities are halved."""
    print("| mode | U | V² | H |\n|---|--:|--:|--:|")
    for mode in ("a", "mean", "rho", "series5", "printed", "series6"):
        coarse, fine = (
            np.abs(sight(mode, small) - sight("exact", small)) for small in (0.04, 0.02)
        )
        print(f"| {mode} | {' | '.join(f'{order:.1f}' for order in np.log2(coarse / fine))} |")


def alps(source: str) -> None:
    """The largest errors from the Großglockner, and the verdicts."""
    dem = fg.open_dem(source)
    for arc in ("normals", "distance"):
        result = fg.flattening(
            dem,
            GROSSGLOCKNER,
            earth=fg.Earth(arc=arc),
            modes=["rho", "mean", "a"],
            max_distance=3e5,
        ).compute()
        budget = fg.error_budget(result, BANDS)
        print()
        for mode, rows in budget.groupby("mode", sort=False):
            cells = (
                f"{_two_digits(row.max_correction)}″, {_two_digits(row.max_height_error)} m"
                for row in rows.itertuples()
            )
            print(f"| {arc}, `{mode}` | {' | '.join(cells)} |")
        for column in ("refraction_uncertainty", "geoid_effect"):
            print(f"| {column} | {' | '.join(f'{_two_digits(each)}″' for each in rows[column])} |")
        print(budget.attrs["verdict"])
        if arc == "normals":
            fg.plot.budget(result).savefig(FIGURE, dpi=130)


def _two_digits(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, unique=False, trim="-")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dem", nargs="?", default="sample:alps")
    source = parser.parse_args().dem
    exactness()
    orders()
    alps(source)


if __name__ == "__main__":
    main()
