"""The horizon's files, read as their programs' manuals describe them."""

import configparser
import zipfile

import numpy as np
import pytest

import frischauf_grid as fg
from frischauf_grid._output.horizon_files import write_horizon
from tests.view.horizons import made_horizon


def hills(azimuth):
    """5° in the north, 20° in the east, 10° in the south, and a dip in the west."""
    return np.interp(azimuth, [0, 90, 180, 270], [5, 20, 10, -3.5], period=360)


@pytest.mark.parametrize(("step", "lines"), [(0.1, 360), (0.75, 360), (7.5, 48)])
def test_pvgis_runs_clockwise_from_north(step, lines, tmp_path):
    path = write_horizon(made_horizon(47, 9, hills, step), tmp_path / "h.txt", format="pvgis")
    angles = np.loadtxt(path)
    assert angles.shape == (lines,)
    assert angles[:: lines // 4].tolist() == [5, 20, 10, 0]


@pytest.mark.parametrize("lat", [47, -33])
def test_hor_counts_from_the_south(lat, tmp_path):
    path = write_horizon(made_horizon(lat, 9, hills), tmp_path / "h.hor", format="HOR")
    rows = dict(line.split(" ") for line in path.read_text().splitlines())
    assert list(rows) == [str(azimuth) for azimuth in range(-180, 180)]
    assert [rows[at] for at in ("-180", "-90", "0", "90")] == ["5.00", "20.00", "10.00", "0.00"]


def test_stellarium_gets_a_zipped_folder(tmp_path):
    name = 'Säntis, "top"\n[location]'
    horizon = made_horizon(-47.25, 350.5, hills, observer_name=name, observer_altitude=2503.7)
    with zipfile.ZipFile(write_horizon(horizon, tmp_path / "a b.zip", format="stellarium")) as file:
        settings = configparser.ConfigParser()
        settings.read_string(file.read("a_b/landscape.ini").decode())
        landscape = settings["landscape"]
        points = np.loadtxt(file.open(f"a_b/{landscape['polygonal_horizon_list']}"))
    assert (landscape["type"], landscape["name"]) == ("polygonal", "Säntis top location")
    assert float(landscape["minimal_altitude"]) <= -3.5
    place = [float(settings["location"][key]) for key in ("latitude", "longitude", "altitude")]
    assert place == [-47.25, -9.5, 2504]
    np.testing.assert_allclose(points.T, [horizon["azimuth"], horizon["horizon_angle"]], atol=1e-4)


def test_nothing_is_written_of_bad_input(tmp_path):
    horizon = made_horizon(47, 9)
    with pytest.raises(fg.FrischaufGridError, match="pvgis, hor, stellarium"):
        write_horizon(horizon, tmp_path / "h", format="pvsyst")
    with pytest.raises(fg.FrischaufGridError, match="all round"):
        write_horizon(horizon.isel(azimuth=slice(900)), tmp_path / "h", format="pvgis")
    assert not list(tmp_path.iterdir())
