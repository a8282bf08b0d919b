"""The examples of the README and the manual run, and their links lead somewhere."""

import re
import shlex
import textwrap
import warnings
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import pytest

from frischauf_grid import FrischaufGridWarning
from frischauf_grid._cli import main
from frischauf_grid._config.loading import load_studies
from tests.terrain.mirror import Mirror
from tests.terrain.servers import serving

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^( *<!-- ((?P<left_out>not run)|warns: (?P<warning>[^\n]*?)) -->\s*\n)?"
    r" *```(?P<language>\w*)\n(?P<code>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)
LINK = re.compile(r'\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)"|^\[[^]]+\]: +(\S+)', re.MULTILINE)
RUN_LANGUAGES = ("python", "yaml", "sh")


def examples(page):
    """The language, code and warning of each block to run. Blank lines keep the line numbers."""
    text = page.read_text("utf-8")
    return [
        (
            block["language"],
            "\n" * text.count("\n", 0, block.start("code")) + textwrap.dedent(block["code"]),
            block["warning"],
        )
        for block in BLOCK.finditer(text)
        if block["language"] in RUN_LANGUAGES and not block["left_out"]
    ]


def check_config(code):
    """A config whose first line is a comment with a file's name is left there for later blocks."""
    named = re.match(r"\s*# *([\w-]+\.yaml)\b", code)
    path = Path(named[1] if named else "example.yaml")
    path.write_text(code, "utf-8")
    assert load_studies([path])


def run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        if not line.startswith("frischauf-grid "):
            continue
        words = shlex.split(line.partition(" > ")[0], comments=True)[1:]
        configs = [word for word in words if word.startswith("configs/")]
        assert all((ROOT / config).is_file() for config in configs), line
        if configs or words == ["demo"]:  # tests/cli runs these
            continue
        with pytest.raises(SystemExit) as ended:
            main(words)
        assert ended.value.code == 0, line


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def local_links(page):
    """The file and the anchor of each link that stays in the project."""
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    links = [urlsplit("".join(groups)) for groups in LINK.findall(text)]
    return [
        ((page.parent / unquote(link.path)).resolve() if link.path else page, link.fragment)
        for link in links
        if not link.scheme
    ]


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run_with_no_warning_but_those_named(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code, expected in examples(page):
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", FrischaufGridWarning)
            if language == "python":
                exec(compile(code, str(page), "exec"), namespace)
            elif language == "yaml":
                check_config(code)
            else:
                run_commands(code)
        printed = re.findall(r"^Warning.*", capsys.readouterr().err, re.MULTILINE)
        given = printed + [str(each.message) for each in raised]
        if expected:
            assert given and all(expected in each for each in given), (given, code.strip())
        else:
            assert given == [], code.strip()
    plt.close("all")


def test_the_first_study_starts_from_a_position_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = BLOCK.search((ROOT / "docs/first-study.md").read_text("utf-8"))
    with serving(tmp_path) as server:
        mirror = Mirror(server)
        mirror.add([(south, west) for south in (46, 47, 48) for west in (7, 8, 9, 10)])
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("FRISCHAUF_COPERNICUS_URL", mirror.url)
        monkeypatch.setenv("FRISCHAUF_CACHE", str(tmp_path / "cache"))
        run_commands(first["code"])
    assert len(set(mirror.fetched)) == 6
    assert {path.name for path in tmp_path.glob("saentis.*")} >= {"saentis.tif", "saentis.png"}


def test_no_example_escapes_under_another_name_for_its_language():
    found = {
        (page.name, block["language"])
        for page in PAGES
        for block in BLOCK.finditer(page.read_text("utf-8"))
    }
    aliases = ("py", "pycon", "python3", "yml", "bash", "shell", "console")
    assert {(name, language) for name, language in found if language in aliases} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_images_exist(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in local_links(page)
        if not path.exists() or (anchor and unquote(anchor) not in anchors(path))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    linked = {path for path, _ in local_links(README)}
    assert {page.name for page in PAGES if page.resolve() not in linked} == {
        "README.md",
        "index.md",
    }
