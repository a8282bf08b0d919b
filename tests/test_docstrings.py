"""`help()` is a manual: every public callable has a whole docstring, whose examples run."""

import doctest
import inspect
import re
import typing

import pytest
import xarray as xr
from numpydoc.docscrape import NumpyDocString

import frischauf_grid as fg


def public_callables(owner, prefix=""):
    """The functions, classes and methods that `__all__` leads to, by their dotted names."""
    found = {}
    for name in owner.__all__ if inspect.ismodule(owner) else vars(owner):
        member = None if name.startswith("_") else getattr(owner, name)
        if inspect.isclass(member) and issubclass(member, Exception):
            continue
        if callable(member):
            found[prefix + name] = member
        if inspect.ismodule(member) or inspect.isclass(member):
            found |= public_callables(member, f"{prefix}{name}.")
    return found


PUBLIC = public_callables(fg)
ACCESSOR = xr.DataArray([[0.0]]).frischauf
METHODS = {f"dem.frischauf.{name}": getattr(ACCESSOR, name) for name in dir(ACCESSOR)}
EVERYTHING = PUBLIC | METHODS


def parameters(name):
    names = inspect.signature(EVERYTHING[name]).parameters
    return {each for each in names if each != "self" and not each.startswith("_")}


def sections(name):
    return NumpyDocString(inspect.getdoc(EVERYTHING[name]) or "")


def test_the_search_reaches_submodules_methods_and_the_accessor():
    kinds = {"viewshed", "Observer", "Observer.from_xy", "plot.map", "ufuncs.azimuth"}
    assert kinds | {"dem.frischauf.viewshed"} <= set(EVERYTHING)


@pytest.mark.parametrize("name", EVERYTHING)
def test_the_docstring_describes_each_parameter_and_no_other(name):
    described = {
        parameter.strip(" *\\")
        for entry in sections(name)["Parameters"] + sections(name)["Other Parameters"]
        for parameter in entry.name.split(",")
        if entry.desc
    }
    taken = parameters(name)
    if name in METHODS:  # It may show the docstring of its function, which also takes the DEM.
        described, taken = described - {"dem"}, taken - {"dem"}
    assert described == taken


@pytest.mark.parametrize("name", EVERYTHING)
def test_the_docstring_has_a_summary_a_result_and_an_example(name):
    member, found = EVERYTHING[name], sections(name)
    has_no_result = inspect.isclass(member) or (
        inspect.signature(member).return_annotation in (None, "None")
    )
    needed = ["Summary", "Examples"] if has_no_result else ["Summary", "Returns", "Examples"]
    assert [section for section in needed if not found[section]] == []
    short_name = name.rpartition(".")[2]
    assert re.search(rf"\b{short_name}\(", "\n".join(found["Examples"])), "no example calls it"


@pytest.mark.parametrize("name", EVERYTHING)
def test_every_parameter_has_a_type_that_resolves(name):
    member = EVERYTHING[name]
    hints = typing.get_type_hints(member.__init__ if inspect.isclass(member) else member)
    assert parameters(name) <= set(hints)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name]) or ""
    examples = doctest.DocTestParser().get_doctest(text, {"fg": fg}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    outcome = runner.run(examples, out=report.append)
    assert outcome.attempted > 0
    assert outcome.failed == 0, "".join(report)
