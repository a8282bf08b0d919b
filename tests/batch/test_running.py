import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import frischauf_grid as fg
from frischauf_grid._batch import dem_cache, dispatch, run_job
from frischauf_grid._batch.planning import plan
from frischauf_grid._batch.processes import in_processes
from frischauf_grid._batch.running import run
from frischauf_grid._batch.study import Compute
from tests.batch.studies import (
    OUTSIDE,
    A,
    B,
    assert_same_results,
    names_in,
    run_all,
    statuses,
    study,
    summary,
    variant,
)


def test_one_failing_observer_does_not_stop_the_rest(tmp_path):
    both = [variant(viewshed={}, cumulative_viewshed={})]
    outcomes = run_all(study(tmp_path, [A, OUTSIDE, B], both))
    rows = summary(tmp_path / "out")
    assert (
        [row["status"] for row in rows] == statuses(outcomes) == ["done", "failed", "done", "done"]
    )
    assert "outside the DEM" in rows[1]["reason"]
    assert "Left out: observer 'Lost'" in rows[3]["warnings"]
    seen = fg.viewshed(fg.open_dem(tmp_path / "dem.tif"), B)["visible"].values
    assert int(rows[2]["visible_cells"]) == seen.sum()
    assert float(rows[2]["visible_share"]) == pytest.approx(seen.mean())


def test_a_failure_in_one_step_spares_the_others_and_is_tried_again(tmp_path, monkeypatch):
    both = study(tmp_path, variants=[variant(angles={}, horizon={"step": 10})])
    with monkeypatch.context() as patch:
        store = run_job.store_netcdf
        patch.setattr(
            run_job, "store_netcdf", lambda r, p, *o: 1 / 0 if p.name == "A.nc" else store(r, p, *o)
        )
        first, second = run_all(both)
    assert (first.status, first.reason) == ("failed", "ZeroDivisionError: division by zero")
    assert [path.name for path in first.files] == ["A_horizon.nc"]
    assert second.status == "done"
    assert statuses(run_all(both)) == ["done", "skipped"]


def test_angles_alone_find_the_largest_correction_too(tmp_path):
    (angles,) = run_all(study(tmp_path, [A], [variant(angles={})], chunks=25))
    (flattening,) = run_all(study(tmp_path, [A], [variant(flattening={"modes": "a"})]))
    keys = [f"max_correction_a_{part}" for part in ("arcsec", "lat", "lon", "distance_m")]
    expected = [flattening.statistics[key] for key in keys]
    assert [angles.statistics.get(key) for key in keys] == pytest.approx(expected, rel=1e-4)


def test_key_figures_are_those_of_the_file(tmp_path):
    (outcome,) = run_all(study(tmp_path, [A], [variant(flattening={})], dtype="float64", chunks=50))
    with fg.open_result(outcome.files[0]) as result:
        size = abs(result["correction_a"]).compute()
        assert outcome.verdict == fg.error_budget(result).attrs["verdict"]
    place = size[size.argmax(...)]
    assert outcome.statistics["max_correction_a_arcsec"] == pytest.approx(float(place), rel=1e-6)
    assert outcome.statistics["max_correction_a_lat"] == pytest.approx(float(place[size.dims[0]]))


@pytest.mark.parametrize("chunks", [None, 32])
def test_products_with_their_own_settings_lie_side_by_side(chunks, tmp_path):
    products = {
        "angles": {"max_distance": 2000, "modes": "exact"},
        "flattening": {"max_distance": 3000, "target_height": 5, "visibility": True, "modes": "a"},
        "viewshed": {"target_height": 50},
    }
    (outcome,) = run_all(study(tmp_path, [A], [variant(**products)], chunks, dtype="float64"))
    dem = fg.open_dem(tmp_path / "dem.tif").load()
    with fg.open_result(outcome.files[0]) as file:
        np.testing.assert_array_equal(file["elevation"], dem)
        for product, settings in products.items():
            alone = getattr(fg, product)(dem, A, **settings).drop_vars("elevation")
            for name, expected in alone.reindex_like(dem, "nearest", 1e-9).items():
                is_twin = product == "flattening" and name in ("visible", "elevation_angle_exact")
                stored = file[f"{name}_flattening" if is_twin else name]
                np.testing.assert_array_equal(stored, expected)
                assert stored.attrs["product"] == product
                assert stored.attrs["target_height"] == settings.get("target_height", 0)
                assert stored.attrs["max_distance"] == settings.get("max_distance", math.inf)
        assert fg.error_budget(file).attrs["verdict"] == outcome.verdict


def test_only_the_chosen_variables_are_kept(tmp_path):
    both = [variant(angles={}, flattening={})]
    (outcome,) = run_all(study(tmp_path, [A], both, variables=("correction", "azimuth")))
    with fg.open_result(outcome.files[0]) as file:
        assert set(file) == {"azimuth", "correction_rho", "correction_a"}
    assert outcome.verdict


def test_sight_lines_and_tables(tmp_path):
    lines = variant(
        targets=(B, replace(B, name="Mast", height=900)), sightline={}, intervisibility={}
    )
    outcomes = run_all(study(tmp_path, [A, replace(A, name="Up", height=900)], [lines], csv=True))
    dem = fg.open_dem(tmp_path / "dem.tif")
    assert outcomes[0].statistics["visible_targets"] == 1 + int(fg.sightline(dem, A, B)["visible"])
    profile = pd.read_csv(tmp_path / "out/A_sightline_B.csv")
    np.testing.assert_allclose(profile["ray_height"], fg.sightline(dem, A, B)["ray_height"])
    assert [path.name for path in outcomes[2].files] == [
        "intervisibility.nc",
        "intervisibility.csv",
    ]


@pytest.mark.parametrize(
    ("product", "name"),
    [("viewshed", "r.TIF"), ("angles", "r.zarr"), ("horizon", "r.csv"), ("flattening", None)],
)
def test_a_one_observer_command_writes_just_its_files(product, name, tmp_path):
    files = {"file": name and tmp_path / "new" / name, "map_file": tmp_path / "new/m.png"}
    alone = study(tmp_path, [A], [variant(maps=({"dpi": 50},), **{product: {}})], **files)
    assert statuses(run_all(alone)) == ["done"]
    assert {path.name for path in (tmp_path / "new").iterdir()} == {name, "m.png"} - {None}
    assert names_in(tmp_path) == {"dem.tif", "new"}
    assert plan([alone]).jobs[0].state == "to do"  # its own files are no obstacle


def test_progress_rises_to_one(tmp_path):
    told = []
    run(plan([study(tmp_path, chunks=40)]), lambda share, name: told.append((share, name)))
    shares = [share for share, _ in told]
    assert shares == sorted(shares) and len(set(shares)) > 10
    assert told[-1] == (pytest.approx(1), "B")


def test_worker_processes_give_the_results_of_threads(tmp_path, monkeypatch):
    observers = [replace(A, lon=9.01 + n / 200, name=f"P{n}") for n in range(16)] + [OUTSIDE]
    variants = [variant(viewshed={"max_distance": 1500})]
    with monkeypatch.context() as patch:
        patch.setattr(dem_cache, "MANY_JOBS", 99)  # lazy, as a single job would be
        run_all(study(tmp_path, observers, variants, directory=tmp_path / "threads"))
    monkeypatch.setattr(dispatch, "_TO_START", 0)
    monkeypatch.setattr(dispatch, "perform", None)  # only the workers have the real one
    outcomes = run_all(replace(study(tmp_path, observers, variants), compute=Compute(workers=2)))
    assert statuses(outcomes) == ["done"] * 16 + ["failed"]
    assert_same_results(tmp_path / "out", tmp_path / "threads")


def test_a_job_that_kills_its_worker_fails_alone():
    items = dict(enumerate(["1 + 1", "__import__('os')._exit(9)", "2 + 2", "3 + 3"]))
    assert dict(in_processes(eval, items, 2)) == {0: 2, 1: None, 2: 4, 3: 6}


def test_many_runs_in_a_row_with_netcdf_in_and_out(tmp_path):
    first = study(tmp_path, [A], chunks=30)
    fg.open_dem(tmp_path / "dem.tif").to_netcdf(tmp_path / "dem.nc")
    again = replace(
        first, dem={"source": str(tmp_path / "dem.nc"), "chunks": 30}, compute=Compute(4)
    )
    expected = fg.angles(fg.open_dem(tmp_path / "dem.tif"), A)["azimuth"].values.astype("float32")
    for _ in range(15):
        (outcome,) = run_all(again, force=True)
        with fg.open_result(outcome.files[0]) as file:
            np.testing.assert_array_equal(file["azimuth"], expected)
