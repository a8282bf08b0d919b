"""The commands that make one product from flags."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import frischauf_grid as fg

ALPS = "sample:alps --observer 47.0745,12.6939 --altitude 3798 --max-distance 60km"
TOWER = "sample:jacksboro --observer 36.59,-84.25 --height 30"


def attrs(path):
    with fg.open_result(path) as result:
        return result.attrs


def test_flags_give_what_the_python_arguments_give(cli):
    ran = cli(
        f"flattening {ALPS} -o a.nc --modes mean --modes a --tolerance 10cm --ellipsoid bessel "
        "--refraction 0.13 --arc distance --target-height 5 --dtype float64"
    )
    assert ran.status == 0, ran.err
    expected = fg.flattening(
        fg.open_dem("sample:alps"),
        fg.Observer(47.0745, 12.6939, altitude=3798),
        earth=fg.Earth("bessel", 0.13, arc="distance"),
        max_distance=60_000,
        target_height=5,
        modes=("mean", "a"),
        tolerance="10 cm",
    )
    with fg.open_result("a.nc") as written:
        assert set(written) == set(expected)
        for name in expected:
            np.testing.assert_array_equal(written[name], expected[name])
    assert fg.error_budget(expected).attrs["verdict"] in ran.out
    assert ran.out.splitlines()[-1].strip() == "a.nc"
    assert "%" in ran.err


def test_the_closing_table_names_the_largest_correction_and_its_place(cli):
    ran = cli(f"flattening {ALPS} -o a.nc --name", "[bold]x[/] :smile:")
    with fg.open_result("a.nc") as result:
        size = abs(result["correction_a"].load())
    worst = size.isel(size.argmax(...))
    lat, lon = (float(worst[dim]) for dim in size.dims)
    row = next(line for line in ran.out.splitlines() if " a " in line)
    assert f"{float(worst):.3g}″" in row
    assert f"{lat:.4f} N, {lon:.4f} E" in row


def test_southern_and_western_coordinates(cli):
    coords = {"lat": np.linspace(-34, -33.8, 9), "lon": np.linspace(-70.7, -70.5, 9)}
    xr.DataArray(np.zeros((9, 9)), coords, name="z").to_netcdf("dem.nc")
    for position in ("-33.9,-70.6", "33°54′S 70°36′W"):
        assert cli("angles dem.nc -o a.nc --observer", position).status == 0
        found = attrs("a.nc")
        assert (found["observer_lat"], found["observer_lon"]) == pytest.approx((-33.9, -70.6))


def test_an_observer_in_grid_coordinates(cli):
    cli("angles sample:alps --observer 2744176,1234919 --observer-crs 2056 -o a.nc")
    expected = pyproj.Transformer.from_crs(2056, 4326).transform(2744176, 1234919)
    assert (attrs("a.nc")["observer_lat"], attrs("a.nc")["observer_lon"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "inside", "start"),
    [("a.NC", "", b"\x89HDF"), ("a.tif", "", b"II"), ("a.zarr", "*", b"")],
)
def test_the_format_follows_the_ending(cli, name, inside, start):
    assert cli(f"viewshed {ALPS} --azimuth-range -90,90 --variables visible -o", name).status == 0
    assert Path(name).is_dir() if inside else Path(name).read_bytes().startswith(start)
    with fg.open_result(name) as result:
        assert list(result) == ["visible"]


def test_a_horizon_as_csv_with_its_panorama(cli):
    ran = cli(f"horizon {TOWER} --step 10 -o h.csv --map h.svg --map-title Skyline")
    assert ran.status == 0, ran.err
    assert list(pd.read_csv("h.csv")["azimuth"]) == list(range(0, 360, 10))
    assert "Skyline" in Path("h.svg").read_text("utf-8")


def test_a_sightline(cli):
    ran = cli(f"sightline {TOWER} --target 36.6,-84.15 --target-altitude 3km -o s.nc")
    assert "In sight" in ran.out
    assert attrs("s.nc")["target_altitude"] == 3000


def test_several_observers_from_a_file_or_one_by_one(cli):
    Path("p.csv").write_text("lat;lon\n47;12\n46,5;11\n")
    high = "sample:alps --height 9km"
    assert cli(f"cumulative-viewshed {high} --observers p.csv -o c.nc").status == 0
    with fg.open_result("c.nc") as result:
        assert result["count"].max() == 2
    assert cli(f"intervisibility {high} --observer 47,12 --observer 46.5,11 -o i.nc").status == 0
    with fg.open_result("i.nc") as result:
        assert result["visible"][0, 1] == 1


def test_map_draws_from_the_file_alone_and_spares_other_files(cli):
    cli(f"flattening {ALPS} -o a.nc")
    Path("mine.png").write_text("precious")
    assert cli("map a.nc -o mine.png").status == 2
    assert Path("mine.png").read_text() == "precious"
    assert "Did you mean 'correction_a'" in cli("map a.nc --variable corection_a -o a.pdf").err
    assert cli("map a.nc --variable correction_a --no-relief --dpi 60 -o a.pdf").status == 0
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_info(cli):
    ran = cli("info sample:jacksboro --units ft")
    assert ran.status == 0
    assert "as given" in ran.out
    assert any(line.startswith("CRS") for line in ran.out.splitlines())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("angles missing.tif --observer 47,12 -o a.nc", "missing.tif does not exist"),
        ("angles [red]x[/red] --observer 47,12 -o a.nc", "[red]x[/red]"),
        ("angles sample:alps --observer 12.7,47.1 -o a.nc", "swapped"),
        ("angles sample:alps --observer 95,12 -o a.nc", "--observer: latitude '95'"),
        ("angles sample:alps --observer 47 12 -o a.nc", "must be two coordinates"),
        ("angles sample:alps -o a.nc", "--observer is missing"),
        (f"angles {ALPS} --observer 46,12 -o a.nc", "more than once"),
        (f"angles {ALPS} --modes rho,exakt -o a.nc", "Did you mean 'exact'"),
        (f"angles {ALPS} --max-distance -5 -o a.nc", "--max-distance '-5' must be above zero"),
        (f"angles {ALPS} --max-distanse 5 -o a.nc", "--max-distance"),
        (f"angles {ALPS} -o a.txt", ".nc"),
        (f"angles {ALPS} -o a.nc --map a.jpg", ".png"),
        (f"angles {ALPS} -o a.nc --map-dpi 300", "Add --map FILE"),
        (f"sightline {TOWER} -o a.nc", "--target is missing"),
        ("cumulative-viewshed sample:alps -o a.nc", "Give either --observers"),
        ("map missing.nc -o a.png", "does not exist"),
    ],
)
def test_bad_input_ends_with_a_message_and_writes_nothing(cli, line, message):
    ran = cli(line)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
    assert list(Path().iterdir()) == []


def test_a_zone_is_told_as_the_cells_that_see_a_top(cli):
    ran = cli(f"zone-of-visibility {TOWER} --max-distance 3km --refraction 0.13 -o zone.nc")
    with fg.open_result("zone.nc") as zone:
        cells = int((zone["count"] > 0).sum())
    assert f"a top is in sight from {cells:,} cells" in ran.out


def test_a_reach_that_was_meant_in_kilometres_gets_a_warning(cli):
    # The sample's cells are 75 by 92 m.
    ran = cli(f"viewshed {TOWER} --snap 100 --max-distance 35 -o a.nc")
    assert ran.err.count("max_distance 35 m reaches only the nearest cells") == 1
    assert ": 1 cell is visible" in ran.out
    assert "Warning" not in cli(f"viewshed {TOWER} --max-distance 500 -o b.nc").err
