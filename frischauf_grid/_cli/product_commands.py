"""The commands that make one product from flags, with no config."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frischauf_grid._base.coordinates import split_position
from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.figures import FIGURE_OPTIONS, MAP_SETTINGS
from frischauf_grid._base.settings import EARTH_SETTINGS, PRODUCT_SETTINGS, SETTINGS, Setting
from frischauf_grid._batch.study import Compute, Output, Study, Variant
from frischauf_grid._cli.commands import COMPUTE, DEM, DryRun, Force, Sources, picture_format
from frischauf_grid._cli.flags import Flags, with_flags
from frischauf_grid._config.keys import FILE_KEYS, OUTPUT_KEYS, POINT_KEYS

if TYPE_CHECKING:
    from frischauf_grid._geodesy.observer import Observer


@dataclass(frozen=True)
class _Product:
    """What a command says of itself, the figures that its `--map` can draw, and its endings."""

    purpose: str
    figures: tuple[str, ...] = ("map",)
    endings: str = ".nc, .zarr or .tif"
    of_several: bool = False


_TABLE = ".nc, .zarr or .csv"
_PRODUCTS = {
    "angles": _Product("Elevation angle, azimuth and range to every cell."),
    "flattening": _Product("Where a sphere is wrong, and by how much.", ("sheet", "map", "budget")),
    "viewshed": _Product("Which cells an observer sees."),
    "horizon": _Product("The skyline round an observer.", ("panorama",), _TABLE),
    "sightline": _Product(
        "The line of sight to a target, and what blocks it.", ("profile",), _TABLE
    ),
    "intervisibility": _Product("Who sees whom among several points.", (), _TABLE, of_several=True),
    "cumulative_viewshed": _Product("How many observers see each cell.", of_several=True),
}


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
_OBSERVERS = Flags(
    "Observers, from a file or one by one",
    [
        *FILE_KEYS.values(),
        _position("observer", f"Give it once for each point. {_EXAMPLE}"),
        *_point_keys("crs", "height", "snap"),
    ],
    renamed={"crs": "observer_crs", "path": "observers"},
)
_TARGET = Flags(
    "Target",
    [_position("target", "Required. Written like --observer."), *_OWN_KEYS],
    prefix="target_",
    renamed={"target": "target"},
)
_EARTH = Flags("Earth", [SETTINGS[name] for name in EARTH_SETTINGS])
_MAP_FILE = Setting(
    "map", None, lambda path, _: Path(path), "text", "Also draw the result: .png, .pdf or .svg."
)


def _map_flags(figures: tuple[str, ...]) -> Flags:
    names = {option for figure in figures for option in FIGURE_OPTIONS[figure]}
    names |= {"figure"} if len(figures) > 1 else set()
    options = [setting for setting in MAP_SETTINGS.values() if setting.name in names]
    return Flags("Map", [_MAP_FILE, *options] if figures else [], "map_", {"map": "map"})


def _command(name: str, product: _Product) -> Callable[..., None]:
    stored = ("dtype", "compression", *(["variables"] if "map" in product.figures else []))
    settings = [SETTINGS[key] for key in PRODUCT_SETTINGS[name]]
    if name == "sightline":  # its --target-height is the height of the one target
        settings.remove(SETTINGS["target_height"])
    tables = {
        "observer": _OBSERVERS if product.of_several else _OBSERVER,
        **({"target": _TARGET} if name == "sightline" else {}),
        "settings": Flags("Analysis", settings),
        "earth": _EARTH,
        "dem": DEM,
        "output": Flags("Storage", [OUTPUT_KEYS[key] for key in stored]),
        "compute": COMPUTE,
        "map": _map_flags(product.figures),
    }
    file = typer.Option("--output", "-o", metavar="FILE", help=f"The result: {product.endings}.")

    @with_flags(*tables.values())
    def command(
        dem: Sources,
        output: Annotated[Path, file],
        force: Force = False,
        dry_run: DryRun = False,
        **flags: Any,
    ) -> None:
        keys = {part: table.parse(flags) for part, table in tables.items()}
        study = _study(name, dem, output, keys)

        from frischauf_grid._cli.working import work

        work([study], force=force, dry_run=dry_run)

    command.__doc__ = product.purpose
    return command


def _study(product: str, dem: list[str], file: Path, keys: dict[str, dict[str, Any]]) -> Study:
    from frischauf_grid._config import resolving
    from frischauf_grid._geodesy.earth import Earth
    from frischauf_grid._points.read_observers import read_located

    who, inputs = keys["observer"], []
    if not _PRODUCTS[product].of_several:
        located = [(_only_point(who, "observer"), "")]
    elif ("path" in who) == ("observer" in who):
        raise FrischaufGridError("Give either --observers FILE, or --observer for each point.")
    elif "path" in who:
        inputs.append(Path(who["path"]))
        located = read_located(inputs[0], **resolving.file_options(who))
    else:
        located = [(point, "") for point in _points(who, "observer")]
    targets: tuple[Observer, ...] = ()
    if "target" in keys:
        targets = (_only_point(keys["target"] | {"crs": who.get("crs")}, "target"),)
    look = dict(keys["map"])
    map_file = look.pop("map", None)
    if look and map_file is None:
        raise FrischaufGridError(f"--map-{next(iter(look))} needs a picture. Add --map FILE.")
    inputs += [Path(path) for path in (*look.get("layers", ()), look.get("peaks")) if path]
    maps: Any = ()
    if map_file is not None:
        fitting = (
            each for each in _PRODUCTS[product].figures if set(look) <= set(FIGURE_OPTIONS[each])
        )
        implied = {"figure": next(fitting, None), "format": picture_format(map_file)}
        entry = resolving.with_peaks(implied | look)
        maps = (entry,) if look else "auto"
    products = {product: resolving.product_settings(product, keys["settings"])}
    return Study(
        dem=resolving.dem_arguments(keys["dem"] | {"source": dem}),
        observers=tuple(observer for observer, _ in located),
        variants=(Variant(None, Earth(**keys["earth"]), products, maps, targets),),
        output=Output(file=file, map_file=map_file, **keys["output"]),
        compute=Compute(**keys["compute"]),
        observer_origins=tuple(where for _, where in located),
        inputs=tuple(path.absolute() for path in inputs),
    )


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


COMMANDS = {name.replace("_", "-"): _command(name, product) for name, product in _PRODUCTS.items()}
