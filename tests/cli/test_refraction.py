"""Refraction in each trade's convention, and options that have no effect."""

from dataclasses import replace
from pathlib import Path

import pytest

import frischauf_grid as fg
from frischauf_grid._config.loading import load_studies

MAST = "sample:jacksboro --observer 36.59,-84.25 --height 300 --max-distance 2km"
STUDY = "dem: sample:jacksboro\nobservers: {lat: 36.59, lon: -84.25, height: 300}\n"
STUDY += "max_distance: 2 km\n"


@pytest.mark.parametrize(("factor", "k"), [("4/3", 0.25), (1, 0), ("2/3", -0.5), (-4, 1.25)])
def test_a_k_factor_is_a_refraction(factor, k):
    earth = fg.Earth(k_factor=factor)
    assert earth.refraction == pytest.approx(k, abs=1e-15)
    assert replace(earth, arc="distance").refraction == earth.refraction


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"refraction": 1.333}, "radio's.*k_factor 1.333"),
        ({"refraction": "4/3"}, "radio's.*k_factor 1.333"),
        ({"refraction": 13}, "percentage.*refraction 0.13"),
        ({"refraction": 0.85714}, "GDAL's.*refraction 0.14286"),
        ({"k_factor": 0.13}, "Give it as refraction"),
    ],
)
def test_another_convention_is_named(keys, words):
    with pytest.warns(fg.FrischaufGridWarning, match=words) as caught:
        fg.Earth(**keys)
    assert len(caught) == 1


def test_ordinary_air_is_quiet():
    for hundredths in range(-50, 41):
        assert fg.Earth(refraction=hundredths / 100).refraction == hundredths / 100
    assert fg.Earth(refraction="1/7").refraction == 1 / 7


@pytest.mark.parametrize("keys", [{"k_factor": 0}, {"k_factor": "4/0"}, {"k_factor": "4/3/2"}])
def test_a_factor_that_is_none_is_refused(keys):
    with pytest.raises(fg.FrischaufGridError, match="k_factor"):
        fg.Earth(**keys)


def test_both_are_refused_everywhere(cli):
    with pytest.raises(fg.FrischaufGridError, match="Keep one"):
        fg.Earth(refraction=0.13, k_factor="4/3")
    assert "Keep one" in cli(f"viewshed {MAST} --refraction 0 --k-factor 4/3 -o a.nc").err
    Path("a.yaml").write_text(STUDY + "earth:\n  refraction: 0.13\n  k_factor: 4/3\n")
    assert "a.yaml:6: refraction and k_factor" in cli("run a.yaml").err


def test_a_variant_may_give_refraction_the_other_way(tmp_path):
    keys = "earth: {refraction: 0.13}\nvariants: {light: {}, radio: {earth: {k_factor: 4/3}}}"
    (tmp_path / "a.yaml").write_text(STUDY + keys)
    (study,) = load_studies([tmp_path / "a.yaml"])
    assert [variant.earth.refraction for variant in study.variants] == [0.13, 0.25]


def test_a_warning_comes_once_and_reaches_file_summary_report_and_figure(cli):
    keys = "earth: {refraction: 1.333}\nproducts: [viewshed]\nmaps: [{format: svg}]"
    Path("a.yaml").write_text(STUDY + keys)
    assert cli("run a.yaml").err.count("k_factor 1.333") == 1
    with fg.open_result(next(Path("out").glob("*.nc"))) as result:
        assert "k_factor 1.333" in result.attrs["warnings"]
    for path in (Path("out/summary.csv"), Path("out/report.html"), *Path("out").glob("*.svg")):
        assert path.read_text("utf-8").count("refraction 1.333 is far") == 1, path


@pytest.mark.parametrize(
    ("command", "times"),
    [
        ("viewshed", 1),
        ("viewshed --refraction 0", 0),
        ("viewshed --k-factor 4/3", 0),
        ("angles", 0),
    ],
)
def test_commands_say_that_refraction_is_off(cli, command, times):
    ran = cli(f"{command} {MAST} -o a.nc")
    assert (ran.status, ran.out.count("Refraction is off")) == (0, times)


def test_init_sets_ordinary_air(cli):
    cli("init")
    (study,) = load_studies([Path("frischauf.yaml")])
    assert study.variants[0].earth.refraction == 0.13


def test_a_horizon_says_that_a_target_height_has_no_effect(cli):
    assert "target_height has no effect" in cli(f"horizon {MAST} --target-height 9 -o a.nc").err
    with fg.open_result("a.nc") as result:
        assert result.attrs["target_height"] == 0
    for products, is_told in (("[horizon]", True), ("[horizon, viewshed]", False)):
        Path("a.yaml").write_text(f"{STUDY}target_height: 9\nproducts: {products}\nmaps: none")
        assert ("has no effect" in cli("run a.yaml").err) == is_told


def test_a_stored_warning_is_repeated_for_what_is_made_of_the_result(cli):
    cli("horizon sample:jacksboro --observer 36.59,-84.25 --height 300 --step 5 -o a.nc")
    for command in ("sun-times a.nc --year 2027 -o a.csv", "export a.nc -o a.hor"):
        assert cli(command).err.count("azimuths are doubtful") == 1


def test_a_warning_of_one_job_among_several_names_it(cli):
    points = "[{name: Mast, lat: 36.59, lon: -84.25, height: 300}, "
    points += "{name: Mole, lat: 36.59, lon: -84.25, altitude: 0}]"
    keys = "products: [angles]\nmax_distance: 1 km\nmaps: none"
    Path("a.yaml").write_text(f"dem: sample:jacksboro\nobservers: {points}\n{keys}")
    assert "Warning: Mole: observer 'Mole'" in cli("run a.yaml").err
