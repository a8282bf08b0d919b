"""Flags made from the tables of settings, and their values parsed by those tables."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.settings import Setting

_Command = TypeVar("_Command", bound=Callable[..., None])
_METAVARS = {"quantity": "VALUE", "word": "WORD", "words": "A,B", "pair": "FROM,TO", "text": "TEXT"}
_OWN_METAVARS = {
    **dict.fromkeys(("observer", "target"), "LAT,LON"),
    **dict.fromkeys(
        ("path", "source", "zones", "map", "base_map", "layers", "peaks", "objects"), "FILE"
    ),
    "bounds": "W,S,E,N",
    "scheduler": "ADDRESS",
    "workers": "N",
}
_REPEATED = ("observer", "target", "layers")
_MOST_CHOICES = 8


@dataclass(frozen=True)
class Flags:
    """A table of settings as flags, under one heading of `--help`.

    prefix: put before every name, as in `--map-title`.
    renamed: the flags of settings whose names are taken.
    """

    heading: str
    settings: Collection[Setting]
    prefix: str = ""
    renamed: Mapping[str, str] = field(default_factory=dict)

    def parameters(self) -> list[inspect.Parameter]:
        """What typer makes the flags from."""
        return [
            inspect.Parameter(
                self._parameter(setting),
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=self._annotation(setting),
            )
            for setting in self.settings
        ]

    def parse(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The settings whose flags were given, in canonical form."""
        parsed, mistakes = {}, []
        for setting in self.settings:
            if (value := values[self._parameter(setting)]) is not None:
                try:
                    parsed[setting.name] = setting.parser(
                        _bare(value, setting), self._flag(setting)
                    )
                except FrischaufGridError as error:
                    mistakes.append(str(error))
        if mistakes:
            raise FrischaufGridError("\n".join(mistakes))
        return parsed

    def _parameter(self, setting: Setting) -> str:
        return self.renamed.get(setting.name, self.prefix + setting.name)

    def _flag(self, setting: Setting) -> str:
        return "--" + self._parameter(setting).replace("_", "-")

    def _annotation(self, setting: Setting) -> Any:
        flag = self._flag(setting)
        kind: Any = list[str] if setting.kind == "words" or setting.name in _REPEATED else str
        if setting.kind == "switch":
            kind = bool
            flag += "" if setting.default is False else f"/--no-{flag[2:]}"
        option = typer.Option(
            flag,
            help=_help(setting),
            metavar=_OWN_METAVARS.get(setting.name, _METAVARS.get(setting.kind)),
            show_default=False,
            rich_help_panel=self.heading,
        )
        return Annotated[kind | None, option]


def with_flags(*tables: Flags) -> Callable[[_Command], _Command]:
    """Gives a command these flags, which it receives in its `**` parameter."""

    def add(command: _Command) -> _Command:
        own = inspect.signature(command).parameters.values()
        parameters = [each for each in own if each.kind is not each.VAR_KEYWORD]
        parameters += [each for table in tables for each in table.parameters()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return add


class GroupedHelp(TyperCommand):
    """Plain help with the flags under their headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            heading = getattr(parameter, "rich_help_panel", None)
            if record := parameter.get_help_record(ctx):
                plain = "Arguments" if parameter.param_type_name == "argument" else "Options"
                sections.setdefault(heading or plain, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _help(setting: Setting) -> str:
    text = setting.help
    if 0 < len(setting.choices) <= _MOST_CHOICES:
        text += f" From: {', '.join(setting.choices)}."
    if setting.default is None or setting.kind == "switch":
        return text
    if isinstance(setting.default, tuple):
        return f"{text} Default: {','.join(map(str, setting.default))}."
    return f"{text} Default: {str(setting.default).removesuffix('.0')}."


def _bare(value: Any, setting: Setting) -> Any:
    """A repeated flag as one list, and a list without the brackets that a config gives it."""
    if setting.kind == "words":
        return ",".join(each.strip("[]") for each in value)
    if isinstance(value, str) and "," in value and setting.name not in ("name", "title", "crs"):
        return value[1:-1] if value[0] + value[-1] == "[]" else value
    return value
