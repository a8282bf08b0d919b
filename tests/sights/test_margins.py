"""By how much a sight is clear: each needed value is tested by using it."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import frischauf_grid as fg
from tests.reference.terrains import geographic, observer_at, projected, rough

EARTH = fg.Earth(refraction=0.13)
RADIUS = 6_371_000
SPHERE = (RADIUS, 0)


def raised(point, metres):
    return replace(point, altitude=point.altitude + metres)


def paths(count):
    """Sights of up to 60 km over rough ground, most of them hidden."""
    dem = geographic(rough((60, 80), relief=30), step=(1 / 120, 1 / 120))
    rng = np.random.default_rng(4)
    for _ in range(count):
        spots = rng.uniform((3, 3), (56, 76), (2, 2))
        yield dem, *(observer_at(dem, *at, above=rng.uniform(5, 120)) for at in spots)


@pytest.mark.parametrize("earth", [EARTH, fg.Earth(refraction=0.13, geoid="egm96")])
@pytest.mark.parametrize("frequency", [None, "900 MHz"])
def test_each_rise_is_just_enough(frequency, earth):
    def is_clear(dem, *ends):
        line = fg.sightline(dem, *ends, earth=earth, frequency=frequency)
        return line.visible == 1 and (frequency is None or line.fresnel_clearance >= 0.6)

    blocked = 0
    for dem, observer, target in paths(9):
        line = fg.sightline(dem, observer, target, earth=earth, frequency=frequency)
        if is_clear(dem, observer, target):
            assert line.observer_rise == line.target_rise == 0
            continue
        blocked += 1
        for more in (0.002, -0.002):
            assert is_clear(dem, raised(observer, line.observer_rise + more), target) == (more > 0)
            assert is_clear(dem, observer, raised(target, line.target_rise + more)) == (more > 0)
    assert blocked >= 3


@pytest.mark.filterwarnings("ignore:refraction")
@pytest.mark.parametrize("mode", ["exact", "a"])
def test_the_least_refraction_is_just_enough(mode):
    tried = 0
    for dem, *ends in paths(10):
        k = float(fg.sightline(dem, *ends, earth=EARTH, mode=mode).critical_refraction)
        for more in (1e-6, -1e-6) if abs(k) < 20 else ():
            earth = fg.Earth(refraction=k + more)
            assert fg.sightline(dem, *ends, earth=earth, mode=mode).visible == (more > 0)
            tried += 1
    assert tried >= 10


def along_the_equator(distance, heights):
    """A profile as the middle row of a DEM on the sphere, and the longitude of its far end."""
    step = np.degrees(distance[1] / RADIUS)
    dem = geographic(np.tile(heights, (3, 1)), north=step, west=0, step=(step, step))
    dem = dem.assign_coords(lon=np.degrees(distance / RADIUS))
    return dem, float(dem.lon[-1])


@pytest.mark.parametrize(("height", "length"), [(10, 30e3), (50, 40e3), (300, 200e3)])
def test_two_masts_on_a_bare_sphere(height, length):
    dem, end = along_the_equator(np.linspace(0, length, 201), np.zeros(201))
    masts = fg.Observer(0, 0, height), fg.Observer(0, end, height)
    line = fg.sightline(dem, *masts, earth=fg.Earth(ellipsoid=SPHERE), frequency="5.8 GHz")
    assert line.critical_refraction == pytest.approx(1 - 8 * RADIUS * height / length**2, abs=2e-4)
    assert line.fresnel_radius[100] == pytest.approx(np.sqrt(0.299792458 / 5.8 * length / 4))
    assert line.fresnel_radius[[0, -1]].values.tolist() == [0, 0]
    at = line.sel(distance=float(line.critical_distance))
    assert line.critical_clearance == pytest.approx(float(at.ray_height - at.elevation))
    assert line.fresnel_clearance == pytest.approx(float(at.critical_clearance / at.fresnel_radius))


def test_the_validation_paths_of_itu_r_p1812(real_data):
    with (real_data / "itu/expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    clear = 0
    for row in rows:
        path = real_data / "itu" / f"{row.pop('profile')}.csv"
        given = {name: float(value) for name, value in row.items()}
        km, heights = np.loadtxt(path, delimiter=",", skiprows=1).T
        dem, end = along_the_equator(1000 * km, heights)
        ends = fg.Observer(0, 0, given["first_mast_m"]), fg.Observer(0, end, given["last_mast_m"])
        earth = fg.Earth(ellipsoid=SPHERE, k_factor=given["effective_radius_km"] / 6371)
        for side, pair in (("first", ends), ("last", ends[::-1])):
            line = fg.sightline(dem, *pair, earth=earth, frequency=given["frequency_ghz"] * 1e9)
            horizon = np.radians(float(line.elevation_angle) - min(float(line.clearance), 0))
            assert 1000 * horizon == pytest.approx(given[f"{side}_angle_mrad"], abs=0.03)
            if line.visible:
                clear += 1
                assert line.critical_distance / 1000 == pytest.approx(given[f"{side}_distance_km"])
    assert (len(rows), clear) == (7, 8)


@pytest.mark.parametrize("at", [(4, 4), (4.1, 4.2)])
def test_no_terrain_lies_between_near_points(at):
    dem = projected(np.zeros((9, 9)))
    ends = observer_at(dem, 4, 4), observer_at(dem, *at, above=30)
    line = fg.sightline(dem, *ends, frequency="1 GHz")
    assert (line.visible, line.observer_rise, line.target_rise) == (1, 0, 0)
    assert line.critical_refraction == -np.inf
    assert np.isnan([line.critical_distance, line.critical_clearance, line.fresnel_clearance]).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"frequency": 5.8}, "a bare number is in hertz"),
        ({"frequency": "5.8 GB"}, "unknown unit"),
        ({"frequency": "1 GHz", "fresnel_share": 60}, "fresnel_share 60 is out of range"),
        ({"fresnel_share": 1}, "no effect without a frequency"),
        ({"variables": ["fresnel_radius"]}, "fresnel_radius.* needs a frequency"),
        ({"variables": ["surface_elevation"]}, "surface_elevation.* needs obstacles"),
    ],
)
def test_bad_settings(settings, message):
    dem = projected(np.zeros((9, 9)))
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.sightline(dem, observer_at(dem, 1, 1), observer_at(dem, 7, 6), **settings)


def test_the_command_says_it_in_a_sentence(cli):
    dem, end = along_the_equator(np.linspace(0, 40e3, 201), np.zeros(201))
    dem.rio.set_spatial_dims("lon", "lat").rio.to_raster("sea.tif")
    command = f"sightline sea.tif --ellipsoid {RADIUS},0 --observer 0,0 --target 0,{end} -o a.nc"
    # The horizon of a mast of 20 m lies 15,964 m away, and the rest of the way needs 45.3 m.
    hidden = cli(f"{command} --height 20 --target-height 20")
    assert "Hidden by 25.3 m; in sight from k = 0.36." in hidden.out
    # The bulge is 31.4 m, and the zone's radius there 22.7 m.
    link = cli(f"{command} --height 40 --target-height 40 --frequency 5.8GHz").out
    words = " ".join(link.split())
    assert (
        "In sight, 8.6 m above the terrain at the tightest place; hidden below k = −0.27," in words
    )
    assert "which is a k-factor of 0.78." in words
    assert "by 0.38 Fresnel radii. To clear 0.6 of the Fresnel zone, raise the observer" in words


def test_a_batch_names_the_target_of_each_sentence(cli):
    targets = "[{name: B, lat: 36.62, lon: -84.2}, {name: C, lat: 36.55, lon: -84.28}]"
    keys = f"observers: [{{lat: 36.59, lon: -84.25, height: 60}}]\ntargets: {targets}\n"
    config = f"dem: sample:jacksboro\n{keys}products: [sightline]\nfrequency: 2.4 GHz\nmaps: none\n"
    Path("a.yaml").write_text(config, "utf-8")
    assert cli("run a.yaml").status == 0
    with Path("out/summary.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert row["verdict"].startswith("B: ")
    assert " C: Hidden by " in row["verdict"]
