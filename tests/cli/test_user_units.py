"""What is shown keeps the unit of the user's tolerance; what is stored has its fixed unit."""

import re
from pathlib import Path

import pytest

import frischauf_grid as fg

STUDY = """
dem: sample:alps
observers: {name: G, lat: 47.0745, lon: 12.6939, altitude: 3798}
products: [flattening]
modes: [a]
max_distance: 30 km
maps: [{figure: sheet, format: svg, dpi: 50}]
"""


@pytest.mark.parametrize(
    ("tolerance", "variable", "size", "stored_symbol"),
    [("0.3 mgon", "correction_a", 3.24, "″"), ("10 cm", "height_error_a", 0.01, "0.1 m")],
)
def test_tables_and_figures_keep_the_unit(cli, tolerance, variable, size, stored_symbol):
    Path("a.yaml").write_text(f"{STUDY}tolerance: {tolerance}", "utf-8")
    printed, unit = cli("run a.yaml").out, tolerance.split()[1]
    with fg.open_result("out/G.nc") as result:
        largest = float(abs(result[variable]).max()) / size
    pages = [Path("out", name).read_text("utf-8") for name in ("report.html", "G_sheet.svg")]
    for text in (printed, *pages):
        text = re.sub(r"\s", " ", text)
        assert tolerance in text
        assert f"{float(f'{largest:.2g}'):g} {unit}" in text
        assert stored_symbol not in text
