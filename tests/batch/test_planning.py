import re
import shutil
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import frischauf_grid as fg
from frischauf_grid._batch import planning
from frischauf_grid._batch.names import Namer, safe
from frischauf_grid._batch.planning import plan
from frischauf_grid._batch.running import run
from tests.batch.studies import (
    OUTSIDE,
    A,
    B,
    names_in,
    run_all,
    statuses,
    study,
    summary,
    variant,
    write_dem,
)


def planned_names(*studies):
    return [path.name for job in plan(studies).jobs for path in job.files]


def test_files_are_named_after_observer_variant_and_product(tmp_path):
    products = {name: {} for name in ("angles", "horizon", "sightline", "cumulative_viewshed")}
    maps = ({"variable": "azimuth"}, {"variable": "count", "format": "pdf"})
    variants = [variant(name, maps=maps, targets=(B,), **products) for name in (None, "k = 0.13")]
    assert planned_names(study(tmp_path, [A], variants)) == [
        "A.nc", "A_azimuth.png", "A_horizon.nc", "A_sightline_B.nc",
        "cumulative_viewshed.nc", "cumulative_viewshed_count.pdf",
        "A_k_0.13.nc", "A_k_0.13_azimuth.png", "A_k_0.13_horizon.nc", "A_k_0.13_sightline_B.nc",
        "cumulative_viewshed_k_0.13.nc", "cumulative_viewshed_k_0.13_count.pdf",
    ]  # fmt: skip
    assert not (tmp_path / "out").exists()


def test_any_name_stays_in_the_folder_and_stays_text(tmp_path):
    expected = {
        "../x": "x", "a/b": "a_b", "a\\b": "a_b-2", "=1+1": "1_1", "<b>": "b", "$x_1$": "x_1",
        "Großglockner": "Großglockner", "GROSSGLOCKNER": "GROSSGLOCKNER-2", "NUL": "NUL_",
        "..": "46.95000N_9.05000E", None: "46.95000N_9.05000E-2", "é" * 500: "é" * 32,
    }  # fmt: skip
    run_all(study(tmp_path, [replace(A, name=name) for name in expected]))
    assert names_in(tmp_path) == {"dem.tif", "out"}
    rows = summary(tmp_path / "out")
    assert [row["files"] for row in rows] == [f"{stem}.nc" for stem in expected.values()]
    assert [row["observer"] for row in rows[:5]] == ["../x", "a/b", "a\\b", "'=1+1", "<b>"]
    for name, stem in expected.items():
        with fg.open_result(tmp_path / "out" / f"{stem}.nc") as result:
            assert result.attrs.get("observer_name") == name


def test_names_are_spelt_in_ascii_where_file_names_must_be(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsencode", lambda name: str(name).encode("ascii"))
    observers = [replace(A, name=name) for name in ("Großglockner", "Säntis", "富士山")]
    assert planned_names(study(tmp_path, observers)) == [
        "Grossglockner.nc", "Santis.nc", "46.95000N_9.05000E.nc",
    ]  # fmt: skip


def test_no_observer_takes_another_ones_file(tmp_path):
    both = [variant(angles={}, horizon={})]
    first, second = study(tmp_path, [A, replace(B, name="a_horizon")], both), study(tmp_path, [A])
    assert planned_names(first, second) == [
        "A.nc", "A_horizon.nc", "a_horizon-2.nc", "a_horizon-2_horizon.nc", "A-2.nc",
    ]  # fmt: skip


@given(st.lists(st.text(max_size=90), max_size=6))
def test_names_are_valid_everywhere_and_distinct(texts):
    namer = Namer()
    names = [namer.claim(safe(text) or "x", [".nc"]) + ".nc" for text in texts * 2]
    assert len({name.casefold() for name in names}) == len(names)
    assert not any(re.search(r'^[.-]|[\0-\x20<>:"/\\|?*]', name) for name in names)
    assert all(len(name.encode()) < 80 for name in names)


@pytest.mark.parametrize("format", ["netcdf", "zarr", "geotiff"])
def test_a_plan_tells_cells_and_disk_space(format, tmp_path):
    write_dem(tmp_path / "dem.tif", (750, 1000))
    planned = plan([study(tmp_path, [A], [variant(flattening={})], format=format)])
    assert [(job.cells, job.state) for job in planned.jobs] == [(750_000, "to do")]
    (path,) = run(planned)[0].files
    written = sum(each.stat().st_size for each in (path, *path.rglob("*")) if each.is_file())
    assert written == pytest.approx(planned.size, rel=0.1)


def test_a_run_that_cannot_fit_does_not_start(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=300_000))
    with pytest.raises(fg.FrischaufGridError, match=r"needs 0\.4 MB .* only 0\.3 MB are free"):
        run_all(study(tmp_path))
    assert not (tmp_path / "out").exists()


def test_studies_of_one_dem_open_it_once(tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(planning, "open_dem", lambda **o: opened.append(o) or fg.open_dem(**o))
    outcomes = run_all(study(tmp_path), study(tmp_path, directory=tmp_path / "other"))
    assert (len(opened), statuses(outcomes)) == (1, ["done"] * 4)
    assert len(summary(tmp_path / "other")) == 2


def test_with_no_job_that_can_run_the_input_is_bad(tmp_path):
    lost = replace(study(tmp_path, [OUTSIDE]), observer_origins=("alps.yaml:4",))
    with pytest.raises(fg.FrischaufGridError, match=r"^alps\.yaml:4: .*Lost.* outside the DEM"):
        plan([lost])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": ("azimut",)}, "Did you mean 'azimuth'"),
        ({"variants": [variant(maps=({"variable": "visible"},))]}, "not among the results"),
        ({"file": "r.csv"}, r"\.nc, \.zarr, \.tif"),
        ({"file": "r"}, "no ending"),
        ({"file": "r.nc", "map_file": "r.jpg"}, "png"),
        ({"directory": "dem.tif/out"}, "a file, not a folder"),
    ],
)
def test_bad_output_is_found_before_any_work(options, message, tmp_path):
    options = {k: tmp_path / v if isinstance(v, str) else v for k, v in options.items()}
    with pytest.raises(fg.FrischaufGridError, match=message):
        plan([study(tmp_path, [A], **options)])


@pytest.mark.parametrize("name", ["A.nc", "A_azimuth.png", "summary.csv", "report.html"])
def test_a_foreign_file_is_overwritten_only_by_force(name, tmp_path):
    mapped = study(tmp_path, [A], [variant(maps=({"variable": "azimuth", "dpi": 50},))])
    foreign = tmp_path / "out" / name
    foreign.parent.mkdir()
    foreign.write_text("notes on frischauf-grid")
    with pytest.raises(fg.FrischaufGridError, match=f"{name} would be overwritten.*--force"):
        plan([mapped])
    assert plan([mapped], force=True).jobs[0].state == "to do"


def test_a_foreign_file_in_the_place_of_an_earlier_result_is_kept(tmp_path):
    run_all(study(tmp_path))
    fg.open_dem(tmp_path / "dem.tif").to_netcdf(tmp_path / "out/A.nc")
    with pytest.raises(fg.FrischaufGridError, match="would be overwritten"):
        plan([study(tmp_path)])
    assert statuses(run_all(study(tmp_path), force=True)) == ["done", "done"]


def test_an_input_is_never_overwritten(tmp_path):
    named_alike = study(tmp_path, [replace(A, name="dem")], directory=tmp_path, format="geotiff")
    (tmp_path / "link.tif").hardlink_to(tmp_path / "dem.tif")
    (tmp_path / "summary.csv").write_text("name,lat,lon")
    listed = replace(study(tmp_path, directory=tmp_path), inputs=(tmp_path / "summary.csv",))
    for each in (named_alike, study(tmp_path, [A], file=tmp_path / "link.tif"), listed):
        with pytest.raises(fg.FrischaufGridError, match="an input is never overwritten"):
            plan([each], force=True)


def test_not_even_force_replaces_a_folder_of_other_files(tmp_path):
    (tmp_path / "out/A.zarr/photos").mkdir(parents=True)
    with pytest.raises(fg.FrischaufGridError, match="in the way"):
        plan([study(tmp_path, format="zarr")], force=True)
