"""What is public is promised for ever, so it is listed in public_interface.txt."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import pytest
import typer
import xarray as xr

import frischauf_grid as fg
from frischauf_grid._base.map_options import MAP_SETTINGS
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.settings import EARTH_SETTINGS, SETTINGS
from frischauf_grid._base.variables import VARIABLES
from frischauf_grid._cli.app import app
from frischauf_grid._config.schema import SECTIONS, Config

STORED = Path(__file__).with_name("public_interface.txt")


def public(names):
    return [name for name in names if not name.startswith("_")]


def function_lines(name, function):
    """A line for each argument, so that a new one leaves the promises about the others alone."""
    yield f"python {name}()"
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name.startswith("_"):
            continue
        kind = argument.kind.description
        if argument.kind <= argument.POSITIONAL_OR_KEYWORD:
            kind += f" {position + 1}"
        default = "" if argument.default is argument.empty else f"={argument.default!r}"
        yield f"python {name}({argument.name}{default}) {kind}"


def python_lines(name, value):
    if inspect.ismodule(value):
        for member in sorted({*value.__all__, *public(dir(value))}):
            yield from python_lines(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value) and issubclass(value, Exception):
        yield from (f"python {name} is a {base.__name__}" for base in value.__bases__)
    elif dataclasses.is_dataclass(value):
        yield from function_lines(name, value)
        fields = public(field.name for field in dataclasses.fields(value))
        yield from (f"python {name}.{field}" for field in fields)
        for member in sorted({*public(dir(value))} - {*fields}):
            yield from python_lines(f"{name}.{member}", getattr(value, member))
    elif callable(value):
        yield from function_lines(name, value)
    else:
        yield f"python {name}"


def command_lines(name, command):
    yield f"command {name}"
    positional = [each for each in command.params if each.param_type_name == "argument"]
    for position, argument in enumerate(positional):
        need = "required" if argument.required else f"= {argument.default}"
        many = "..." if argument.nargs == -1 else ""
        yield f"command {name} argument {position + 1} {argument.name}{many} {need}"
    for option in (each for each in command.params if each not in positional):
        takes = "" if option.is_flag else " VALUE..." if option.multiple else " VALUE"
        need = " required" if option.required else ""
        for flag in (*option.opts, *option.secondary_opts):
            yield f"command {name} {flag}{takes}{need}"
    for each, subcommand in getattr(command, "commands", {}).items():
        yield from command_lines(f"{name} {each}", subcommand)


def config_lines():
    for prefix, model in {"": Config, **{f"{name}.": m for name, m in SECTIONS.items()}}.items():
        for key, field in model.model_fields.items():
            default = "" if field.default is None else f" = {field.default!r}"
            yield f"config {prefix}{key}{default}"
    for setting in (*SETTINGS.values(), *MAP_SETTINGS.values()):
        yield from (f"choice {setting.name}: {choice}" for choice in setting.choices)


def variable_lines():
    for name, variable in VARIABLES.items():
        yield f"variable {name} [{variable.units}]"
        yield from (f"variable {name} {value} = {word}" for value, word in variable.flags)


def interface():
    return [
        *python_lines("fg", fg),
        *(f"accessor frischauf.{name}" for name in dir(xr.DataArray().frischauf)),
        *command_lines("frischauf-grid", typer.main.get_command(app)),
        *config_lines(),
        *variable_lines(),
    ]


def promised():
    return [line for line in STORED.read_text("utf-8").splitlines() if not line.startswith("#")]


def test_nothing_promised_has_gone_or_changed():
    gone = sorted({*promised()} - {*interface()})
    assert not gone, "Users rely on these:\n" + "\n".join(gone)


def test_nothing_is_public_by_accident():
    new = sorted({*interface()} - {*promised()})
    assert not new, f"Make these private, or add them to {STORED.name}:\n" + "\n".join(new)


@pytest.mark.parametrize(
    ("name", "settings"),
    [*((name, each.settings) for name, each in PRODUCTS.items()), ("Earth", EARTH_SETTINGS)],
)
def test_signatures_hold_the_declared_settings_and_defaults(name, settings):
    arguments = inspect.signature(getattr(fg, name)).parameters
    found = {key: argument.default for key, argument in arguments.items() if key in SETTINGS}
    declared = {key: SETTINGS[key].default for key in settings}
    if name == "flattening":  # it compares the other modes with the exact one
        declared["modes"] = tuple(mode for mode in declared["modes"] if mode != "exact")
    if name in PRODUCTS:
        declared |= PRODUCTS[name].defaults
        declared |= dict.fromkeys(PRODUCTS[name].required, inspect.Parameter.empty)
    assert found == declared


@pytest.mark.parametrize(
    "imports",
    [
        "import xarray, frischauf_grid",
        "import frischauf_grid, xarray",
        "import frischauf_grid, importlib.util as u; u.find_spec('xarray'); import xarray",
    ],
)
def test_the_accessor_is_attached_once_in_any_order_of_imports(imports):
    code = f"{imports}; print(*dir(xarray.DataArray().frischauf))"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert ran.stdout.split() == sorted(PRODUCTS), ran.stderr
    assert "AccessorRegistrationWarning" not in ran.stderr
