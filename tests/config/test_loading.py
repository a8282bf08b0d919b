import shutil
from pathlib import Path

import pytest

import frischauf_grid as fg
from frischauf_grid._batch.study import Compute, Output
from frischauf_grid._dem.open_dem import source_files

BASE = "dem: sample:alps\nobservers: [{name: Säntis, lat: 47.2494, lon: 9.3433}]\n"
FULL = """\
dem: sample:alps
observers:
  - name: Säntis  # a summit
    lat: 47.2494
    lon: 9.3433
earth: {ellipsoid: bessel, refraction: 0.13}
max_distance: 50e3
flattening:
  visibility: true
"""

pytestmark = pytest.mark.filterwarnings("error::frischauf_grid.FrischaufGridWarning")


def test_dem_and_observers_are_enough(load):
    study = load(BASE)
    (variant,) = study.variants
    assert study.dem == {"source": "sample:alps"}
    assert study.observers == (fg.Observer(47.2494, 9.3433, name="Säntis"),)
    assert study.observer_origins == ("a.yaml:2",)
    assert (study.output, study.compute) == (Output(Path("out")), Compute())
    assert (variant.name, variant.earth, variant.maps) == (None, fg.Earth(), "auto")
    assert list(variant.products) == ["angles", "flattening"]


SAVED_OTHERWISE = {
    "byte-order mark": FULL.encode("utf-8-sig"),
    "UTF-16": FULL.replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": FULL.replace("\n", "\r"),
    "capitals": FULL.upper().replace("SÄNTIS", "Säntis").replace("SAMPLE:ALPS", "sample:alps"),
    "hyphen": FULL.replace("max_distance", "Max-Distance"),
    "stray white space": FULL.replace(": ", ":\t").replace("\n", " \t\n\t\n"),
    "no-break spaces": FULL.replace("    l", "\xa0\xa0\xa0\xa0l").replace(": ", ":\xa0"),
    "other notations": FULL.replace("47.2494", "47,2494 N").replace("true", "yes"),
    "document marker": f"%YAML 1.1\n---\n{FULL}...\n",
    "code fence": f"```yaml\n{FULL}```",
}


@pytest.mark.parametrize("content", SAVED_OTHERWISE.values(), ids=SAVED_OTHERWISE)
def test_a_config_reads_the_same_however_it_was_saved(load, content):
    study = load(content)
    (variant,) = study.variants
    assert study.observers == (fg.Observer(47.2494, 9.3433, name="Säntis"),)
    assert (variant.earth.ellipsoid.lower(), variant.earth.refraction) == ("bessel", 0.13)
    assert variant.products["flattening"]["max_distance"] == 50_000
    assert variant.products["flattening"]["visibility"] is True


def test_a_config_in_a_legacy_code_page(load):
    with pytest.warns(fg.FrischaufGridWarning, match="a.yaml:3: .* cp1252, which gives 'Säntis'"):
        assert load(FULL.encode("cp1252")).observers[0].name == "Säntis"


@pytest.mark.parametrize("name", ["no", "007", "1e3", "1.10", "2024-01-01", "47:30"])
def test_yaml_does_not_reinterpret_text(load, name):
    study = load(f"dem: sample:alps\nobservers:\n- name: {name}\n  lat: 47:30\n  lon: 010\n")
    assert study.observers == (fg.Observer(47.5, 10, name=name),)


def test_a_product_overrides_shared_settings(load):
    text = "products: [viewshed, horizon]\nmax_distance: 9 km\nviewshed: {max_distance: 1 km}\n"
    products = load(BASE + text + "mode: rho").variants[0].products
    assert [(p["max_distance"], p["mode"]) for p in products.values()] == [
        (1e3, "rho"),
        (9e3, "rho"),
    ]


def test_variants_change_only_the_keys_that_they_name(load):
    variants = load(
        BASE + "earth: {refraction: 0.13}\nmax_distance: 9 km\nflattening: {tolerance: 2}\n"
        "variants:\n  As is:\n  B: {earth: {arc: distance}, max_distance: null, maps: none,\n"
        "      flattening: {modes: a}}"
    ).variants
    same, other = (each.products["flattening"] for each in variants)
    assert [each.name for each in variants] == ["As is", "B"]
    assert [each.maps for each in variants] == ["auto", ()]
    assert variants[1].earth == fg.Earth(refraction=0.13, arc="distance")
    assert (same["max_distance"], other["max_distance"]) == (9000, None)
    assert (other["modes"], other["tolerance"].value) == (("a",), 2)


def test_anchors_and_merges(load):
    study = load(
        "dem: sample:alps\nobservers:\n- &a {name: A, lat: 47, lon: 9, height: 5}\n"
        "- {<<: *a, name: B, lat: 46}"
    )
    assert study.observers[1] == fg.Observer(46, 9, 5, name="B")


def test_paths_are_relative_to_the_config(load, tmp_path):
    folder = tmp_path / "study [1]"
    (folder / "data").mkdir(parents=True)
    shutil.copy(source_files("sample:alps")[0], folder / "data/alps.tif")
    (folder / "data/points.csv").write_text("name,lat,lon\n\nA,47,9\n")
    study = load(
        "dem: data/*.tif\nobservers: [{path: data\\points.csv, height: 3}, {lat: 46, lon: 8}]\n"
        "maps: [{variable: elevation, peaks: data/points.csv}]\noutput: results",
        "study [1]/a.yaml",
    )
    assert [Path(each).name for each in source_files(study.dem["source"])] == ["alps.tif"]
    assert study.observers == (fg.Observer(47, 9, 3, name="A"), fg.Observer(46, 8))
    assert study.observer_origins[0] == f"{Path('study [1]/data/points.csv')}:3"
    assert study.variants[0].maps[0]["peaks"][0].name == "A"
    assert study.output.directory == Path("study [1]/results")
    assert set(study.inputs) == {folder / "a.yaml", folder / "data/points.csv"}


def test_settings_that_no_product_uses_are_pointed_out(load):
    with pytest.warns(fg.FrischaufGridWarning, match="a.yaml:3: 'viewshed' has no effect"):
        study = load(BASE + "viewshed: {azimuth_range: [90, 270]}")
    assert "viewshed" not in study.variants[0].products
