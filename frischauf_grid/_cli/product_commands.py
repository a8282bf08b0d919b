"""The commands that make one product from flags, with no config."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frischauf_grid._base.coordinates import split_position
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.exports import EXPORTS
from frischauf_grid._base.figures import FIGURES
from frischauf_grid._base.map_options import MAP_SETTINGS, POINT_OPTIONS
from frischauf_grid._base.products import PRODUCTS, Product
from frischauf_grid._base.settings import EARTH_SETTINGS, SETTINGS, Setting
from frischauf_grid._batch.study import Compute, Output, Study, Variant
from frischauf_grid._cli.commands import COMPUTE, DEM, DryRun, Force, Sources, picture_format
from frischauf_grid._cli.flags import Flags, with_flags
from frischauf_grid._config.keys import FILE_KEYS, OBSTACLE_KEYS, OUTPUT_KEYS, POINT_KEYS

if TYPE_CHECKING:
    from frischauf_grid._geodesy.observer import Observer


def _position(name: str, help: str) -> Setting:
    def parse(given: list[str], flag: str) -> list[tuple[str, str]]:
        return [split_position(each, flag) for each in given]

    return Setting(name, None, parse, "text", help)


def _point_keys(*names: str) -> list[Setting]:
    return [POINT_KEYS[name] for name in names]


_EXAMPLE = "Such as 47.0745,12.6939 or -33.9,-70.6, or X,Y with --observer-crs."
_OWN_KEYS = _point_keys("name", "height", "altitude", "snap")
_OBSERVER = Flags(
    "Observer",
    [_position("observer", f"Required. {_EXAMPLE}"), POINT_KEYS["crs"], *_OWN_KEYS],
    renamed={"crs": "observer_crs"},
)
OBSERVERS = Flags(
    "Observers, from a file or one by one",
    [
        *FILE_KEYS.values(),
        _position("observer", f"Give it once for each point. {_EXAMPLE}"),
        *_point_keys("crs", "height", "hub_height", "snap"),
    ],
    renamed={"crs": "observer_crs", "path": "observers"},
)
_TARGET = Flags(
    "Target",
    [_position("target", "Required. Written like --observer."), *_OWN_KEYS],
    prefix="target_",
    renamed={"target": "target"},
)
_TARGETS = Flags(
    "Targets, from a file or one by one",
    [
        *FILE_KEYS.values(),
        _position("target", "Give it once for each point. Written like --observer."),
        *_point_keys("crs", "height", "snap"),
    ],
    prefix="target_",
    renamed={"target": "target", "path": "targets"},
)
_OBSTACLES = Flags("Obstacles", OBSTACLE_KEYS.values(), "obstacles_", {"source": "obstacles"})
_EARTH = Flags("Earth", [SETTINGS[name] for name in EARTH_SETTINGS])
_MAP_FILE = Setting(
    "map",
    None,
    lambda path, _: Path(path),
    "text",
    "Also draw the result: .png, .pdf or .svg; a panorama also .html.",
)


def _map_flags(figures: tuple[str, ...]) -> Flags:
    names = {option for figure in figures for option in FIGURES[figure].options}
    names |= {"figure"} if len(figures) > 1 else set()
    options = [setting for setting in MAP_SETTINGS.values() if setting.name in names]
    return Flags("Map", [_MAP_FILE, *options] if figures else [], "map_", {"map": "map"})


def _command(product: Product) -> Callable[..., None]:
    stored = ("dtype", "compression", *(["variables"] if product.is_grid else []))
    settings = [product.setting(key) for key in product.settings]
    if product.takes_targets:  # its --target-height is the targets' own height
        settings.remove(SETTINGS["target_height"])
    may_judge = product.judges_visibility(dict.fromkeys(product.settings, True))
    tables = {
        "observer": OBSERVERS if product.is_collective else _OBSERVER,
        **({"target": _TARGET} if product.points == "observer and target" else {}),
        **({"targets": _TARGETS} if product.points == "observer and targets" else {}),
        "settings": Flags("Analysis", settings),
        **({"obstacles": _OBSTACLES} if may_judge else {}),
        "earth": _EARTH,
        "dem": DEM,
        "output": Flags("Storage", [OUTPUT_KEYS[key] for key in stored]),
        "compute": COMPUTE,
        "map": _map_flags(product.figures),
    }
    exports = [each.ending for each in EXPORTS.values() if each.shape == product.shape]
    own = [".nc", ".zarr", *[".tif"] * product.is_grid, *[".csv"] * product.is_table]
    endings = ", ".join(dict.fromkeys([*own, *exports]))
    file = typer.Option("--output", "-o", metavar="FILE", help=f"The result: {endings}.")

    @with_flags(*tables.values())
    def command(
        dem: Sources,
        output: Annotated[Path, file],
        force: Force = False,
        dry_run: DryRun = False,
        **flags: Any,
    ) -> None:
        keys = {part: table.parse(flags) for part, table in tables.items()}
        study = _study(product, dem, output, keys)

        from frischauf_grid._cli.working import work

        work([study], force=force, dry_run=dry_run)

    command.__doc__ = product.purpose
    return command


def _study(product: Product, dem: list[str], file: Path, keys: dict[str, dict[str, Any]]) -> Study:
    from frischauf_grid._config import resolving

    who, whom = keys["observer"], keys.get("targets", {})
    inputs = [Path(each["path"]) for each in (who, whom) if "path" in each]
    if product.is_collective:
        located = listed_points(who, "observer")
    else:
        located = [(_only_point(who, "observer"), "")]
    targets: tuple[Observer, ...] = ()
    if "target" in keys:
        targets = (_only_point(keys["target"] | {"crs": who.get("crs")}, "target"),)
    elif "targets" in keys:
        shared = {"crs": who.get("crs")} if "target" in whom else {}
        targets = tuple(point for point, _ in listed_points(shared | whom, "target"))
    look = dict(keys["map"])
    map_file = look.pop("map", None)
    if look and map_file is None:
        raise FrischaufGridError(f"--map-{next(iter(look))} needs a picture. Add --map FILE.")
    inputs += [
        Path(path) for path in (*look.get("layers", ()), *map(look.get, POINT_OPTIONS)) if path
    ]
    maps: Any = ()
    if map_file is not None:
        fitting = (
            FIGURES[each].name
            for each in product.figures
            if set(look) <= set(FIGURES[each].options)
        )
        implied = {"figure": next(fitting, None), "format": picture_format(map_file)}
        entry = resolving.with_peaks(implied | look)
        maps = (entry,) if look else "auto"
    products = {product.name: resolving.product_settings(product.name, keys["settings"])}
    obstacles = None
    if keys.get("obstacles"):
        obstacles = resolving.obstacle_arguments(keys["obstacles"])
        if not product.judges_visibility(products[product.name]):
            raise FrischaufGridError("--obstacles change only what is visible. Add --visibility.")
    earth = resolving.earth_of(keys["earth"])
    sets_refraction = resolving.sets_refraction(keys["earth"])
    return Study(
        dem=resolving.dem_arguments(keys["dem"] | {"source": dem}),
        observers=tuple(observer for observer, _ in located),
        variants=(Variant(None, earth, products, maps, targets, sets_refraction, obstacles),),
        output=Output(file=file, map_file=map_file, **keys["output"]),
        compute=Compute(**keys["compute"]),
        observer_origins=tuple(where for _, where in located),
        inputs=tuple(path.absolute() for path in inputs),
    )


def listed_points(keys: Mapping[str, Any], flag: str) -> list[tuple["Observer", str]]:
    """The points of a file or of a repeated flag, each with where it stands."""
    from frischauf_grid._config.resolving import file_options
    from frischauf_grid._points.read_observers import read_located

    if ("path" in keys) == (flag in keys):
        raise FrischaufGridError(f"Give either --{flag}s FILE, or --{flag} for each point.")
    if "path" in keys:
        return read_located(Path(keys["path"]), **file_options(keys))
    return [(point, "") for point in _points(keys, flag)]


def _points(keys: Mapping[str, Any], flag: str) -> list["Observer"]:
    from frischauf_grid._config.resolving import single_point

    axes = ("x", "y") if keys.get("crs") else ("lat", "lon")
    others = {key: value for key, value in keys.items() if key != flag}
    try:
        return [single_point(others | dict(zip(axes, pair, strict=True))) for pair in keys[flag]]
    except FrischaufGridError as error:
        raise FrischaufGridError(f"--{flag}: {error}") from None


def _only_point(keys: Mapping[str, Any], flag: str) -> "Observer":
    if flag not in keys:
        raise FrischaufGridError(f"--{flag} is missing. Give it as in --{flag} 47.0745,12.6939.")
    if len(keys[flag]) > 1:
        raise FrischaufGridError(
            f"--{flag} is given more than once. List several in a config: see frischauf-grid init."
        )
    return _points(keys, flag)[0]


COMMANDS = {name.replace("_", "-"): _command(product) for name, product in PRODUCTS.items()}
