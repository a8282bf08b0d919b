"""Pack the 15′ EGM96 geoid (NGA and NASA, public domain) into the package.

python scripts/make_geoid.py PATH/TO/egm96_15.gtx      # in Debian's proj-data
"""

import argparse
from pathlib import Path

import numpy as np
import rasterio

TARGET = Path(__file__).parent.parent / "frischauf_grid" / "_data" / "egm96.tif"
# The model is published to the millimetre, so whole millimetres lose nothing.
STEP = 0.001


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    with rasterio.open(parser.parse_args().source) as source:
        millimetres = np.rint(source.read(1) / STEP).astype("int32")
        profile = {"crs": "EPSG:4326", "transform": source.transform, "count": 1, "dtype": "int32"}
    height, width = millimetres.shape
    packing = {"compress": "deflate", "zlevel": 9, "predictor": 2, "blockysize": 40}
    with rasterio.open(TARGET, "w", "GTiff", width, height, **profile, **packing) as target:
        target.write(millimetres, 1)
        target.scales = (STEP,)
        target.update_tags(TIFFTAG_COPYRIGHT="EGM96, NGA and NASA. Public domain.")
    print(f"{TARGET.name}: {TARGET.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
