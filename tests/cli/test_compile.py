"""The command that compiles ahead. `scripts/check_compile.py` shows that it leaves nothing out."""

from itertools import product

import pytest

from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._batch import rehearsals
from frischauf_grid._cli import main
from frischauf_grid._kernels import jit


def ended(*arguments):
    with pytest.raises(SystemExit) as end:
        main(["compile", *arguments])
    return end.value.code


def test_every_product_is_rehearsed_once_on_each_kind_of_grid():
    everything = [each for stage in rehearsals.stages() for each in stage]
    pairs = [(name, each.grid) for each in everything for name in each.products if name in PRODUCTS]
    assert sorted(pairs) == sorted(product(PRODUCTS, ["lat/lon", "projected"]))


@pytest.mark.parametrize("name", PRODUCTS)
def test_a_product_gets_all_that_it_requires(name, monkeypatch):
    first_case = next(rehearsals._cases(PRODUCTS[name], "lat/lon"))
    monkeypatch.setattr(rehearsals, "_cases", lambda *_: [first_case])
    rehearsal = rehearsals.Rehearsal((name,))
    assert rehearsals.rehearse(rehearsal) == rehearsal


def test_the_command_says_where_the_code_is_kept(monkeypatch, capfd):
    monkeypatch.setattr(rehearsals, "stages", lambda: [[rehearsals.Rehearsal(("the ufuncs",))]])
    assert ended("--workers", "1") == 0
    out, err = capfd.readouterr()
    assert out == f"The compiled code is kept in {jit.cache_folder()}\n"
    assert err == "100% the ufuncs\n"


def test_it_refuses_to_compile_in_vain(monkeypatch, capsys):
    monkeypatch.setattr(jit, "cache_folder", lambda: None)
    assert ended() == 2
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err
