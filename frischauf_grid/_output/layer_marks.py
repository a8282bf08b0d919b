"""How a GeoPackage or a KMZ file of ours is known from the user's own."""

import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

from frischauf_grid._output.cf_metadata import FORMAT_ATTR

STYLES_TABLE = "layer_styles"
# The archive's comment, which a program that saves the file anew does not keep.
KMZ_COMMENT = b"frischauf-grid"


def is_own_layer(path: Path) -> bool:
    """Whether frischauf-grid wrote this GeoPackage or KMZ file, and no layer was added since."""
    try:
        with path.open("rb") as file:
            start = file.read(16)
        if start.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                return archive.comment == KMZ_COMMENT
        return start == b"SQLite format 3\0" and _is_own_geopackage(path)
    except (OSError, ValueError, zipfile.BadZipFile, sqlite3.Error):
        return False


def _is_own_geopackage(path: Path) -> bool:
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
        layers = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
        notes = [str(text) for (text,) in database.execute("SELECT metadata FROM gpkg_metadata")]
    return len(layers - {STYLES_TABLE}) == 1 and any(FORMAT_ATTR in note for note in notes)
