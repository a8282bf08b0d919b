"""How loops are compiled, cached and announced. Each process here compiles one tiny loop."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from frischauf_grid._base import compile_notice, private_names
from frischauf_grid._kernels import jit

KERNELS = Path(jit.__file__).parent
LOOPS = """
import numpy as np
from frischauf_grid._kernels.jit import compiled, inlined
from frischauf_grid._kernels.two_parts import TwoPartLoop

@inlined
def twice(value):
    return 2 * value

def double_first(values):
    values[0] = twice(values[0])

def examples():
    return (np.empty(1),)

@compiled
def each_row(procedure, rows):
    for i in range(len(rows)):
        procedure(rows[i])

@compiled
def first_twice(values):
    return twice(values[0])

def in_two_parts():
    rows = np.array([[1.0, 5.0], [3.0, 7.0]])
    loop = TwoPartLoop(each_row, double_first, examples)
    loop(rows)
    return rows.tolist(), loop._callback.cache_hits
"""
AS_COMMAND = """
import sys, dask, loops
from frischauf_grid._base import compile_notice
with compile_notice.wanted(), dask.config.set(num_workers=2):
    print(*loops.in_two_parts(), "numba.np.linalg" in sys.modules)
"""


def python(folder, code):
    (folder / "loops.py").exists() or (folder / "loops.py").write_text(LOOPS)
    paths = os.pathsep.join([str(folder), str(KERNELS.parent.parent)])
    own = {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(folder / "cache")}
    ran = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | own
    )
    assert ran.returncode == 0, ran.stderr
    return ran.stdout.strip(), ran.stderr


def test_a_command_compiles_in_two_processes_and_says_so_only_the_first_time(tmp_path):
    result, said = python(tmp_path, AS_COMMAND)
    # The callback came from the cache, so another process had put it there.
    assert result == "[[2.0, 5.0], [6.0, 7.0]] 1 True"
    assert said.count("\n") == 1
    assert "only once" in said
    result, said = python(tmp_path, AS_COMMAND)
    assert result == f"[[2.0, 5.0], [6.0, 7.0]] 1 {private_names.numba_shortcuts() is None}"
    assert said == ""


def test_python_says_nothing_starts_no_process_and_needs_no_shortcuts(tmp_path):
    code = """
from frischauf_grid._base import private_names
private_names.numba_shortcuts = lambda: None
import loops
print(*loops.in_two_parts())
"""
    assert python(tmp_path, code) == ("[[2.0, 5.0], [6.0, 7.0]] 0", "")


def test_worker_processes_give_the_notice_once_between_them(capfd):
    give = "from frischauf_grid._base.compile_notice import give; give(True)"
    with compile_notice.wanted():
        for _ in range(2):
            subprocess.run([sys.executable, "-c", give], check=True, cwd=KERNELS.parent.parent)
        compile_notice.give(True)
    compile_notice.give(True)
    assert capfd.readouterr().err.count("Compiling") == 1


def test_with_no_folder_to_keep_it_in_the_notice_promises_nothing(monkeypatch, capsys):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert jit.cache_folder() is None
    with compile_notice.wanted():
        assert jit.compiled(lambda value: value + 1)(1) == 2
    said = capsys.readouterr().err
    assert "NUMBA_CACHE_DIR" in said
    assert "once" not in said


@pytest.mark.skipif(private_names.numba_shortcuts() is None, reason="numba's own cache does not")
def test_code_is_found_beside_a_package_that_only_its_owner_can_write_to(tmp_path, monkeypatch):
    (tmp_path / "owned.py").write_text("def one_more(value):\n    return value + 1\n")

    def hits_with(cache_folder):
        module = {"__name__": __name__}
        exec(compile((tmp_path / "owned.py").read_text(), tmp_path / "owned.py", "exec"), module)
        monkeypatch.setattr(numba.config, "CACHE_DIR", cache_folder)
        loop = jit.compiled(module["one_more"])
        assert loop(1) == 2
        return sum(loop.stats.cache_hits.values())

    assert hits_with("") == 0
    assert hits_with(str(tmp_path / "empty")) == 0
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert hits_with(str(tmp_path / "a pupil's")) == 1


def test_the_pinned_numba_has_the_shortcuts(monkeypatch):
    pins = (KERNELS.parents[1] / "scripts" / "constraints.txt").read_text().split()
    (pin,) = (each.removeprefix("numba==") for each in pins if each.startswith("numba=="))
    for release, has_them in ((pin, True), ("9.0.0", False)):
        short = tuple(map(int, release.split(".")[:2]))
        monkeypatch.setattr(numba, "version_info", numba.version_info._replace(short=short))
        assert (private_names.numba_shortcuts() is not None) == has_them


def test_a_loops_name_depends_on_every_kernel_file_that_its_module_imports():
    files = {
        ".".join(file.relative_to(KERNELS.parents[1]).with_suffix("").parts): file
        for file in KERNELS.rglob("*.py")
    }
    for module, file in files.items():
        named = set()
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0
                named |= {node.module, *(f"{node.module}.{each.name}" for each in node.names)}
            elif isinstance(node, ast.Import):
                named |= {each.name for each in node.names}
        for imported in named & files.keys():
            assert jit.files_behind(imported) <= jit.files_behind(module), (module, imported)
    assert KERNELS / "visibility" / "envelope.py" not in jit.files_behind(
        "frischauf_grid._kernels.loops"
    )
