import contextlib
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from frischauf_grid import FrischaufGridError
from frischauf_grid._base.coordinates import parse_latitude, parse_longitude, split_position

DMS = 47 + 4 / 60 + 28 / 3600


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("47.0745", 47.0745),
        (" 47,0745 ", 47.0745),
        ("47,074", 47.074),
        ("−33.9", -33.9),
        ("4.70745E+01", 47.0745),
        ("33.9°S", -33.9),
        ("S 33,9", -33.9),
        ("33 degrees south", -33),
        ("-0 30", -0.5),
        ("47°04′28″N", DMS),
        ("47º 4’ 28” n", DMS),
        ("47°4'28''", DMS),
        ("47:04:28", DMS),
        ("47-04-28S", -DMS),
        ("47 deg 4 min 28 sec S", -DMS),
        ("47d04m28s", DMS),
        ("47d04m28S", -DMS),
        ("47d04m28sS", -DMS),
        ("47D04M28SN", DMS),
        ("N47°04.5'", 47.075),
        ("470428N", DMS),
        ("4704.5S", -47.075),
    ],
)
def test_latitudes_in_every_usual_notation(text, degrees):
    assert parse_latitude(text) == pytest.approx(degrees, abs=1e-12)


@pytest.mark.parametrize(
    ("value", "degrees"),
    [("12E", 12), ("W70.6", -70.6), ("0003000W", -0.5), ("12 30 east", 12.5), (380, 380)],
)
def test_longitudes(value, degrees):
    assert parse_longitude(value) == degrees


@pytest.mark.parametrize(
    ("parse", "value", "cause"),
    [
        (parse_latitude, 95, "swapped"),
        (parse_latitude, "12.7E", "swapped"),
        (parse_latitude, 1234919, "give x, y and their crs"),
        (parse_latitude, "-33.9 S", "both a minus sign and a hemisphere"),
        (parse_latitude, "47°61′", "under 60"),
        (parse_latitude, "47.5 30", "only the last has decimals"),
        (parse_latitude, "47°28″", "not an angle"),
        (parse_latitude, "33D54M28S", "not an angle"),
        (parse_latitude, "N 47 S", "not an angle"),
        (parse_latitude, True, "not an angle"),
        (parse_latitude, None, "not an angle"),
        (parse_latitude, float("nan"), "out of range"),
        (parse_longitude, "12.7 O", "east in German and west in French"),
        (parse_longitude, 541, "out of range"),
    ],
)
def test_refusals_name_their_cause(parse, value, cause):
    with pytest.raises(FrischaufGridError, match=cause):
        parse(value)


@pytest.mark.parametrize(
    ("text", "halves"),
    [
        ("-33.9,-70.6", ("-33.9", "-70.6")),
        ("(47.07, 12.69)", ("47.07", "12.69")),
        ("47,07; 12,69", ("47,07", "12,69")),
        ("47,07, 12,69", ("47,07", "12,69")),
        ("47,07 12,69", ("47,07", "12,69")),
        ("47,07 12", ("47,07", "12")),
        ("47 12,69", ("47", "12,69")),
        ("47°04′N 12°41′E", ("47°04′N", "12°41′E")),
        ("47 04 28 N 12 41 38 E", ("47 04 28 N", "12 41 38 E")),
        ("N 47 04.5 E 12 41.6", ("N 47 04.5", "E 12 41.6")),
        ("47 04 28,12 41 38", ("47 04 28", "12 41 38")),
        ("N47.07 E12.69", ("N47.07", "E12.69")),
    ],
)
def test_a_position_is_split_in_two(text, halves):
    assert split_position(text, "--observer") == halves


@pytest.mark.parametrize("text", ["47.07", "47.07,", "47,07,12,69", "47.07,12.69,3798", ""])
def test_a_position_that_is_not_a_pair_is_refused(text):
    with pytest.raises(FrischaufGridError, match="must be two coordinates"):
        split_position(text, "--observer")


@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 5999),
    st.sampled_from(["{}°{}′{}″{}", "{} {} {} {}", "{3}{0}:{1}:{2}", "{}d {}' {}\" {}"]),
    st.sampled_from("EWew"),
    st.sampled_from(".,"),
)
def test_any_sexagesimal_longitude_is_read_exactly(d, m, hundredths, form, side, mark):
    text = form.format(d, m, f"{hundredths // 100}{mark}{hundredths % 100:02}", side)
    size = d + Fraction(m, 60) + Fraction(hundredths, 360_000)
    assert parse_longitude(text) == pytest.approx(size if side in "Ee" else -size, abs=1e-12)


@given(st.floats(-90, 90))
def test_a_printed_latitude_comes_back(degrees):
    assert parse_latitude(repr(degrees)) == degrees


@given(st.text("0123456789.,+-−°'\"′″: NSEWOdms\n", max_size=16) | st.text() | st.floats())
def test_anything_gives_a_latitude_or_our_error(value):
    with contextlib.suppress(FrischaufGridError):
        assert -90 <= parse_latitude(value) <= 90
