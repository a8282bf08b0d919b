"""Every table of settings: any value gives one that parses to itself, or our error."""

import contextlib
import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from frischauf_grid import FrischaufGridError
from frischauf_grid._base.map_options import MAP_SETTINGS
from frischauf_grid._base.quantities import parse_angle, parse_length, parse_tolerance
from frischauf_grid._base.settings import SETTINGS
from frischauf_grid._config import keys

TABLES = (
    SETTINGS,
    MAP_SETTINGS,
    keys.DEM_KEYS,
    keys.POINT_KEYS,
    keys.FILE_KEYS,
    keys.OUTPUT_KEYS,
    keys.COMPUTE_KEYS,
    {"products": keys.PRODUCTS_KEY},
)
WORDS = ["rho", "exact", "km", " ", ",", "1", "90", "-", ".", "e", "999", "°", "yes", "none", "="]
TEXT = st.lists(st.sampled_from(WORDS), max_size=6).map("".join) | st.text(max_size=8)
SCALARS = TEXT | st.floats() | st.integers() | st.booleans() | st.none() | st.just(10**400)
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXT, inner, max_size=2)
)


@settings(max_examples=250)
@given(VALUES)
@example([""])
@example(["red, blue"])
def test_any_value_gives_a_canonical_one_or_our_error(value):
    for setting in (each for table in TABLES for each in table.values()):
        try:
            parsed = setting.parse(value)
        except FrischaufGridError:
            continue
        assert repr(setting.parse(parsed)) == repr(parsed), setting.name


@pytest.mark.parametrize("value", [10**5000, [10**5000]], ids=["alone", "listed"])
def test_a_number_too_long_to_print_gives_our_error(value):
    for setting in (each for table in TABLES for each in table.values()):
        try:
            setting.parse(value)
        except ValueError as error:
            assert isinstance(error, FrischaufGridError), setting.name


@given(TEXT | st.floats(), st.sampled_from([parse_length, parse_angle]))
def test_a_quantity_is_finite_or_refused(value, parse):
    with contextlib.suppress(FrischaufGridError):
        assert math.isfinite(parse(value, "it"))


@given(
    st.integers(1, 10**7),
    st.sampled_from([("km", 1000), ("CM", 0.01), ("feet", 0.3048), ("mi", 1609.344), ("", 1)]),
    st.sampled_from(["", " ", "\xa0"]),
    st.sampled_from(".,"),
)
def test_a_length_is_its_number_times_its_unit(hundredths, unit, space, mark):
    text = f"{hundredths // 100}{mark}{hundredths % 100:02}{space}{unit[0]}"
    assert parse_length(text, "it") == pytest.approx(hundredths / 100 * unit[1], rel=1e-14)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1 mgon", (3.24, "arcsec")), ("0,5″", (0.5, "arcsec")), ("10 cm", (0.1, "m"))],
)
def test_a_tolerance_knows_whether_it_is_a_length(text, expected):
    assert parse_tolerance(text)[:2] == expected
