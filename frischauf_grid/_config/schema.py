"""The shape of a config, made from the tables of settings, and its JSON Schema."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
    create_model,
    model_validator,
)

from frischauf_grid._base.errors import FrischaufGridError, quote, suggest
from frischauf_grid._base.exports import EXPORT_KEYS
from frischauf_grid._base.map_options import MAP_SETTINGS
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.settings import EARTH_SETTINGS, SETTINGS, Setting
from frischauf_grid._base.tables import TABLES
from frischauf_grid._config.keys import (
    COMPUTE_KEYS,
    DEM_KEYS,
    FILE_KEYS,
    OBSTACLE_KEYS,
    OUTPUT_KEYS,
    POINT_KEYS,
    PRODUCTS_KEY,
    ZENITH_KEYS,
)
from frischauf_grid._config.yaml_document import fold

SHARED_SETTINGS = tuple(name for name in SETTINGS if name not in EARTH_SETTINGS)
_NONE = ("none", "no", "false", "off")
_TEXT, _NUMBER = {"type": "string"}, {"type": "number"}


class Section(BaseModel):
    """Keys in any letter case, and no unknown ones."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, given: object) -> object:
        if isinstance(given, dict):
            return {fold(key): value for key, value in given.items()}
        return {} if given is None else given


def _schema_of(setting: Setting) -> dict[str, Any]:
    word = {"enum": list(setting.choices)} if setting.choices else _TEXT
    quantity = {"type": ["number", "string"]}
    forms: dict[str, list[dict[str, Any]]] = {
        "quantity": [quantity],
        "word": [word],
        "words": [{"type": "array", "items": word, "minItems": 1}, word],
        "pair": [{"type": "array", "items": quantity, "minItems": 2, "maxItems": 2}],
        "switch": [{"type": "boolean"}],
        "text": [{"type": ["string", "number", "boolean", "array", "object"]}],
    }
    return {"anyOf": [*forms[setting.kind], {"type": "null"}]}


def _fields(settings: Iterable[Setting]) -> dict[str, Any]:
    def field(setting: Setting) -> Any:
        checked = Annotated[  # type: ignore[valid-type]
            Any, PlainValidator(setting.parse), WithJsonSchema(_schema_of(setting))
        ]
        return checked, Field(setting.default, description=setting.help)

    return {setting.name: field(setting) for setting in settings}


def _section(name: str, settings: Iterable[Setting], **others: Any) -> type[Section]:
    title = name.title().replace("_", "")
    return create_model(title, __base__=Section, **others, **_fields(settings))


def _key(
    annotation: Any, help: str, widen: Callable[[object], object] | None = None, typed: Any = None
) -> Any:
    """A key that holds other keys. `widen` turns its short forms, `typed`, into the full one."""
    if widen is not None:
        annotation = Annotated[annotation, BeforeValidator(widen, json_schema_input_type=typed)]
    return annotation, Field(None, description=help)


def _as_dem(given: object) -> object:
    return given if isinstance(given, dict) else {"source": given}


def _as_obstacles(given: object) -> object:
    is_none = given is None or (isinstance(given, str) and fold(given) in _NONE)
    return None if is_none else _as_dem(given)


def _as_points(given: object) -> object:
    items = given if isinstance(given, list) else [] if given is None else [given]
    return [{"path": item} if isinstance(item, str) else item for item in items]


def _as_maps(given: object) -> object:
    """None stands for the automatic maps, and a bare name for the map of that variable."""
    word = fold(given) if isinstance(given, str) else given
    if word in (None, "auto", "yes", "true", "on"):
        return None
    if isinstance(word, str) and word not in _NONE:
        raise FrischaufGridError(
            f"maps {quote(given)} is unknown. {suggest(given, ('auto', 'none'))} "
            "Or list the maps, such as [{variable: correction_a}]."
        )
    items = [] if word in _NONE else given if isinstance(given, list) else [given]
    return [{"variable": item} if isinstance(item, str) else item for item in items]


def _as_exports(given: object) -> object:
    items = given if isinstance(given, list) else [] if given is None else [given]
    return [{"format": item} if isinstance(item, str) else item for item in items]


def _as_zenith_distances(given: object) -> object:
    return given if isinstance(given, dict) else {"observations": given}


def _as_output(given: object) -> object:
    return {"directory": given} if isinstance(given, str) else given


def _as_variants(given: object) -> object:
    if not isinstance(given, dict | None):
        raise FrischaufGridError(
            "variants must be names, each with the keys that it changes. "
            "Try {bessel: {earth: {ellipsoid: bessel}}, near: {max_distance: 10 km}}."
        )
    return given or {}


_Dem: Any = _section("dem", DEM_KEYS.values())
_Obstacles: Any = _section("obstacles", OBSTACLE_KEYS.values())
_Point: Any = _section("point", (POINT_KEYS | FILE_KEYS).values())
_Map: Any = _section("map", MAP_SETTINGS.values())
_Export: Any = _section("export", EXPORT_KEYS.values())
_ZenithDistances: Any = _section("zenith_distances", ZENITH_KEYS.values())
_Output: Any = _section(
    "output",
    OUTPUT_KEYS.values(),
    exports=_key(
        list[_Export], "Files for other programs.", _as_exports, str | _Export | list[_Export | str]
    ),
)
_Compute: Any = _section("compute", COMPUTE_KEYS.values())
_Earth: Any = _section("earth", (SETTINGS[name] for name in EARTH_SETTINGS))
_PRODUCTS = {
    name: _section(name, (SETTINGS[key] for key in product.settings))
    for name, product in PRODUCTS.items()
} | {name: _section(name, table.settings) for name, table in TABLES.items()}
_POINTS: Any = str | _Point | list[_Point | str]
_AutoOrNone = Annotated[str, WithJsonSchema({"enum": ["auto", "none"]})]

_VARIABLE_PART = {
    "earth": _key(_Earth, "The ellipsoid, refraction, arc and geoid."),
    "obstacles": _key(
        _Obstacles | None,
        f"{OBSTACLE_KEYS['source'].help} Or none.",
        _as_obstacles,
        str | list[str] | _Obstacles | None,
    ),
    "targets": _key(list[_Point], "What sights aim at, given like observers.", _as_points, _POINTS),
    "maps": _key(
        list[_Map] | None,
        "auto, none, or a list of figures.",
        _as_maps,
        _AutoOrNone | _Map | list[_Map | str],
    ),
    **{
        product: _key(model, f"The settings of {product} alone.")
        for product, model in _PRODUCTS.items()
    },
}
_VARIABLE_SETTINGS = (PRODUCTS_KEY, *(SETTINGS[name] for name in SHARED_SETTINGS))
_Variant: Any = _section("variant", _VARIABLE_SETTINGS, **_VARIABLE_PART)
Config = _section(
    "config",
    _VARIABLE_SETTINGS,
    dem=_key(_Dem, DEM_KEYS["source"].help, _as_dem, str | list[str] | _Dem),
    observers=_key(list[_Point], "A list of points, or a file of them.", _as_points, _POINTS),
    **_VARIABLE_PART,
    variants=_key(
        dict[str, _Variant],
        "Named changes to the settings. Each is run for every observer.",
        _as_variants,
        dict[str, _Variant | None],
    ),
    zenith_distances=_key(
        _ZenithDistances,
        "Measured sights between the observers, to reduce to height differences. Needs no dem.",
        _as_zenith_distances,
        str | _ZenithDistances,
    ),
    output=_key(_Output, "Where and how results are written.", _as_output, str | _Output),
    compute=_key(_Compute, "Who does the work."),
)
# The model of each key that holds other keys.
SECTIONS: Mapping[str, type[Section]] = {
    "earth": _Earth,
    "output": _Output,
    "exports": _Export,
    "compute": _Compute,
    "dem": _Dem,
    "obstacles": _Obstacles,
    "observers": _Point,
    "targets": _Point,
    "maps": _Map,
    "variants": _Variant,
    "zenith_distances": _ZenithDistances,
    **_PRODUCTS,
}
REQUIRED = ("dem", "observers")


def json_schema() -> dict[str, Any]:
    """What editors complete and check a config with."""
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **Config.model_json_schema(),
        "title": "frischauf-grid config",
        "required": ["observers"],
        "anyOf": [{"required": ["dem"]}, {"required": ["zenith_distances"]}],
    }
