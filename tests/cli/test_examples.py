"""The files in configs/."""

from pathlib import Path

import pytest

import frischauf_grid as fg

CONFIGS = Path(__file__).parents[2] / "configs"
# The largest |correction| in arcsec and |height error| in m, to 10, 30, 100 and 300 km.
GROSSGLOCKNER = {
    ("normals", "rho"): [(0.46, 0.022), (0.49, 0.071), (0.54, 0.26), (0.55, 0.44)],
    ("normals", "a"): [(150, 3.6), (70, 4.4), (30, 5.4), (11, 6.5)],
    ("distance", "rho"): [(0.0012, 0.00006), (0.0082, 0.0012), (0.085, 0.041), (0.77, 1.1)],
    ("distance", "a"): [(0.27, 0.013), (0.86, 0.12), (2.9, 1.4), (8.7, 13)],
}


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.name)
def test_an_example_runs_as_it_is(cli, path):
    ran = cli("run --workers 1 -o out", path)
    assert ran.status == 0, ran.err
    assert "Warning" not in ran.err
    assert list(Path("out").glob("*.png"))


def test_the_grossglockner_on_real_terrain(cli, real_data):
    dem = real_data / "alps_30s.tif"
    ran = cli("run --workers 1 -o out --dem", dem, CONFIGS / "grossglockner.yaml")
    assert ran.status == 0, ran.err
    for (arc, mode), expected in GROSSGLOCKNER.items():
        (path,) = Path("out").glob(f"*_{arc}.nc")
        with fg.open_result(path) as result:
            budget = fg.error_budget(result, [0, 10e3, 30e3, 100e3, 300e3])
        rows = budget[budget["mode"] == mode]
        for row, published in zip(rows.itertuples(), expected, strict=True):
            for found, value in zip(
                (row.max_correction, row.max_height_error), published, strict=True
            ):
                digits = 1 if value == 0.00006 else 2
                assert float(f"{found:.{digits}g}") == value, (arc, mode, row)
