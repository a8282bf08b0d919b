"""Time frischauf-grid beside its peers in one run, and print Markdown tables.

    python scripts/benchmark.py 'tiles/N4[67]*.hgt.zip' [--observer LAT,LON] [--only viewshed]

The DEM is taken on its own latitude/longitude grid, and warped to UTM. Batches are in
benchmark_batch.py.
"""

import argparse
import platform
import sys
import tempfile
from pathlib import Path

from dask.system import CPU_COUNT

import frischauf_grid as fg

sys.path.insert(0, str(Path(__file__).parent.parent))

from scripts.benchmarks import angles, calls, commands, maps, panorama, scaling, studies, viewshed
from scripts.benchmarks.setting import prepare, silence_warnings

PARTS = {
    "calls": calls.run,
    "commands": commands.run,
    "studies": studies.run,
    "angles": angles.run,
    "viewshed": viewshed.run,
    "scaling": scaling.run,
    "maps": maps.run,
    "panorama": panorama.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dem", nargs="+", help="files or a glob")
    parser.add_argument("--observer", help="LAT,LON; by default the Säntis, or the DEM's middle")
    parser.add_argument("--utm-cell", type=float, default=60, help="metres")
    parser.add_argument(
        "--points", type=Path, help="for visible_points; by default 5,000 at random"
    )
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--no-grass", action="store_true", help="GRASS takes minutes")
    options = parser.parse_args()
    silence_warnings()
    print(f"frischauf-grid {fg.__version__}, Python {platform.python_version()}, {CPU_COUNT} cores")
    with tempfile.TemporaryDirectory() as folder:
        try:
            setting = prepare(options, Path(folder))
        except fg.FrischaufGridError as error:
            parser.error(str(error))
        for name in options.only or PARTS:
            PARTS[name](setting)


if __name__ == "__main__":
    main()
