"""`run`, `demo` and `init`."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from frischauf_grid._batch import running
from frischauf_grid._batch.outcome import Outcome
from frischauf_grid._cli import printout

CONFIG = """\
dem: sample:alps
observers:
  - {name: A, lat: 47, lon: 12}
  - {name: B, lat: 46.5, lon: 11}
max_distance: 50 km
maps: none
"""


@pytest.fixture(autouse=True)
def config(cli):
    Path("a.yaml").write_text(CONFIG)


def test_a_dry_run_lists_jobs_and_a_second_run_skips_them(cli):
    before = cli("run a.yaml --dry-run -o results")
    assert "2 to do" in before.out
    assert re.search(r"^A +angles, flattening +[\d,]+ +[\d.]+ kB +to do$", before.out, re.M)
    assert not Path("results").exists()
    assert "Jobs: 2 done" in cli("run a.yaml -o results --workers 1").out
    assert {"A.nc", "B.nc", "summary.csv"} <= {path.name for path in Path("results").iterdir()}
    assert "Jobs: 2 done" in cli("run a.yaml --dry-run -o results").out
    assert "Jobs: 2 skipped" in cli("run a.yaml -o results").out
    assert "Jobs: 2 done" in cli("run a.yaml -o results --force --workers 1").out


def test_one_failing_observer_gives_status_1(cli):
    Path("a.yaml").write_text(CONFIG.replace("46.5", "16.5"))
    ran = cli("run a.yaml")
    assert ran.status == 1
    assert re.search("B failed: a.yaml:4: .*outside", ran.err)
    assert Path("out/A.nc").exists()


def test_a_misspelt_key_gives_status_2_before_any_work(cli):
    Path("b.yaml").write_text(CONFIG + "tolerence: 2")
    ran = cli("run a.yaml b.yaml")
    assert ran == (2, "", "b.yaml:7: key 'tolerence' is unknown. Did you mean 'tolerance'?\n")
    assert not Path("out").exists()


def test_dem_replaces_that_of_the_config(cli):
    Path("a.yaml").write_text(CONFIG.replace("sample:alps", "{source: gone.tif, units: ft}"))
    assert cli("run a.yaml --dry-run").status == 2
    assert cli("run a.yaml --dry-run --dem sample:alps").status == 0


def test_a_warning_is_one_plain_line(cli):
    Path("a.yaml").write_text(CONFIG + "step: 1")
    assert cli("run a.yaml --dry-run").err == (
        "Warning: a.yaml:7: 'step' has no effect, since nothing in products uses it.\n"
    )


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "Interrupted"),
        (MemoryError(), 1, "Memory ran out"),
        (OSError(28, "No space left on device"), 1, "No space left"),
        (KeyError("x"), 1, "FRISCHAUF_DEBUG"),
    ],
)
def test_no_ending_shows_a_traceback(cli, monkeypatch, error, status, message):
    def fail(*_):
        raise error

    monkeypatch.setattr(running, "run", fail)
    ran = cli("run a.yaml")
    assert ran.status == status
    assert message in ran.err


def test_the_closing_words_stay_short_for_500_observers(capsys):
    def outcome(number):
        figures = dict.fromkeys(("lat", "lon", "distance_m"), -1.0) | {"arcsec": number % 400}
        return Outcome(
            f"[red]P{number}\x1b[2J",
            "done" if number % 10 else "failed",
            Path("out"),
            observer=object(),
            files=(Path(f"out/P{number}.nc"),),
            statistics={f"max_correction_a_{key}": value for key, value in figures.items()},
        )

    printout.tell([outcome(number) for number in range(500)], [])
    out, err = capsys.readouterr()
    assert re.search(r"^\[red\]P399 \[2J +a +399″ +1.0000 S, 1.0000 W", out, re.M)
    assert "450 files" in out
    assert "40 more failures" in err
    assert len((out + err).splitlines()) < 20


def test_init_writes_a_config_that_runs_and_replaces_nothing(cli):
    assert cli("init new/study.yaml").status == 0
    first_line = Path("new/study.yaml").read_text("utf-8").splitlines()[0]
    schema = Path("new", first_line.partition("$schema=")[2]).read_text()
    assert json.loads(schema) == json.loads(cli("schema").out)
    assert cli("run new/study.yaml --dry-run")[::2] == (0, "")
    assert cli("init a.yaml").status == 2
    assert Path("a.yaml").read_text() == CONFIG


def test_the_demo_runs_both_samples(cli):
    ran = cli("demo here")
    assert ran.status == 0, ran.err
    # The sample is small, so in places its border would pass for a horizon.
    (warning,) = (line for line in ran.err.splitlines() if "Warning" in line)
    assert "azimuths are doubtful" in warning
    assert list(pd.read_csv("here/summary.csv")["status"]) == ["done", "done"]
    report = Path("here/report.html").read_text("utf-8")
    assert all(path.name in report for path in Path("here").glob("Jacksboro*.png"))
    assert len(list(Path("here").glob("*_sheet.png"))) == 2
