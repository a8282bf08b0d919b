from pathlib import Path

import numpy as np
import pymap3d
import pyproj
import pytest
import rasterio
from affine import Affine

import frischauf_grid as fg
from frischauf_grid._dem.geoid_grids import load_geoid
from frischauf_grid._geodesy.datum import datum_of
from tests.reference.terrains import centres, geographic, observer_at, projected, rough

# PROJ's vgridshift on its own egm96_15.gtx.
EGM96 = [
    (47.0745, 12.6939, 48.7535),
    (46.4, 11.1, 49.619),
    (4.7, 78.8, -106.9638),
    (-8.3, 147.3, 85.0765),
    (-17.1, 179.9, 51.2904),
    (36.6, -84.25, -30.6123),
    (89.9, -100.0, 13.7197),
    (-90.0, 0.0, -29.5338),
    (10.1, 300.2, -42.5109),
]


@pytest.mark.parametrize(("lat", "lon", "metres"), EGM96)
def test_egm96_is_projs(lat, lon, metres):
    assert load_geoid("egm96", lat, lat).undulation(lat, lon) == pytest.approx(metres, abs=1e-3)


def test_ufuncs_lift_both_points():
    (lat1, lon1, below1), (lat2, lon2, below2) = EGM96[:2]
    earth = fg.Earth(geoid="EGM96")
    expected = pymap3d.geodetic2aer(lat2, lon2, 2000 + below2, lat1, lon1, 3798 + below1)[1]
    assert fg.ufuncs.elevation_angle(
        lat1, lon1, 3798, lat2, lon2, 2000, earth=earth
    ) == pytest.approx(expected, abs=1e-6)
    assert fg.ufuncs.height_from_angle(
        lat1, lon1, 3798, lat2, lon2, expected, earth=earth
    ) == pytest.approx(2000, abs=2e-3)


@pytest.fixture
def own_geoid(tmp_path):
    path = tmp_path / "own geoid.gtx"
    nodes = np.random.default_rng(0).uniform(40, 50, (41, 61)).astype("f4")
    where = Affine(0.05, 0, 9.975, 0, -0.05, 48.025)
    with rasterio.open(path, "w", "GTX", 61, 41, 1, "EPSG:4326", where, "float32") as raster:
        raster.write(nodes, 1)
    return path


@pytest.mark.parametrize("make", [geographic, projected])
def test_a_users_grid_is_applied_as_proj_applies_it(own_geoid, make):
    dem = make(rough((60, 70)))
    observer = observer_at(dem, 20.3, 30.6, 40)
    lat, lon = centres(dem)
    shift = pyproj.Transformer.from_pipeline(f'+proj=vgridshift +grids="{own_geoid}" +multiplier=1')
    lifted = dem.copy(data=shift.transform(lon, lat, dem.values)[2])
    eye = shift.transform(observer.lon, observer.lat, observer.altitude)[2]
    on_ellipsoid = fg.Observer(observer.lat, observer.lon, altitude=eye)
    for analysis, name in ((fg.angles, "elevation_angle_exact"), (fg.viewshed, "hidden_height")):
        found = analysis(dem, observer, earth=fg.Earth(geoid=own_geoid))
        np.testing.assert_allclose(
            found[name], analysis(lifted, on_ellipsoid)[name], rtol=0, atol=1e-6
        )
        np.testing.assert_array_equal(found.elevation, dem)


def test_a_grid_that_does_not_cover_the_terrain(own_geoid, tmp_path):
    dem, earth = geographic(rough((20, 40)), west=12.98), fg.Earth(geoid=own_geoid)
    with pytest.warns(fg.FrischaufGridWarning, match="only part"):
        result = fg.angles(dem, observer_at(dem, 3.5, 3.5), earth=earth)
    np.testing.assert_array_equal(result.slant_range.isnull().all("lat"), dem.lon > 13 + 1e-9)
    with pytest.raises(fg.FrischaufGridError, match="does not cover the observer"):
        fg.angles(dem, observer_at(dem, 3, 38), earth=earth)
    (tmp_path / "notes.txt").write_text("no grid")
    with pytest.raises(fg.FrischaufGridError, match="cannot be read"):
        fg.angles(dem, observer_at(dem, 3, 3), earth=fg.Earth(geoid=tmp_path / "notes.txt"))


SWISS = Path(__file__).parents[1] / "terrain/cases/swiss_datum.tif"
# swisstopo's shift from CH1903+ to ETRS89, in metres.
TO_WGS84 = np.array([674.374, 15.056, 405.346])
BESSEL = pymap3d.Ellipsoid(6377397.155, 6377397.155 * (1 - 1 / 299.1528128))


def on_bessel(lat, lon, height):
    """A height above EGM96, at degrees on CH1903+, as one above its ellipsoid."""
    x, y, z = pymap3d.geodetic2ecef(lat, lon, 0 * lat, BESSEL)
    lat, lon, lift = pymap3d.ecef2geodetic(x + TO_WGS84[0], y + TO_WGS84[1], z + TO_WGS84[2])
    return height + load_geoid("egm96", 45, 48).undulation(lat, lon) - lift


@pytest.mark.parametrize(
    "crs", [None, "+proj=longlat +ellps=bessel +towgs84=674.374,15.056,405.346"]
)
def test_the_geoid_stands_above_the_swiss_ellipsoid(crs):
    dem = fg.open_dem(SWISS, crs=crs).load()
    lat, lon = centres(dem)
    observer = fg.Observer.from_xy(8.2, 46.8, crs or 4150, altitude=3000)
    station = 46.8, 8.2, on_bessel(46.8, 8.2, 3000)
    expected = pymap3d.geodetic2aer(lat, lon, on_bessel(lat, lon, 1000), *station, BESSEL)[1]
    with_geoid, without = (
        fg.angles(dem, observer, earth=fg.Earth(geoid=geoid)).elevation_angle_exact.values
        for geoid in ("egm96", None)
    )
    assert 3600 * np.abs(with_geoid - expected).max() < 0.1
    effect = 3600 * np.abs(without - expected).max()
    assert effect > 5
    budget = fg.error_budget(fg.flattening(dem, observer), 1)
    assert budget.geoid_effect.max() == pytest.approx(effect, abs=0.1)


def test_a_geoid_on_the_dems_own_datum_is_not_shifted(tmp_path):
    where, nodes = Affine(1, 0, 5, 0, -1, 50), np.full((6, 6), 2, "f4")
    with rasterio.open(tmp_path / "n.tif", "w", "GTiff", 6, 6, 1, 4150, where, "float32") as raster:
        raster.write(nodes, 1)
    dem, earth = fg.open_dem(SWISS).load(), fg.Earth(geoid=tmp_path / "n.tif")
    found = fg.angles(dem, fg.Observer(46.8, 8.2, altitude=3000), earth=earth)
    expected = fg.angles(dem + 2, fg.Observer(46.8, 8.2, altitude=3002))
    np.testing.assert_allclose(found.elevation_angle_exact, expected.elevation_angle_exact)
    with pytest.warns(fg.FrischaufGridWarning, match="stands above 'Bessel 1841'"):
        fg.angles(dem.rio.write_crs(4326), fg.Observer(46.8, 8.2), earth=earth)


def test_a_datum_with_no_known_shift_gets_a_warning():
    crs = "+proj=longlat +ellps=bessel"
    dem, observer = fg.open_dem(SWISS, crs=crs), fg.Observer.from_xy(8.2, 46.8, crs)
    with pytest.warns(fg.FrischaufGridWarning, match="no shift of heights"):
        fg.angles(dem, observer, earth=fg.Earth(geoid="egm96"))


def test_no_geoid_is_added_to_ellipsoidal_heights(tmp_path):
    own = geographic(rough((20, 30)), step=(0.01, 0.01)).rio.write_crs(4979)
    own.rename(lat="y", lon="x").rio.to_raster(tmp_path / "a.tif")
    observer, earth = observer_at(own, 5, 5, 50), fg.Earth(geoid="egm96")
    plain = fg.angles(own, observer).elevation_angle_exact.values
    for dem in (own, fg.open_dem(tmp_path / "a.tif"), fg.open_dem(tmp_path / "a.tif", crs=4326)):
        with pytest.warns(fg.FrischaufGridWarning, match="ellipsoidal, so the geoid is not added"):
            result = fg.angles(dem, observer, earth=earth)
        np.testing.assert_allclose(result.elevation_angle_exact, plain, atol=1e-8)
        assert "geoid" not in result.attrs
    assert fg.error_budget(fg.flattening(dem, observer)).geoid_effect.isna().all()
    corrected = fg.open_dem(tmp_path / "a.tif", crs="EPSG:4326+5773")
    assert fg.angles(corrected, observer, earth=earth).attrs["geoid"] == "egm96"


def test_an_observer_far_outside_its_datums_area_of_use():
    in_peru = geographic(rough((9, 9)), north=-12, west=-75).rio.write_crs(4150)
    for observer in (
        fg.Observer(-12.003, -74.997, altitude=900),
        fg.Observer.from_xy(-74.997, -12.003, 4150),
    ):
        with pytest.warns(fg.FrischaufGridWarning, match="area of use of 'CH1903") as caught:
            fg.angles(in_peru, observer)
        assert len(caught) == 1


@pytest.mark.filterwarnings("error::frischauf_grid.FrischaufGridWarning")
@pytest.mark.parametrize(
    ("code", "lat", "lon"),
    [
        (2056, 45.8326, 6.8652),
        (2056, 44.67, 7.09),
        (26911, 39.4, -125),
        (4269, 52, 179),
        (4326, 90, 0),
    ],
)
def test_a_neighbouring_country_or_zone_is_not_far_outside(code, lat, lon):
    assert not datum_of(code).warn_if_outside_area(lat, lon)


@pytest.mark.parametrize(
    ("crs", "top", "left", "step"),
    [
        (3031, 30_000, -40_000, 200),  # round the pole, where longitudes cannot be interpolated
        (3031, 300_000, 100_000, 300),
        (32660, 6_000_000, 660_000, 200),  # across 180°
    ],
)
def test_the_geoid_under_a_projected_grid_is_that_of_each_cell(crs, top, left, step):
    dem = projected(rough((300, 400)), crs, top, left, (step, step))
    observer, earth = observer_at(dem, 20.3, 30.6, 40), fg.Earth(geoid="egm96")
    geoid = load_geoid("egm96", -90, 90)
    lifted = dem.copy(data=dem.values + geoid.undulation(*centres(dem)))
    eye = observer.altitude + float(geoid.undulation(observer.lat, observer.lon))
    expected = fg.angles(lifted, fg.Observer(observer.lat, observer.lon, altitude=eye))
    found = fg.angles(dem, observer, earth=earth)
    error = np.radians(found.elevation_angle_exact - expected.elevation_angle_exact)
    assert float(abs(error * found.slant_range).max()) < 1e-5
    in_chunks = fg.angles(dem.chunk(70), observer, earth=earth).elevation_angle_exact
    np.testing.assert_array_equal(in_chunks, found.elevation_angle_exact)
