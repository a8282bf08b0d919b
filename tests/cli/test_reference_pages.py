"""The manual names every key, command and flag, and no others."""

import re
from pathlib import Path

import typer

from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.tables import TABLES
from frischauf_grid._cli.app import app
from frischauf_grid._config.schema import SECTIONS, Config

DOCS = Path(__file__).parents[2] / "docs"
COMMANDS = typer.main.get_command(app).commands


def table(page, heading):
    """The cells of each row of the first table under a heading."""
    section = (DOCS / page).read_text("utf-8").partition(f"# {heading}\n")[2]
    rows = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].splitlines()[2:]
    return [row.strip("|").split("|") for row in rows]


def names(cell):
    return re.findall(r"`([\w-]+)[^`]*`", cell)


def keys(heading):
    return {name for row in table("config.md", heading) for name in names(row[0])}


def test_the_tables_of_keys():
    for section in ("dem", "observers", "obstacles", "earth", "output", "exports", "compute"):
        assert keys(f"`{section}`") == set(SECTIONS[section].model_fields), section
    headings = ("Top-level keys", "Settings", "Products", "Tables")
    assert {key for heading in headings for key in keys(heading)} == set(Config.model_fields)


def test_the_settings_of_each_product():
    rows = table("config.md", "Products")
    declared = {name: product.settings for name, product in PRODUCTS.items()}
    assert {names(row[0])[0]: tuple(names(row[1])) for row in rows} == declared


def test_the_sources_and_settings_of_each_table():
    assert [list(map(names, row)) for row in table("config.md", "Tables")] == [
        [[each.name], list(each.made_from), [setting.name for setting in each.settings]]
        for each in TABLES.values()
    ]


def test_the_table_of_commands():
    assert [names(row[0])[0] for row in table("command-line.md", "Commands")] == list(COMMANDS)


def test_the_table_of_flags():
    """The options of figures are listed with the maps."""
    listed = {name for row in table("command-line.md", "Flags") for name in names(row[1])}
    offered = {
        flag
        for name, command in COMMANDS.items()
        for parameter in command.params
        for flag in parameter.opts
        if name != "map" and flag.startswith("-") and not flag.startswith("--map-")
    }
    assert listed == offered
