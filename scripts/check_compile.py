"""Check that ordinary studies compile nothing after `frischauf-grid compile`.

Starts from an empty cache, or from that in NUMBA_CACHE_DIR, and takes some minutes. It then runs
the demo, every product's command, and each grid in memory, and names whatever they compile.
"""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path

EYE, MASTS = "36.59,-84.25", ("36.6,-84.2", "36.55,-84.3")
POINTS = {
    "observer": ["--observer", EYE],
    "observer and target": ["--observer", EYE, "--target", MASTS[0]],
    "observer and targets": ["--observer", EYE, "--target", MASTS[0], "--target", MASTS[1]],
    "observers": ["--observer", MASTS[0], "--observer", MASTS[1]],
}
SHORT = {
    "visibility_probability": ["--dem-error", "3", "--samples", "3"],
    "panorama": ["--step", "0.5"],
}


def terrains() -> list[tuple[str, str]]:
    """Write the bundled sample as it is and in UTM, each with obstacles."""
    import frischauf_grid as fg

    sample, files = fg.open_dem("sample:jacksboro").load(), []
    utm = sample.rio.reproject(32616, nodata=float("nan"))  # so it has a collar of voids
    for name, dem in (("degrees", sample), ("utm", utm)):
        files.append((f"{name}.tif", f"{name}-obstacles.tif"))
        dem.rio.to_raster(files[-1][0])
        dem.copy(data=(dem.values > 800) * dem.dtype.type(15)).rio.to_raster(files[-1][1])
    return files


def commands(files: list[tuple[str, str]]) -> Iterator[list[str]]:
    """Every product on each grid: plain, and with each thing that may need another loop."""
    from frischauf_grid._base.products import PRODUCTS

    yield ["demo"]
    for kind, (dem, obstacles) in product(PRODUCTS.values(), files):
        plain = [kind.name.replace("_", "-"), dem, *POINTS[kind.points], *SHORT.get(kind.name, [])]
        further = [[], ["--refraction", "0.13", "--max-distance", "9km"], ["--geoid", "egm96"]]
        further += [["--obstacles", obstacles]] if kind.judges_visibility({}) else []
        for flags in further:
            yield [*plain, *flags, "-o", f"{kind.name}.nc", "--force"]


def compiled_by_studies() -> list[str]:
    """The commands that compile, and then the loops with their types."""
    from numba.core.event import install_recorder

    import frischauf_grid as fg
    from frischauf_grid._cli import main

    files, eye, compiled = terrains(), fg.Observer(36.59, -84.25), []
    with install_recorder("numba:compile") as recorder:
        for command in commands(files):
            said = io.StringIO()
            with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
                try:
                    main(command)
                except SystemExit as end:
                    if end.code:
                        sys.exit(f"{' '.join(command)} failed:\n{said.getvalue()}")
            if "Compiling" in said.getvalue():
                compiled.append(" ".join(command))
        for (dem, _), k in product(files, (0, 0.13)):
            for function in (fg.angles, fg.flattening, fg.viewshed, fg.horizon):
                function(fg.open_dem(dem).load(), eye, earth=fg.Earth(refraction=k))
    begun = (event.data for _, event in recorder.buffer if event.is_start)
    loops = (each for each in begun if each["dispatcher"].targetoptions.get("nogil"))
    return compiled + [f"{each['dispatcher'].__qualname__} {each['args']}" for each in loops]


def main() -> None:
    """Exit with 1 if anything was compiled."""
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(folder, "cache")))
        subprocess.run([sys.executable, "-m", "frischauf_grid", "compile"], check=True)
        with contextlib.chdir(folder):
            compiled = compiled_by_studies()
    print(*compiled or ["The studies compiled nothing."], sep="\n")
    sys.exit(bool(compiled))


if __name__ == "__main__":
    main()
