"""What a config or a one-observer command asks for, checked and in canonical form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from frischauf_grid._geodesy.earth import Earth
    from frischauf_grid._geodesy.observer import Observer


@dataclass(frozen=True)
class Variant:
    """One set of settings, run for every observer.

    products: each product's parsed keyword settings. "sightline" runs to each of `targets`.
    maps: "auto", or the options of each map; an empty tuple draws none.
    sets_refraction: false if refraction is off only because nothing was said of it.
    obstacles: the arguments of `open_obstacles` but the DEM.
    tables: the keyword arguments of each table that is made from the results.
    """

    name: str | None
    earth: Earth
    products: dict[str, dict[str, Any]]
    maps: Literal["auto"] | tuple[dict[str, Any], ...] = "auto"
    targets: tuple[Observer, ...] = ()
    sets_refraction: bool = True
    obstacles: dict[str, Any] | None = None
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Output:
    """Where and how results are written.

    variables: keep only these of the gridded variables.
    csv: also write horizons and sight lines as CSV.
    exports: the parsed `EXPORT_KEYS` of each file for another program.
    file, map_file: the exact paths of a one-observer command, which writes nothing else. The
        ending of `file` then decides the format, and `directory` is not used.
    """

    directory: Path = Path("out")
    format: str = "netcdf"
    dtype: str = "float32"
    compression: str = "none"
    variables: tuple[str, ...] | None = None
    csv: bool = False
    exports: Sequence[dict[str, Any]] = ()
    file: Path | None = None
    map_file: Path | None = None


@dataclass(frozen=True)
class Compute:
    """Who does the work: so many local workers, or the dask scheduler at an address."""

    workers: int | None = None
    scheduler: str | None = None


@dataclass(frozen=True)
class Study:
    """One DEM, its observers and their variants.

    dem: the arguments of `open_dem`; empty for a study of zenith distances alone.
    origin: the config's name, to put before errors; empty for a one-observer command.
    observer_origins: where each observer stands, such as "alps.yaml:4".
    inputs: the config and the files that it names, other than the DEM's. Never overwritten.
    zenith_distances: the `observations` and `modes` of `reduce_zenith_distances`.
    """

    dem: dict[str, Any]
    observers: tuple[Observer, ...]
    variants: tuple[Variant, ...]
    output: Output = field(default_factory=Output)
    compute: Compute = field(default_factory=Compute)
    origin: str = ""
    observer_origins: tuple[str, ...] = ()
    inputs: tuple[Path, ...] = ()
    zenith_distances: dict[str, Any] | None = None
