"""What the manual says of result files, and the stored files that every release must open."""

import re
from pathlib import Path

import numpy as np
import pytest

import frischauf_grid as fg
from frischauf_grid._base.modes import MODES
from frischauf_grid._base.variables import VARIABLES
from tests.output.results import flattening_on, product

HERE = Path(__file__).parent
MANUAL = (HERE.parents[1] / "docs/output.md").read_text("utf-8")


def test_the_table_of_variables_is_that_of_the_code():
    rows = re.findall(
        r"^\| `(.+?)` \| (.+?) \| (.+?) \|(.*)\|$", MANUAL.split("## Variables")[1], re.M
    )
    told = {
        name.replace("<mode>", mode): (
            units,
            meaning.replace("the mode", MODES[mode].label) if "<mode>" in name else meaning,
            tuple((int(value), word) for value, word in re.findall(r"(-?\d) `(\w+)`", flags)),
        )
        for name, units, meaning, flags in rows
        for mode in MODES
    }
    assert told == {name: (v.units, v.long_name, v.flags) for name, v in VARIABLES.items()}


def test_every_attribute_is_in_the_manual(tmp_path):
    for result in (flattening_on("utm"), product("viewshed"), product("horizon")):
        with fg.open_result(fg.write_netcdf(result, tmp_path / "r.nc")) as file:
            assert [name for name in file.attrs if f"`{name}`" not in MANUAL] == []


@pytest.mark.parametrize("name", ["format_1.nc", "format_1.zarr", "format_1.tif"])
def test_format_version_1_opens_and_maps_with_its_values(name):
    """Never write these files again: they stand for those that users have kept."""
    with fg.open_result(HERE / "stored" / name) as stored:
        assert (stored.attrs["frischauf_grid_format"], stored.attrs["arc"]) == (1, "normals")
        assert (stored.attrs["observer_name"], stored.attrs["refraction"]) == ("Großglockner", 0.13)
        assert stored["correction_a"].rio.crs == "EPSG:4326"
        values = np.genfromtxt(HERE / "stored/format_1.csv", delimiter=",", names=True)
        y, x = stored["elevation"].dims
        for row in values:
            cell = stored.sel({y: row["lat"], x: row["lon"]}, method="nearest", tolerance=1e-6)
            for variable in values.dtype.names[2:]:
                np.testing.assert_equal(cell[variable].values, np.float32(row[variable]))
        figure = fg.plot.map(stored, "correction_a")
    assert any(
        "Großglockner" in text.get_text()
        for text in figure.findobj(lambda a: hasattr(a, "get_text"))
    )
