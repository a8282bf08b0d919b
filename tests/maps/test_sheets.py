"""Sheets to hand in: paper, a true scale, grid, north, classes, base maps and rings."""

import shutil
import subprocess
from pathlib import Path

import cartopy.crs as ccrs
import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine
from geographiclib.geodesic import Geodesic
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from PIL import Image

import frischauf_grid as fg
from frischauf_grid._base.paper import parse_paper, parse_scale_ratio
from frischauf_grid._cli.app import main
from tests.maps.pictures import (
    BARE,
    assert_tidy,
    coloured,
    grid,
    pixels,
    place,
    result_with,
    texts,
    words,
)

LAT, LON = np.linspace(47.4, 46.96, 89), np.linspace(6.7, 7.36, 133)
CENTRE = 47.18, 7.03
PLAIN = BARE | {"dpi": 60}


@pytest.fixture(scope="module")
def counts():
    """0 in the west, rising to 8 in the east in bands of 0.075°."""
    values = np.broadcast_to(np.arange(133.0) // 15, (89, 133)).copy()
    return result_with(grid(LAT, LON), *CENTRE, count=values)


def colour_at(figure, lat, lon):
    x, y = place(figure.axes[0], lat, lon).astype(int)
    return pixels(figure)[y, x]


def two_marks(**options):
    """A sheet with a red and a blue square, and the metres between their middles."""
    own = np.zeros((89, 133))
    own[9:14, 9:14], own[74:79, 119:124] = 1, 2
    result = result_with(grid(LAT, LON), *CENTRE, marks=own)
    colours = {"classes": [0, 1, 2], "colours": ["white", "red", "blue"]}
    figure = fg.plot.map(result, "marks", **BARE | colours | options)
    return figure, Geodesic.WGS84.Inverse(LAT[11], LON[11], LAT[76], LON[121])["s12"]


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs poppler")
@pytest.mark.parametrize("projection", [None, "EPSG:2056", "EPSG:3857"])
def test_a_distance_on_the_pdf_gives_the_stated_scale(projection, tmp_path):
    figure, metres = two_marks(paper="A3", scale_ratio="1:250,000", projection=projection)
    assert "Scale 1:250\u202f000 on A3" in words(figure)
    assert ("The scale errs" in words(figure)) == (projection == "EPSG:3857")
    figure.savefig(tmp_path / "sheet.pdf")
    command = ["pdftoppm", "-r", "127", "-singlefile", "sheet.pdf", "sheet"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=100)
    with Image.open(tmp_path / "sheet.ppm") as picture:
        assert np.abs(np.divide(picture.size, 5) - (420, 297)).max() <= 0.21
        rgb = np.asarray(picture)[:, : int(figure.axes[0].get_position().x1 * picture.width)]
    red, blue = (np.argwhere((rgb == c).all(axis=2)).mean(0) for c in ((255, 0, 0), (0, 0, 255)))
    assert metres / (np.hypot(*(red - blue)) / 5000) == pytest.approx(250_000, rel=0.002)


def test_a_ratio_without_paper_is_true_too():
    figure, metres = two_marks(scale_ratio=400_000)
    red, blue = (coloured(figure, colour).mean(axis=0) for colour in ("red", "blue"))
    assert metres / (np.hypot(*(red - blue)) * 0.0254 / 100) == pytest.approx(400_000, rel=0.002)
    assert "Scale 1:400\u202f000." in words(figure)


@pytest.mark.parametrize("paper", ["A3", "A4 portrait", "Letter"])
def test_the_map_fills_its_frame_and_nothing_overlaps(paper, counts):
    result = counts.assign_attrs(obstacles="forest.gpkg", refraction=0.13, dem_source="srtm3")
    figure = fg.plot.map(result, paper=paper, classes="1-3, 4-6, 7-8", dpi=72)
    assert_tidy(figure)
    ax = figure.axes[0]
    assert (np.asarray(ax.images[0].get_array())[..., 3] > 0).mean() > 0.98
    assert max(ax.get_position().size) > 0.8
    for fact in ("Heights", "Obstacles forest.gpkg", "Refraction k = 0.13", "Terrain srtm3"):
        assert fact in words(figure)


def test_the_scale_bar_is_as_long_as_it_says(counts):
    figure = fg.plot.map(counts, paper="A4", scale_ratio=200_000, **PLAIN)
    (label,) = (text.get_text() for text in figure.texts if text.get_text().endswith("km"))
    parts = [each.get_window_extent() for each in figure.artists if hasattr(each, "get_height")]
    length = sum(box.width for box in parts if box.height / 60 * 25.4 == pytest.approx(1.4))
    assert length / 60 * 0.0254 * 200_000 == pytest.approx(1000 * float(label[:-2]))
    assert "The result goes on beyond the frame" in words(figure)


def test_a_sheet_has_the_results_own_grid_and_true_north():
    # 230 km east of the central meridian, grid north and true north part by 2.2°.
    dem = grid(5.23e6 - 500 * np.arange(60), 7.15e5 + 500 * np.arange(60), "EPSG:32632")
    figure = fg.plot.map(result_with(dem, 47.05, 12.03), paper="A4", **PLAIN)
    ax = figure.axes[0]
    found = {text.get_text().replace("\u202f", ""): text for text in texts(figure)}
    to_degrees = pyproj.Transformer.from_crs(32632, 4326)
    at = place(ax, *to_degrees.transform(720e3, 5210e3))
    for axis, label in enumerate(("720000", "5210000")):
        shown = found[label].get_transform().transform(found[label].get_position())
        assert shown[axis] == pytest.approx(at[axis], abs=0.1)
    arrow = next(line for line in ax.lines if line.get_zorder() == 5)
    tip, notch = (arrow.get_transform() - ax.transData).transform(arrow.get_xydata()[[1, 3]])
    azimuth = Geodesic.WGS84.Inverse(*to_degrees.transform(*notch), *to_degrees.transform(*tip))
    assert azimuth["azi1"] == pytest.approx(0, abs=0.05)
    assert "°" not in "".join(text.get_text() for text in ax.texts)


def test_a_grid_that_counts_west_and_south_gives_no_mirrored_sheet():
    dem = grid(np.linspace(1.03e6, 1.05e6, 20), np.linspace(7.3e5, 7.5e5, 20), "EPSG:2065")
    assert "Azimuthal" in words(fg.plot.map(result_with(dem, 50.08, 14.42), paper="A4", **PLAIN))


def test_grid_ticks_on_a_result_in_degrees_are_utm(counts):
    assert "UTM zone 32N" in words(fg.plot.map(counts, ticks="grid", **PLAIN))
    in_degrees = fg.plot.map(counts, ticks="degrees", projection="EPSG:2056", **PLAIN)
    assert "7°00′" in words(in_degrees)


def test_each_count_has_the_colour_of_its_class(counts):
    colours = ["red", "lime", "blue"]
    figure = fg.plot.map(counts, classes="1-3, 4-6, 7", colours=colours, **PLAIN)
    assert "Seen by none 1–3 4–6 7 Other values" in words(figure)
    picture = pixels(figure)
    for count, colour in {1: "red", 3: "red", 4: "lime", 6: "lime", 7: "blue"}.items():
        x, y = place(figure.axes[0], 47.29, LON[15 * count + 6]).astype(int)
        np.testing.assert_array_equal(picture[y, x], np.multiply(to_rgb(colour), 255))


def test_the_users_own_variable(counts):
    own = counts.assign(
        Count=(counts["count"] * 12.5).assign_attrs(long_name="share of the farm", units="%"),
        twice=counts["count"].copy(data=2 * counts["count"].data),
        many=counts["count"] > 4,
    )
    own["twice"].attrs = {"long_name": "number of observers that see the target", "units": "m"}
    assert "Share of the farm (%)" in words(fg.plot.map(own, "Count", **PLAIN))
    inherited = words(fg.plot.map(own, "twice", **PLAIN))
    assert "Twice" in inherited and "observers that" not in inherited and "(m)" not in inherited
    figure = fg.plot.map(own, "many", colours=["blue", "red"], **PLAIN)
    assert "No Yes" in words(figure)
    np.testing.assert_array_equal(colour_at(figure, 47.29, 7.28), (255, 0, 0))


def write_picture(path, kind="rgb", crs="EPSG:21781"):
    """Green, with a magenta square at 560 km, 230 km of a grid whose datum is shifted."""
    numbers = np.zeros((1000, 1200), np.uint8)
    numbers[390:410, 390:410] = 1
    table = np.array([(0, 200, 0, 255), (255, 0, 255, 255)], np.uint8)
    bands = numbers[None] if kind == "palette" else table.T[: len(kind), numbers]
    where = {"crs": crs, "transform": Affine(50, 0, 540e3, 0, -50, 250e3)}
    with rasterio.open(path, "w", "GTiff", 1200, 1000, len(bands), dtype="uint8", **where) as file:
        file.write(bands)
        if kind == "palette":
            file.write_colormap(1, dict(enumerate(map(tuple, table))))
    return path


@pytest.mark.parametrize("kind", ["rgb", "rgba", "palette"])
def test_a_base_map_lies_in_its_place(kind, counts, tmp_path):
    base = write_picture(tmp_path / "base.tif", kind)
    figure = fg.plot.map(0 * counts, "count", base_map=base, extent="12 km", **BARE)
    lat, lon = pyproj.Transformer.from_crs(21781, 4326).transform(560e3, 230e3)
    square = coloured(figure, "magenta")
    assert np.hypot(*(square.mean(axis=0) - place(figure.axes[0], lat, lon))) < 1  # 36 m
    assert "Base map: base.tif" in words(figure)


def test_colours_let_a_base_map_through_and_veil_what_was_not_analysed(counts, tmp_path):
    result = counts.assign(count=counts["count"].where(counts.y > 47.1))
    options = {"classes": [1], "colours": "gray", "opacity": 0.5, **PLAIN}
    figure = fg.plot.map(result, base_map=write_picture(tmp_path / "base.tif"), **options)
    np.testing.assert_allclose(colour_at(figure, 47.29, 7.13), (12, 112, 12), atol=2)
    assert colour_at(figure, 47.04, 7.13).min() > 100
    assert "Not analysed" in words(figure)


def test_a_dem_as_base_map_shades_the_whole_frame(counts):
    wide = grid(np.linspace(48, 46, 50), np.linspace(6, 8, 50))
    figure = fg.plot.map(counts, paper="A4", scale_ratio=500_000, base_map=wide, dpi=50)
    ax = figure.axes[0]
    assert (np.asarray(ax.images[1].get_array())[..., 3] > 0).all()
    assert ax.get_position().height > 0.9


def test_a_bad_base_map(counts, tmp_path):
    def draw(path):
        return fg.plot.map(counts, base_map=path, **PLAIN)

    with pytest.raises(fg.FrischaufGridError, match="does not say where it lies"):
        draw(write_picture(tmp_path / "nowhere.tif", crs=None))
    with pytest.warns(fg.FrischaufGridWarning, match="outside the map's frame"):
        draw(write_picture(tmp_path / "elsewhere.tif", crs="EPSG:32633"))
    whole = write_picture(tmp_path / "cut.tif").read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 3])
    with pytest.raises(fg.FrischaufGridError, match="damaged or cut short"):
        draw(tmp_path / "cut.tif")
    with pytest.raises(fg.FrischaufGridError, match="neither a picture"):
        draw(tmp_path / "missing.tif")


def test_an_outline_shows_on_the_darkest_class(counts):
    class Road:
        @property
        def __geo_interface__(self):
            return {"type": "LineString", "coordinates": [(6.9, 47.29), (7.2, 47.29)]}

    options = BARE | {"classes": [0, 5], "colours": ["black", "black"], "size": 90, "dpi": 200}
    figure = fg.plot.map(counts, layers=Road(), **options)
    x, y = place(figure.axes[0], 47.29, 7.07).astype(int)
    across = pixels(figure)[y - 5 : y + 6, x].mean(axis=1)
    assert across[:5].max() > 200 and across[6:].max() > 200 and across[[0, -1]].max() < 10


def test_rings_round_a_group_are_at_the_distance_of_its_nearest(counts):
    group = [(47.17, 7.0), (47.19, 7.06), (47.15, 7.05)]
    lat, lon = map(list, zip(*group, strict=True))
    result = counts.assign_attrs(observer_lat=lat, observer_lon=lon)
    ax = fg.plot.map(result, **PLAIN | {"rings": ["9 km"]}).axes[0]
    (ring,) = (line for line in ax.lines if line.is_dashed())
    xy = (ring.get_transform() - ax.transData).transform(ring.get_xydata())
    places = ccrs.Geodetic().transform_points(ax.projection, *xy[np.isfinite(xy[:, 0])].T)[::9]
    metres = [[Geodesic.WGS84.Inverse(*at, y, x)["s12"] for at in group] for x, y, _ in places]
    np.testing.assert_allclose(np.min(metres, axis=1), 9000, atol=25)
    assert set(np.argmin(metres, axis=1)) == {0, 1, 2}
    assert "9 km" in words(ax.figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"paper": "A33"}, "Did you mean 'A3'"),
        ({"paper": "A3 upright"}, "landscape, portrait"),
        ({"paper": "A3", "size": 180}, "paper sets the size"),
        ({"paper": "A0", "dpi": 600}, "million pixels"),
        ({"paper": "A4", "classes": list(range(99))}, "has no room"),
        ({"scale_ratio": "1:250,00"}, 'Try "1:250,000"'),
        ({"scale_ratio": 1 / 250_000}, "must be from 1:100"),
        ({"scale_ratio": 250_000, "projection": "PlateCarree"}, "cannot be true"),
        ({"classes": "1-3, 4-6", "colours": ["red", "green", "blue"]}, "has 2 classes"),
        ({"opacity": 60}, "from 0.05 to 1"),
        ({"variable": "cuont"}, "Did you mean 'count'"),
    ],
)
def test_refusals(options, message, counts):
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.plot.map(counts, **{"dpi": 50} | options)


@given(st.integers(100, 10**8), st.sampled_from(["", ",", ".", " ", "\u202f", "'", "’"]))
def test_a_ratio_in_any_countrys_spelling(ratio, mark):
    digits = f"{ratio:,}".replace(",", mark)
    for text in (digits, f"1:{digits}", f" 1 : {digits}", f"1/{digits}"):
        assert parse_scale_ratio(text, "scale_ratio") == ratio


def test_paper_as_people_type_it():
    assert parse_paper(" a3", "paper") == "A3 landscape"
    assert parse_paper("LETTER, Portrait", "paper") == "Letter portrait"


def test_a_sheet_from_a_config_and_from_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    grid(LAT, LON).rio.to_raster("study/dem.tif")
    write_picture("study/base.tif")
    Path("study/a.yaml").write_text(
        "dem: dem.tif\nobservers: [{name: T, lat: 47.18, lon: 7.03, height: 150}]\n"
        "products: [cumulative_viewshed]\nmax_distance: 9 km\noutput: {directory: out}\n"
        "maps: [{paper: A4, scale_ratio: 1:125000, classes: [1-3], base_map: base.tif, dpi: 50,"
        " format: svg}]"
    )
    flags = "--map-paper A4 --map-scale-ratio 1:125,000 --map-classes 1-3 --map-dpi 50"
    study = "study/dem.tif --observer 47.18,7.03 --height 150 --max-distance 9km -o b.nc"
    for command in ("run study/a.yaml", f"cumulative-viewshed {study} --map b.svg {flags}"):
        with pytest.raises(SystemExit, match="0"):
            main(command.split())
    for path in (next(Path("study/out").glob("*.svg")), Path("b.svg")):
        text = path.read_text("utf-8")
        assert "Scale 1:125\u202f000 on A4" in text and "1–3" in text
        assert ("base.tif" in text) == (path.name != "b.svg")
