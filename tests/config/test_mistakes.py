import contextlib
import re
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import frischauf_grid as fg
from frischauf_grid._config.loading import load_studies
from frischauf_grid._config.schema import SECTIONS, Config

BASE = "dem: sample:alps\nobservers: [{lat: 47, lon: 9}]\n"
REUSING_FIXTURES = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def mistakes(load, text):
    with pytest.raises(fg.FrischaufGridError) as caught:
        load(text)
    return str(caught.value).splitlines()


def test_every_mistake_is_listed_at_once_by_line(load):
    Path("points.csv").write_text("lat,lon\n47,9\n95,9\n")
    found = mistakes(
        load,
        "dem: missing.tif\n"
        "observers: points.csv\n"
        "earth:\n"
        "  arc: distance\n"
        "  ellipsoid: besel\n"
        "max_distanse: 5 km\n"
        "tolerance: -1\n"
        "modes: [rho, exakt]\n"
        "Tolerance: 2\n"
        "output:\n"
        "  dtype: float16\n"
        "  formt: zarr\n",
    )
    expected = [
        "a.yaml:1: .*missing.tif",
        "a.yaml:5: .*Did you mean 'bessel'",
        "a.yaml:6: .*Did you mean 'max_distance'",
        "a.yaml:7: tolerance '-1' must be above zero",
        "a.yaml:8: .*Did you mean 'exact'",
        "a.yaml:9: 'Tolerance' is given twice, here and on line 7",
        "a.yaml:11: dtype 'float16'",
        "a.yaml:12: .*Did you mean 'format'",
        "points.csv:3: latitude '95'",
    ]
    assert len(found) == len(expected), found
    assert all(map(re.match, expected, found)), found


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("max_distance: 0", "3: max_distance '0' must be above zero"),
        ("max_distance: .nan", "3: max_distance '.nan' is not a number"),
        ("refraction: 0.13", "3: .* belongs under earth"),
        ("earth: {k: 0.13}", "3: .*Did you mean 'refraction'"),
        ("earth: {max_distance: 5}", "3: .* belongs at the top level"),
        ("earth: bessel", "3: earth needs keys with their values"),
        ("earth: {geoid: egm08}", "3: geoid .* is not a file"),
        ("earth: {refraction: 0,13}", "3: .*write decimals with a point"),
        ("earth: {refraction:0.13}", "3: .*space after the colon"),
        ("horizon: {tolerance: 1}", "3: key 'tolerance' is unknown in horizon"),
        ("products: [viewshead]", "3: .*Did you mean 'viewshed'"),
        ("products: []", "3: products is empty"),
        ("products: sightline", "3: sightline needs targets"),
        ("products: intervisibility", "3: .* at least two observers"),
        ("modes: [exact]", "3: .*nothing to compare"),
        ("maps: automatic", "3: .*Did you mean 'auto'"),
        ("maps:\n- {variable: elevation}\n- {variable: visible}", "5: .* not among the results"),
        ("maps:\n- variable: elevation\n  dpi: 1", "5: dpi '1' is out of range"),
        ("output:\n  variables: [count]", "4: .* not among the results"),
        ("compute: {workers: 1.5}", "3: workers '1.5' must be a whole number"),
        ("variants: [a, b]", "3: variants must be names"),
        ("variants:\n  a: {}\n  A: {}", "5: 'A' is given twice"),
        ("variants:\n  earth:\n    mod: a", "5: key 'mod' is unknown in variants"),
        ("variants:\n  a:\n    earth:\n      ellipsoid: x", "6: ellipsoid 'x' is unknown"),
        ("targets:\n- {latitude: 47, lon: 9}", "4: .*Did you mean 'lat'"),
        ("targets:\n- {lat: 47, lon: 9}\n- {lat: 47}", "5: lon is missing"),
        ("targets: {x: 1, y: 2}", "3: x and y need their crs"),
        ("targets: {path: a.csv, lat: 2}", "3: lat cannot be given for a whole file"),
        ("targets: missing.csv", "3: missing.csv does not exist"),
        ("targets: !include a.yaml.txt", "3: the tag '!include'"),
        ("earth:\n\tarc: distance", "4: .*spaces, not tabs"),
        ("earth: {arc: distance\nmode: a\nstep: 1", "3: this is not valid YAML"),
        ("targets: *.csv", "3: .*quotes round a value that begins with"),
        ('targets: "C:\\data\\points.csv"', "3: .*single quotes"),
        ("---\ndem: b.tif", "3: .*a file of its own"),
        ("mode: \x01", "3: this is not valid YAML"),
    ],
)
def test_a_mistake_is_named_with_its_line(load, added, message):
    assert re.match(f"a.yaml:{message}", mistakes(load, BASE + added)[0])


def test_what_is_missing_is_named_but_not_what_is_misspelt(load):
    found = mistakes(load, "observer: {lat: 47, lon: 9}")
    assert len(found) == 2
    assert "Did you mean 'observers'" in found[0]
    assert "dem is missing" in found[1]


def test_the_mistakes_of_several_configs_come_together(load):
    Path("a.yaml").write_text(BASE + "mode: x")
    Path("b.yaml").write_text("# nothing")
    with pytest.raises(fg.FrischaufGridError, match=r"a.yaml:3: .*\nb.yaml:1: .*empty.*\nc.yaml"):
        load_studies([Path("a.yaml"), Path("b.yaml"), Path("c.yaml")])


def _laughs(merged):
    item = "{{<<: [{}]}}" if merged else "[{}]"
    return "a0: &a0 {x: y}\n" + "".join(
        f"a{n}: &a{n} {item.format(', '.join([f'*a{n - 1}'] * 9))}\n" for n in range(1, 12)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * 2_000_001, "limit of 2 MB"),
        ("a: " + "[" * 25 + "]" * 25, "limit of 20 levels"),
        ("a:\n" + "- " * 2000, "limit of 20 levels"),
        ("a: &a [*a]", "limit of 20 levels"),
        ("a: &a {<<: *a}", "limit of 20 levels"),
        ("a: [" + "1," * 400_000, "limit of 300,000"),
        (_laughs(merged=False), "limit of 300,000"),
        (_laughs(merged=True), "limit of 300,000"),
        (BASE + "variants:\n" + "".join(f"  v{n}:\n" for n in range(1001)), "1000 variants"),
    ],
    ids=lambda value: value[:12],
)
def test_limits(load, text, message):
    assert message in mistakes(load, text)[0]


def test_a_flood_of_mistakes_is_cut_short(load):
    found = mistakes(load, "dem: sample:alps\nobservers:\n" + "- {lat: 99, lon: 9}\n" * 80)
    assert (len(found), found[-1]) == (51, "... and 30 more mistakes.")


KEYS = sorted({key for model in (Config, *SECTIONS.values()) for key in model.model_fields})
FLOW = st.recursive(
    st.sampled_from(["1", "-1", "a", "''", "~", "none", "1 km", "rho", "visible", '"\\0"', "."]),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(st.sampled_from(KEYS), inner, max_size=2).map(
            lambda pairs: f"{{{', '.join(f'{key}: {value}' for key, value in pairs.items())}}}"
        )
    ),
    max_leaves=5,
)


@settings(REUSING_FIXTURES, max_examples=300)
@given(st.sampled_from(list(Config.model_fields)), FLOW)
def test_any_value_of_any_key_gives_a_study_or_our_error(load, key, value):
    lines = [line for line in BASE.splitlines() if not line.startswith(key)]
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(fg.FrischaufGridError):
        assert load("\n".join([*lines, f"{key}: {value}"])).observers


@settings(REUSING_FIXTURES, max_examples=200)
@given(st.integers(0, len(BASE)), st.text("{}[]:,-?&*!|>'\"%@`#\\ \t\n\x85a1<=", max_size=6))
def test_a_damaged_config_gives_a_study_or_our_error(load, at, junk):
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(fg.FrischaufGridError):
        assert load(BASE[:at] + junk + BASE[at:]).observers
