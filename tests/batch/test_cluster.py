"""A real scheduler and two worker processes on loopback."""

import logging
import os
import pickle
import signal
from dataclasses import replace

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster

import frischauf_grid as fg
from frischauf_grid._batch import dispatch
from frischauf_grid._batch.planning import plan
from frischauf_grid._batch.running import run
from frischauf_grid._batch.study import Compute
from tests.batch.studies import A, assert_same_results, run_all, statuses, study, variant, write_dem

EVERYTHING = [
    variant(angles={}, flattening={"max_distance": 4000}, viewshed={}, horizon={"step": 5})
]


@pytest.fixture(scope="module")
def client():
    """Not the active client, unless a test makes it so."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def on(client, plain):
    return replace(plain, compute=Compute(scheduler=client.scheduler.address))


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.parametrize("format", ["netcdf", "zarr", "geotiff"])
def test_a_cluster_gives_the_values_of_threads(format, client, tmp_path):
    plain = study(tmp_path, [A], EVERYTHING, chunks=50, format=format)
    (expected,) = run_all(replace(plain, output=replace(plain.output, directory=tmp_path / "t")))
    before = tasks_done(client)
    (outcome,) = run_all(on(client, plain))
    assert (outcome.status, outcome.statistics) == ("done", pytest.approx(expected.statistics))
    assert all(count > before[worker] for worker, count in tasks_done(client).items())
    assert_same_results(tmp_path / "out", tmp_path / "t")


def test_write_netcdf_under_the_users_own_client(client, tmp_path):
    result = fg.angles(fg.open_dem(write_dem(tmp_path / "dem.tif"), chunks=40), A)
    before = sum(tasks_done(client).values())
    with dask.config.set(scheduler=client):
        path = fg.write_netcdf(result, tmp_path / "r.nc", dtype="float64")
    assert sum(tasks_done(client).values()) > before
    with fg.open_result(path) as file:
        np.testing.assert_array_equal(file["slant_range"], result["slant_range"])


def test_no_heights_travel_in_the_graph(tmp_path):
    dem = fg.open_dem(write_dem(tmp_path / "dem.tif", (900, 1200)))
    for result in (fg.angles(dem, A), fg.flattening(dem, A), fg.viewshed(dem, A)):
        assert len(pickle.dumps(dict(result.__dask_graph__()))) < dem.nbytes / 10


def test_many_small_jobs_go_to_the_workers_whole(client, tmp_path, monkeypatch):
    observers = [replace(A, lon=9.01 + n / 200, name=f"P{n}") for n in range(16)]
    run_all(study(tmp_path, observers, directory=tmp_path / "t"))
    monkeypatch.setattr(dispatch, "perform", None)  # only the workers have the real one
    assert statuses(run_all(on(client, study(tmp_path, observers)))) == ["done"] * 16
    assert_same_results(tmp_path / "out", tmp_path / "t")


@pytest.mark.parametrize("format", ["netcdf", "zarr"])
def test_a_worker_is_killed_midway(format, client, tmp_path):
    if len(client.nthreads()) < 2:  # replace the one that an earlier case has killed
        client.cluster.scale(len(client.cluster.workers) + 1)
    client.wait_for_workers(2, timeout=60)
    plain = study(tmp_path, [A], [variant(angles={}, viewshed={})], chunks=20, format=format)
    run_all(replace(plain, output=replace(plain.output, directory=tmp_path / "t")))
    victims = list(client.run(os.getpid).values())[:1]

    def kill_once(share, name):
        if 0.05 < share < 0.5 and victims:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    assert statuses(run(plan([on(client, plain)]), kill_once)) == ["done"]
    assert not victims
    assert_same_results(tmp_path / "out", tmp_path / "t")


def test_an_address_that_is_none_is_bad_input(tmp_path):
    with pytest.raises(fg.FrischaufGridError, match="does not answer"):
        run_all(replace(study(tmp_path), compute=Compute(scheduler="nonsense://127.0.0.1")))
    assert not (tmp_path / "out").exists()
