"""The files beside a raster that say what its values mean, or hold them."""

from pathlib import PurePosixPath

LABEL_ENDINGS = (".lbl", ".xml")  # of PDS3 and ISIS, and of PDS4
_OF_ANY = (".hdr", ".prj", ".wld", ".aux")
_BY_ENDING = {
    ".sdat": (".sgrd",),
    ".rst": (".rdc", ".ref"),
    ".grd": (".gri",),
    ".ers": ("",),
    ".img": (".ige", *LABEL_ENDINGS),
    ".cub": (".lbl",),
    ".dat": LABEL_ENDINGS,
    ".raw": LABEL_ENDINGS,
    ".lbl": (".img", ".cub", ".dat", ".raw", ".tif"),
    ".xml": (".img", ".dat", ".raw", ".tif"),
}
_PLACED_BY_THEMSELVES = (".hgt", ".dt0", ".dt1", ".dt2", ".vrt")


def sidecar_names(name: str) -> list[str]:
    """The names that the sidecars of a file may have, with endings in lower case."""
    path = PurePosixPath(name)
    stem, ending = path.stem, path.suffix.lower()
    names = [f"{name}.aux.xml", f"{name}.msk"]
    if ending not in _PLACED_BY_THEMSELVES:
        world = (f".{ending[1]}{ending[-1]}w", f"{ending}w") if len(ending) > 2 else (".tfw",)
        names += [stem + each for each in (*_OF_ANY, *world, *_BY_ENDING.get(ending, ()))]
        names.append(f"{name}.hdr")
    return [each for each in dict.fromkeys(names) if each != name]


def spellings(sidecar: str) -> tuple[str, ...]:
    """A sidecar's name with its ending in lower and in upper case, as GDAL tries it."""
    stem, dot, ending = sidecar.rpartition(".")
    has_one = not dot or sidecar.endswith(".aux.xml")
    return (sidecar,) if has_one else (sidecar, f"{stem}.{ending.upper()}")
