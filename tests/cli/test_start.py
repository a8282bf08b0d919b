"""The command as a process of its own."""

import os
import subprocess
import sys

import frischauf_grid as fg
from frischauf_grid._cli.app import app

HEAVY = {"numpy", "xarray", "dask", "numba", "pyproj", "rasterio", "matplotlib", "pandas"}
HEAVY |= {"pydantic", "ruamel", "rich"}
ALL_HELP = """
import contextlib, sys
from frischauf_grid._cli.app import app, main
for command in [[], *([each.name] for each in app.registered_commands)]:
    with contextlib.suppress(SystemExit):
        main([*command, "--help"])
print(*sys.modules, file=sys.stderr)
"""


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, env=os.environ | environment, timeout=120
    )


def test_help_imports_nothing_heavy_and_suits_a_windows_code_page():
    ran = python("-c", ALL_HELP, PYTHONIOENCODING="cp1252")
    assert ran.stdout.decode("cp1252").count("Usage: frischauf-grid") == 1 + len(
        app.registered_commands
    )
    assert {name.partition(".")[0] for name in ran.stderr.decode().split()} & HEAVY == set()


def test_the_module_runs_and_knows_its_version():
    ran = python("-m", "frischauf_grid", "--version")
    assert (ran.returncode, ran.stdout.decode().strip()) == (0, f"frischauf-grid {fg.__version__}")


def test_a_whole_run_on_an_ascii_console(tmp_path):
    arguments = "flattening sample:alps --observer 47,12 --max-distance 50km --name Großglockner"
    ran = python(
        *("-m", "frischauf_grid", *arguments.split(), "-o", tmp_path / "a.nc"),
        PYTHONIOENCODING="ascii",
    )
    assert ran.returncode == 0, ran.stderr
    assert "Grossglockner" in ran.stdout.decode("ascii")
    assert "rho = a" in ran.stdout.decode("ascii")
    assert b"?" not in ran.stdout
