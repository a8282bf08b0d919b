"""Ctrl-C, a kill, a full disk and a second run, with the real command."""

import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

import frischauf_grid as fg
from frischauf_grid._config.loading import load_studies
from tests.batch.studies import assert_same_results, names_in, run_all, statuses, write_dem

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and limits")
CONFIG = """
dem: dem.tif
products: [angles]
maps: none
observers:
""" + "".join(f"  - {{name: P{n}, lat: 46.95, lon: {9.02 + n / 100}}}\n" for n in range(4))
# The command, which stops in the middle of its second file until it is signalled.
STALLING = """
import pathlib, time
from frischauf_grid._cli import main
from frischauf_grid._output import netcdf

def stream(*arguments, original=netcdf.stream):
    original(*arguments)
    if pathlib.Path("out/P0.nc").exists():
        pathlib.Path("stalled").touch()
        time.sleep(100)

netcdf.stream = stream
main(["run", "study.yaml"])
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    write_dem(folder / "dem.tif")
    (folder / "study.yaml").write_text(CONFIG)
    run_all(*load_studies([folder / "study.yaml"]))
    return folder


@pytest.fixture
def folder(undisturbed, tmp_path):
    for name in ("dem.tif", "study.yaml"):
        shutil.copy(undisturbed / name, tmp_path)
    return tmp_path


def start(code, folder):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "-c", code]
    return subprocess.Popen(
        command, cwd=folder, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal
    )


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def run_again(folder):
    return statuses(run_all(*load_studies([folder / "study.yaml"])))


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_the_next_run_completes_one_that_was_stopped(name, folder, undisturbed):
    with start(STALLING, folder) as process:
        try:
            wait_until(lambda: (folder / "stalled").exists() or process.poll() is not None)
            with pytest.raises(fg.FrischaufGridError, match="another run is writing"):
                run_again(folder)
            assert len(names_in(folder / "out")) == 2  # the other run's work is left alone
        finally:
            process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    left = names_in(folder / "out") - {"P0.nc"}
    assert [each.endswith(".partial") for each in left] == [True] * (name == "SIGKILL")
    assert run_again(folder) == ["skipped", "done", "done", "done"]
    assert_same_results(folder / "out", undisturbed / "out")


def test_worker_processes_die_with_a_killed_run(folder):
    code = (
        "from frischauf_grid._batch.processes import in_processes\n"
        "work = \"open('stalled', 'w'), __import__('time').sleep(100)\"\n"
        "list(in_processes(eval, {0: work}, 1))"
    )
    with start(code, folder) as process:
        wait_until((folder / "stalled").exists)
        workers = psutil.Process(process.pid).children()
        process.kill()
        process.communicate(timeout=60)  # ends when no child holds the pipe any more
    assert workers


def test_files_that_cannot_grow_fail_their_jobs_and_leave_nothing(folder, undisturbed):
    code = (
        "import resource; from frischauf_grid._cli import main\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))\n"
        "main(['run', 'study.yaml'])"
    )
    with start(code, folder) as process:
        errors = process.communicate()[1]
    assert (process.returncode, "Traceback" in errors) == (1, False)
    assert "cannot write" in errors
    assert names_in(folder / "out") == {"summary.csv", "report.html"}
    assert run_again(folder) == ["done"] * 4
    assert_same_results(folder / "out", undisturbed / "out")
