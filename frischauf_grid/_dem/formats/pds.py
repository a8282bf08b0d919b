"""The labels that describe the raw images of the Planetary Data System."""

import re

from frischauf_grid._dem.sources.files import File
from frischauf_grid._dem.sources.sidecars import LABEL_ENDINGS
from frischauf_grid._dem.units import may_be_length

_MARKS = re.compile(rb"PDS_VERSION_ID|ODL_VERSION_ID|IsisCube|pds\.nasa\.gov/pds4")
_IMAGE = re.compile(rb"^\s*OBJECT\s*=\s*IMAGE\s(.*?)^\s*END_OBJECT", re.M | re.S)
_UNIT = re.compile(rb'^\s*UNIT\s*=\s*"?(\w+)', re.M)


def is_label(file: File) -> bool:
    """Whether a sidecar is a PDS3, PDS4 or ISIS label."""
    return file.ending in LABEL_ENDINGS and _MARKS.search(file.head()) is not None


def unit_in_label(file: File) -> str | None:
    """The unit of a PDS3 image, which GDAL leaves unread. LOLA's grids of floats are in km."""
    for each in (file, *filter(is_label, file.sidecars())):
        if (image := _IMAGE.search(each.head())) and (unit := _UNIT.search(image[1])):
            name = unit[1].decode().lower()
            return name if may_be_length(name) else None
    return None
