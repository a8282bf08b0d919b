"""Standing an observer on the terrain."""

import numpy as np
import pytest

import frischauf_grid as fg
from tests.reference.terrains import geographic, observer_at, projected, rough


def attrs_of(dem, observer):
    return fg.angles(dem, observer, variables=["elevation"]).attrs


def test_the_ground_is_bilinear_between_centres():
    dem = geographic(np.array([[0.0, 100], [200, 700]]), step=(0.01, 0.01))
    # A quarter down and three quarters across: 75 above and 575 below.
    assert attrs_of(dem, fg.Observer(46.9975, 12.0075, 2))["observer_altitude"] == pytest.approx(
        202
    )
    assert attrs_of(dem, fg.Observer(47.004, 11.996))["observer_altitude"] == pytest.approx(1.7)


def test_the_ground_across_the_seam_of_a_global_grid():
    dem = geographic(np.tile(np.arange(360.0), (3, 1)), north=1, west=0.5, step=(1, 1))
    assert attrs_of(dem, fg.Observer(0, 0.25, 0))["observer_altitude"] == pytest.approx(359 / 4)


def test_an_eye_below_sea_level():
    dem = geographic(np.full((9, 9), -420.0))
    assert attrs_of(dem, fg.Observer(46.997, 12.003))["observer_altitude"] == pytest.approx(-418.3)


@pytest.mark.parametrize(
    ("lat", "lon", "message"),
    [
        (
            12.003,
            46.997,
            r"Säntis. at 12.003 N, 46.997 E lies outside .*swapped: try lat: 46.997, lon: 12.003",
        ),
        (46.997, -12.003, "sign looks wrong"),
        (46.997, 12.0071, r"outside the DEM \(46.993 N to 47 N, 12 E to 12.007 E\).*altitude"),
        (47, 12, "stands on a void.*altitude"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*are doubtful")
def test_no_ground_under_the_observer(lat, lon, message):
    dem = geographic(rough((9, 9)))
    dem[0, 0] = np.nan
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.angles(dem, fg.Observer(lat, lon, name="Säntis"))
    result = fg.viewshed(dem, fg.Observer(lat, lon, altitude=3000))
    assert result.visible.count() == 80


def test_all_voids():
    dem, observer = geographic(np.full((5, 6), np.nan)), fg.Observer(46.998, 12.002, altitude=9)
    assert fg.viewshed(dem, observer).visible.count() == 0
    with pytest.warns(fg.FrischaufGridWarning, match="100 % of the azimuths are doubtful"):
        assert fg.horizon(dem, observer).horizon_angle.count() == 0
    assert "nothing to compare" in fg.error_budget(fg.flattening(dem, observer)).attrs["verdict"]


def test_snap_takes_the_highest_cell_within_the_radius():
    dem = projected(np.zeros((21, 21)), step=(10, 10))
    dem[12, 13], dem[14, 14] = 50, 90  # 36 m and 57 m from the middle
    middle = fg.Observer.from_xy(dem.x[10].item(), dem.y[10].item(), 32632, 2, snap="50 m")
    attrs = attrs_of(dem, middle)
    found = attrs["observer_x"], attrs["observer_y"], attrs["observer_altitude"]
    assert found == pytest.approx((dem.x[13].item(), dem.y[12].item(), 52), abs=1e-6)
    assert attrs["observer_lat"] < middle.lat - 1e-4


def test_an_eye_under_the_ground_is_warned_of():
    dem = geographic(np.full((9, 9), 500.0))
    with pytest.warns(fg.FrischaufGridWarning, match="20.00 m below the ground"):
        attrs_of(dem, fg.Observer(46.997, 12.003, altitude=480))


def test_a_datum_with_no_known_shift_is_warned_of():
    crs = "+proj=utm +zone=32 +ellps=bessel"
    dem = projected(rough((9, 9)), crs)
    with pytest.warns(fg.FrischaufGridWarning, match="no shift"):
        attrs_of(dem, observer_at(dem, 4, 4))


@pytest.mark.filterwarnings("error::frischauf_grid.FrischaufGridWarning")
@pytest.mark.parametrize("crs", ["+proj=utm +zone=32 +a=6378137 +rf=298.257223563", 25832])
def test_no_warning_where_the_datum_is_as_good_as_wgs84(crs):
    dem = projected(rough((9, 9)), crs)
    assert attrs_of(dem, observer_at(dem, 4, 4))["observer_x"] == pytest.approx(
        dem.x[4].item(), abs=1e-3
    )


def test_a_shift_that_the_crs_itself_carries_is_used():
    import pyproj

    crs = "+proj=utm +zone=32 +ellps=bessel +towgs84=598.1,73.7,418.2 +type=crs"
    dem = projected(rough((9, 9)), crs)
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(dem.x[4], dem.y[4])
    assert attrs_of(dem, fg.Observer(lat, lon))["observer_x"] == pytest.approx(
        dem.x[4].item(), abs=0.01
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_distance": 0}, "max_distance 0 must be above zero"),
        ({"max_distance": -5}, "above zero"),
        ({"max_distance": float("nan")}, "finite"),
        ({"max_distance": 5}, "no cell .* within max_distance 5 m"),
        ({"max_distance": "5 kn"}, "unknown unit"),
        ({"target_height": -1}, "out of range"),
        ({"modes": ["exakt"]}, "Did you mean 'exact'"),
        ({"variables": ["azimut"]}, "Did you mean 'azimuth'"),
    ],
)
def test_bad_settings(settings, message):
    dem = geographic(rough((9, 9)))
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.angles(dem, observer_at(dem, 4.5, 4.5), **settings)
