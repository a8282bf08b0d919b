import http.server
import os
import shutil
import threading
from dataclasses import replace
from functools import partial

import pytest

import frischauf_grid as fg
from frischauf_grid._batch import fingerprints, planning, running
from frischauf_grid._batch.planning import plan
from tests.batch.studies import A, B, run_all, stamps, statuses, study, variant, write_dem

SMALL_MAP = {"variable": "azimuth", "dpi": 50, "relief": False}


def redone_by(changed, folder, force=False):
    before = stamps(folder / "out")
    assert "failed" not in statuses(run_all(changed, force=force))
    return {name for name, stamp in stamps(folder / "out").items() if before.get(name) != stamp}


def test_a_skipped_job_tells_what_it_found(tmp_path):
    sunk = replace(A, altitude=0)
    flattening = study(tmp_path, [sunk], [variant(flattening={}, viewshed={})])
    (first,) = run_all(flattening)
    assert [(job.state, job.size) for job in plan([flattening]).jobs] == [("done", 0)]
    (second,) = run_all(flattening)
    assert first.verdict and first.budget and "below the ground" in first.warnings[0]
    assert repr(second) == repr(
        replace(first, status="skipped", reason="already done", seconds=0.0)
    )


def test_a_change_redoes_just_what_it_touches(tmp_path):
    def with_(observers=(A, B), earth=None, step=10, modes="exact", **output):
        products = {"angles": {"modes": modes}, "horizon": {"step": step}}
        both = variant(earth=earth, **products, cumulative_viewshed={})
        return study(tmp_path, observers, [both], **output)

    grids, horizons = {"A.nc", "B.nc"}, {"A_horizon.nc", "B_horizon.nc"}
    everything = {*grids, *horizons, "cumulative_viewshed.nc"}
    run_all(with_())
    assert redone_by(with_(), tmp_path) == set()
    assert redone_by(with_(step=20), tmp_path) == horizons
    assert redone_by(with_(step=20, modes="rho"), tmp_path) == grids
    assert redone_by(with_(), tmp_path, force=True) == everything
    assert redone_by(with_([A, replace(B, height=21)]), tmp_path) == everything - {
        "A.nc",
        "A_horizon.nc",
    }
    assert redone_by(with_(earth=fg.Earth(refraction=0.13)), tmp_path) == everything


def test_the_dem_the_output_options_and_the_version_count(tmp_path, monkeypatch):
    run_all(plain := study(tmp_path, [A]))
    dem = tmp_path / "dem.tif"
    os.utime(dem, ns=(0, 0))
    assert redone_by(plain, tmp_path) == set()
    os.utime(write_dem(dem, seed=1), ns=(0, 0))  # the same size and time, other heights
    assert redone_by(plain, tmp_path) == {"A.nc"}
    for options in ({"dtype": "float64"}, {"compression": "zlib"}, {"variables": ("azimuth",)}):
        assert plan([study(tmp_path, [A], **options)]).jobs[0].state == "to do"
    assert plan([replace(plain, dem=plain.dem | {"units": "ft"})]).jobs[0].state == "to do"
    monkeypatch.setattr(planning, "__version__", "99")
    assert plan([plain]).jobs[0].state == "to do"


def test_a_large_dem_is_known_by_its_time_of_change(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "_MOST_READ", 0)
    before = fingerprints.of_files([write_dem(tmp_path / "dem.tif")])
    assert fingerprints.of_files([tmp_path / "dem.tif"]) == before
    os.utime(tmp_path / "dem.tif", ns=(0, 0))
    assert fingerprints.of_files([tmp_path / "dem.tif"]) != before


def test_a_url_is_known_by_what_its_server_says(tmp_path):
    dem = write_dem(tmp_path / "dem.tif")
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/dem.tif"
        before, again = fingerprints.of_files([url]), fingerprints.of_files([url])
        os.utime(dem, (0, 0))
        after = fingerprints.of_files([url])
        server.shutdown()
    assert before == again != after


def test_a_changed_map_option_redraws_the_map_alone(tmp_path):
    def with_(**options):
        return study(tmp_path, [A], [variant(maps=(SMALL_MAP | options,))])

    run_all(with_())
    assert plan([with_(title="New")]).jobs[0].state == "partly done"
    assert redone_by(with_(title="New"), tmp_path) == {"A_azimuth.png"}


def test_a_shared_scale_is_redrawn_when_its_series_changes(tmp_path, monkeypatch):
    limits, draw = [], running.draw_picture
    monkeypatch.setattr(
        running, "draw_picture", lambda *a: limits.append(a[2].entry["limits"]) or draw(*a)
    )
    maps = (SMALL_MAP | {"variable": "slant_range", "limits": "shared"},)
    run_all(study(tmp_path, [A], [variant(maps=maps)]))
    both = study(tmp_path, [A, B], [variant(maps=maps)])
    assert redone_by(both, tmp_path) == {"A_slant_range.png", "B.nc", "B_slant_range.png"}
    assert redone_by(both, tmp_path) == set()
    assert len(limits) == 3
    assert limits[1] == limits[2] and limits[1][1] >= limits[0][1] > 1000


@pytest.mark.parametrize("kept", [None, 0, 100, 50_000])
def test_a_lost_or_shortened_file_is_redone(kept, tmp_path):
    run_all(study(tmp_path))
    path = tmp_path / "out/A.nc"
    whole = path.read_bytes()
    path.unlink() if kept is None else path.write_bytes(whole[:kept])
    assert statuses(run_all(study(tmp_path))) == ["done", "skipped"]
    assert path.stat().st_size == len(whole)


def test_a_zarr_store_that_has_lost_a_chunk_is_redone(tmp_path):
    run_all(stores := study(tmp_path, format="zarr"))
    (tmp_path / "out/B.zarr/azimuth/0.0").unlink()
    assert statuses(run_all(stores)) == ["skipped", "done"]


def test_without_its_records_a_run_still_knows_its_own_files(tmp_path):
    maps = tuple(SMALL_MAP | {"format": each} for each in ("png", "pdf", "svg"))
    products = {"angles": {}, "horizon": {"step": 10}, "intervisibility": {}}
    run_all(study(tmp_path, [A], [variant(maps=maps, **products)], csv=True))
    shutil.rmtree(tmp_path / "out/.frischauf-grid")
    again = plan([study(tmp_path, [A], [variant(maps=maps, **products)], csv=True)])
    assert [job.state for job in again.jobs] == ["to do", "to do"]
