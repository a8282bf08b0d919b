"""Options as people type them, refusals, and what a batch asks about its maps."""

import contextlib
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frischauf_grid as fg
from frischauf_grid._base.figures import FIGURE_NAMES, FIGURES
from frischauf_grid._base.map_options import MAP_SETTINGS
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._figures import notation, selection
from frischauf_grid._figures.draw import common_limits
from frischauf_grid._figures.selection import Outline
from tests.maps.pictures import grid, result_with, words

ATOMS = st.one_of(
    st.text("0123456789.,-x kmeauto", max_size=14),
    st.floats(),
    st.integers(),
    st.booleans(),
    st.none(),
)


@given(st.sampled_from(list(MAP_SETTINGS)), st.one_of(ATOMS, st.lists(ATOMS, max_size=5)))
def test_any_value_is_refused_or_parses_to_itself(name, value):
    setting = MAP_SETTINGS[name]
    parsed = None
    with contextlib.suppress(fg.FrischaufGridError):
        parsed = [setting.parse(value)]
    assert parsed is None or [setting.parse(parsed[0])] == parsed


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("size", "18 cm × 120", (180, 120)),
        ("size", 85, (85,)),
        ("extent", "20 km", 20e3),
        ("extent", "170, -20, -170, -10", (170, -20, -170, -10)),
        ("rings", "10 km, 500", (500, 10e3)),
        ("rings", "None", ()),
        ("limits", " Shared", "shared"),
        ("variable", "Correction_A", "correction_a"),
    ],
)
def test_spellings(name, value, expected):
    assert MAP_SETTINGS[name].parse(value) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variable": "corection_a"}, "Did you mean 'correction_a'"),
        ({"variable": "visible"}, "not among the results"),
        ({"projection": "Robinsn"}, "Did you mean 'Robinson'"),
        ({"projection": "EPSG:4978"}, "not a map projection"),
        ({"colours": "batlo"}, "Did you mean 'batlow'"),
        ({"colours": ["red", "bleu"]}, "must be a colour map or colours"),
        ({"variable": "matters_a", "colours": ["red", "blue"]}, "has 3 classes"),
        ({"limits": (3, 1)}, "a low and a higher"),
        ({"size": (180, 40)}, "too low for this figure"),
        ({"size": 1200, "dpi": 1200}, "million pixels"),
        ({"extent": (100, 10, 110, 20)}, "holds none of the result's cells"),
        ({"layers": "missing.geojson"}, "cannot be read"),
        ({"layers": __file__}, "not GeoJSON or a shapefile"),
        ({"peaks": "missing.csv"}, "missing.csv"),
        ({"ax": "left"}, "must be matplotlib axes"),
    ],
)
def test_refusals(options, message, flattening):
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.plot.map(flattening, **options)


def test_the_wrong_kind_of_result(flattening):
    with pytest.raises(fg.FrischaufGridError, match="result of horizon"):
        fg.plot.panorama(flattening)
    with pytest.raises(fg.FrischaufGridError, match="whole Dataset"):
        fg.plot.map(flattening["correction_a"])
    with pytest.raises(fg.FrischaufGridError, match="lacks the attribute product"):
        fg.plot.map(flattening.drop_attrs(deep=False))
    with pytest.raises(fg.FrischaufGridError, match="at least 120 mm"):
        fg.plot.sheet(flattening, size=100)
    with pytest.raises(fg.FrischaufGridError, match="limits does not apply"):
        selection.check_entry({"figure": "sheet", "limits": [0, 1]}, Outline.of(flattening))


@pytest.mark.parametrize("figure", FIGURE_NAMES)
def test_functions_and_manual_have_the_tables_options(figure):
    arguments = set(inspect.signature(getattr(fg.plot, figure)).parameters) - {"result", "ax"}
    assert arguments == {
        each for kind in FIGURES.values() if kind.name == figure for each in kind.options
    }
    manual = (Path(__file__).parents[2] / "docs/maps.md").read_text("utf-8")
    assert {figure, *MAP_SETTINGS} <= set(re.findall(r"^\| `(\w+)` \|", manual, re.MULTILINE))


@pytest.mark.parametrize(
    ("products", "variables", "files"),
    [
        ("flattening", "elevation correction_a elevation_angle_exact", ["sheet", "correction"]),
        ("angles", "elevation azimuth elevation_angle_rho", ["elevation_angle_rho"]),
        ("viewshed", "elevation visible clearance", ["visible"]),
        ("viewshed", "elevation hidden_height", ["hidden_height"]),
        ("angles viewshed", "elevation_angle_exact visible", ["visible", "elevation_angle_exact"]),
        ("cumulative_viewshed", "count elevation", ["count"]),
        ("horizon", "horizon_angle horizon_distance", ["panorama"]),
        ("sightline", " ".join(PRODUCTS["sightline"].variables), ["profile"]),
        ("intervisibility", "visible clearance", []),
    ],
)
def test_automatic_maps(products, variables, files):
    outline = Outline(tuple(products.split()), tuple(variables.split()))
    entries = selection.automatic_entries(outline)
    assert selection.file_parts(entries) == [f"{name}.png" for name in files]
    assert all(selection.is_drawn_from(entry, outline) for entry in entries)


def test_two_maps_of_one_variable_get_two_files():
    entries = [
        selection.check_entry({"format": kind}, Outline(("viewshed",), ("visible",)))
        for kind in ("png", "pdf", "png")
    ]
    assert selection.file_parts(entries) == ["visible.png", "visible.pdf", "visible_2.png"]


def test_a_series_shares_a_scale_that_holds_every_peak():
    dem = grid(np.linspace(46, 48, 9), np.linspace(9, 11, 9))
    results = [result_with(dem, 47, 10, correction_a=np.eye(9) * v) for v in (2, -70, np.nan)]
    entry = selection.check_entry({"limits": "shared"}, Outline.of(results[0]))
    limits = common_limits(iter(results), entry)
    assert limits == (-70, 70)
    bars = [fg.plot.map(result, limits=limits, dpi=50).axes[1] for result in results[:2]]
    np.testing.assert_array_equal(*(bar.transData.transform((1.5, 0))[0] for bar in bars))


def test_a_title_takes_the_observers_name_and_no_other_field(flattening):
    figure = fg.plot.map(flattening, title="From {observer} {0.x}", dpi=50)
    assert words(figure).startswith("From Großglockner {0.x}")
    assert "Großglockner" not in words(fg.plot.map(flattening, title="", dpi=50))


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (-0.0, "0"), (149.6, "150"), (-0.5, "−0.5"), (3798, "3800"), (1e6, "1 000 000"),
     (12345, "12 300"), (0.00002, "0.00002"), (1e-6, "10⁻⁶"), (-2.5e-7, "−2.5×10⁻⁷")],
)  # fmt: skip
def test_numbers(value, text):
    assert notation.number(value).replace("\u202f", " ") == text
