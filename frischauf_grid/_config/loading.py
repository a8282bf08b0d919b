"""Config files become studies, or one error that lists every mistake by file and line."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from frischauf_grid._base.errors import FrischaufGridError, choose
from frischauf_grid._base.map_options import POINT_OPTIONS, parse_map_options
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.tables import TABLES
from frischauf_grid._base.text_files import refuse
from frischauf_grid._base.variables import FAMILIES, VARIABLES
from frischauf_grid._batch.study import Compute, Output, Study, Variant
from frischauf_grid._config import resolving
from frischauf_grid._config.checking import check
from frischauf_grid._config.consistency import check_together, warn_of_unused_keys
from frischauf_grid._config.keys import OUTPUT_KEYS, PRODUCTS_KEY
from frischauf_grid._config.schema import REQUIRED
from frischauf_grid._config.yaml_document import Document, Location
from frischauf_grid._dem.grid.bounds import parse_bounds
from frischauf_grid._dem.grid.crs import parse_crs
from frischauf_grid._dem.sources.discovery import find_files
from frischauf_grid._dem.units import parse_unit
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._points.points import check_count
from frischauf_grid._points.read_observers import read_located

_MOST_VARIANTS = 1000
_MERGED_BY_KEY = ("earth", *PRODUCTS, *TABLES)


def load_studies(paths: Sequence[Path], dem: Mapping[str, Any] | None = None) -> list[Study]:
    """A study for each file. `dem`, the arguments of `open_dem`, replaces that of every file."""
    studies, mistakes = [], []
    for path in {os.path.realpath(path): path for path in paths}.values():
        try:
            studies.append(_Loader(path).study(dem))
        except FrischaufGridError as error:
            mistakes += str(error).splitlines()
    refuse(mistakes)
    return studies


class _Loader:
    """Looks up what the keys of one config name, and goes on after a mistake to find the rest."""

    def __init__(self, path: Path) -> None:
        self.document = Document(path)
        self.keys, self.faulty = check(self.document)
        self.folder = path.parent
        self.inputs = [path.absolute()]
        self.mistakes_elsewhere: list[str] = []

    def study(self, dem: Mapping[str, Any] | None) -> Study:
        # Zenith distances alone need no DEM, but products do.
        has_sights = "zenith_distances" in {*self.keys, *self.faulty}
        needs_dem = not has_sights or "products" in self.keys
        for key in REQUIRED if needs_dem else ["observers"]:
            if not (self.keys.get(key) or key in self.faulty or (key == "dem" and dem)):
                example = "alps.tif" if key == "dem" else "[{lat: 47.0745, lon: 12.6939}]"
                self.document.note([key], f"{key} is missing. Add a line such as {key}: {example}")
        arguments = dict(dem) if dem else self._dem()
        located = self._points(self.keys.get("observers", []), ["observers"])
        variants, zenith_distances = self._variants(), self._zenith_distances()
        output = self.keys.get("output", {})
        directory = output.get("directory", OUTPUT_KEYS["directory"].default)
        study = Study(
            dem=arguments,
            observers=tuple(observer for observer, _ in located),
            variants=tuple(variants),
            output=Output(**output | {"directory": resolving.path_in(self.folder, directory)}),
            compute=Compute(**self.keys.get("compute", {})),
            origin=str(self.document.path),
            observer_origins=tuple(where for _, where in located),
            inputs=tuple(dict.fromkeys(self.inputs)),
            zenith_distances=zenith_distances,
        )
        check_together(study, self.document, self.keys, self.faulty)
        refuse(self.document.mistakes + self.mistakes_elsewhere)
        warn_of_unused_keys(study, self.document, self.keys)
        return study

    def _dem(self) -> dict[str, Any]:
        arguments: dict[str, Any] = {}
        if "dem" in self.keys:
            with self.document.noting(["dem", "source"]):
                arguments = resolving.dem_arguments(self.keys["dem"], self.folder)
                find_files(arguments["source"])
        for key, parse in (("crs", parse_crs), ("units", parse_unit), ("bounds", parse_bounds)):
            if key in arguments:
                with self.document.noting(["dem", key]):
                    parse(arguments[key])
        return arguments

    def _zenith_distances(self) -> dict[str, Any] | None:
        if (keys := self.keys.get("zenith_distances")) is None:
            return None
        if keys.get("observations") is None:
            self.document.note(["zenith_distances"], "zenith_distances needs observations: FILE.")
            return None
        modes = keys.get("modes") or self.keys.get("modes")
        return {"observations": self._input(keys["observations"]), "modes": modes}

    def _input(self, text: str) -> Path:
        path = resolving.path_in(self.folder, text)
        self.inputs.append(path.absolute())
        return path

    def _points(self, entries: list[dict[str, Any]], at: Location) -> list[tuple[Observer, str]]:
        located = []
        for index, entry in enumerate(entries):
            here = [*at, index]
            with self.document.noting(here):
                if entry.get("path") is None:
                    located.append((resolving.single_point(entry), self.document.where(here)))
                else:
                    located += self._file(self._input(entry["path"]), entry, "targets" in at)
            check_count(len(located), self.document.where(here))
        return located

    def _file(
        self, path: Path, entry: dict[str, Any], are_targets: bool
    ) -> list[tuple[Observer, str]]:
        try:
            return read_located(path, are_targets=are_targets, **resolving.file_options(entry))
        except FrischaufGridError as error:
            if not str(error).startswith((f"{path}:", f"{path},")):
                raise
            self.mistakes_elsewhere += str(error).splitlines()  # these name their own lines
            return []

    def _variants(self) -> list[Variant]:
        base = self._resolved(self.keys, [])
        changes = self.keys.get("variants", {})
        if len(changes) > _MOST_VARIANTS:
            self.document.note(
                ["variants"], f"there are over {_MOST_VARIANTS} variants, the limit."
            )
            return []
        if not changes:
            return [self._variant(None, base)]
        variants = []
        for name, change in changes.items():
            own = self._resolved(change, ["variants", name])
            merged = {key: base.get(key, {}) | own.get(key, {}) for key in _MERGED_BY_KEY}
            if resolving.sets_refraction(own["earth"]):  # in either way, it replaces the other
                for key in {"refraction", "k_factor"} - set(own["earth"]):
                    merged["earth"].pop(key, None)
            variants.append(self._variant(name, base | own | merged))
        return variants

    def _resolved(self, keys: dict[str, Any], at: Location) -> dict[str, Any]:
        """The top level or a variant, with the files that it names read or found."""
        resolved = keys | {"earth": self._earth(keys.get("earth", {}), [*at, "earth"])}
        if keys.get("obstacles") is not None:
            resolved["obstacles"] = None
            with self.document.noting([*at, "obstacles", "source"]):
                arguments = resolving.obstacle_arguments(keys["obstacles"], self.folder)
                find_files(arguments["source"])
                resolved["obstacles"] = arguments
        if "targets" in keys:
            located = self._points(keys["targets"], [*at, "targets"])
            resolved["targets"] = tuple(target for target, _ in located)
        for table in (TABLES[each] for each in TABLES if each in keys):
            paths = [key for key in table.paths if keys[table.name].get(key)]
            found = {key: str(self._input(keys[table.name][key])) for key in paths}
            resolved[table.name] = keys[table.name] | found
        if keys.get("maps") is not None:
            resolved["maps"] = tuple(
                self._map(entry, [*at, "maps", index]) for index, entry in enumerate(keys["maps"])
            )
        return resolved

    def _earth(self, keys: dict[str, Any], at: Location) -> dict[str, Any]:
        sound: dict[str, Any] = {}
        for key, value in keys.items():
            if key == "geoid" and value not in (None, "egm96"):
                value = str(self._input(value))
            with self.document.noting([*at, key]):
                resolving.earth_of(sound | {key: value})
                sound[key] = value
        return sound

    def _map(self, entry: dict[str, Any], at: Location) -> dict[str, Any]:
        entry = parse_map_options(entry)
        if entry["layers"]:
            entry["layers"] = tuple(str(self._input(layer)) for layer in entry["layers"])
        if entry["base_map"]:
            entry["base_map"] = str(self._input(entry["base_map"]))
        if entry["variable"]:  # a study has no variables of the user's own
            with self.document.noting([*at, "variable"]):
                choose(entry["variable"], dict.fromkeys([*VARIABLES, *FAMILIES]), "variable")
        files = {name: entry[name] for name in POINT_OPTIONS if entry[name]}
        entry |= dict.fromkeys(POINT_OPTIONS)
        for name, path in files.items():
            with self.document.noting([*at, name]):
                entry = resolving.with_peaks(entry | {name: self._input(path)})
        return entry

    def _variant(self, name: str | None, keys: dict[str, Any]) -> Variant:
        products = {}
        listed = list(keys.get("products", PRODUCTS_KEY.default))
        tables = {}
        for table in (TABLES[each] for each in TABLES if each in listed):
            if not set(table.made_from) & set(listed):
                listed.append(table.made_from[0])
            with self.document.noting([table.name if table.name in self.keys else "products"]):
                tables[table.name] = table.arguments(keys.get(table.name, {}))
        for product in (each for each in listed if each in PRODUCTS):
            shared = {key: keys[key] for key in keys if key not in PRODUCTS[product].ignores}
            given = shared | keys.get(product, {})
            with self.document.noting([product if product in self.keys else "products"]):
                products[product] = resolving.product_settings(product, given)
                if isinstance(raster := products[product].get("dem_error"), str):
                    source = resolving.dem_arguments({"source": [raster]}, self.folder)["source"]
                    find_files(source)
                    products[product]["dem_error"] = source
        variant = Variant(
            name,
            resolving.earth_of(keys["earth"]),
            products,
            tables=tables,
            obstacles=keys.get("obstacles"),
            targets=keys.get("targets", ()),
            sets_refraction=resolving.sets_refraction(keys["earth"]),
        )
        return variant if keys.get("maps") is None else replace(variant, maps=keys["maps"])
