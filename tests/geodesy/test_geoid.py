import numpy as np
import pymap3d
import pyproj
import pytest
import rasterio
from affine import Affine

import frischauf_grid as fg
from frischauf_grid._dem.geoid_grids import load_geoid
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
