"""report.html, as a parser and as a browser see it."""

import html
import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest
from PIL import Image

import frischauf_grid as fg
from frischauf_grid._batch.outcome import Outcome
from frischauf_grid._batch.report import write_report
from frischauf_grid._batch.study import Study, Variant

NAMES = ["<b>bold</b>", '"><img src=x onerror=alert(1)>', "{{ 7 * 7 }} & Großglockner", "W" * 300]
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
# The report allows no script, so a page round it does the measuring.
PROBE = """<iframe src="report.html" style="width: %dpx; height: 900px; border: 0"></iframe>
<script>onload = () => {
  const page = frames[0].document;
  document.body.textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map(image => image.naturalWidth),
    names: [...page.querySelectorAll("summary bdi")].map(name => name.textContent),
  });
};</script>"""


def report(directory, names, source="/private/folder/alps.tif"):
    observers = tuple(fg.Observer(47, 10, name=name) for name in names)
    budget = {
        "mode": "a",
        "near": 0,
        "far": 1e4,
        "max_correction": 149.6,
        "share_over_tolerance": 1,
    }
    outcomes = []
    for i, observer in enumerate(observers[1:]):
        picture, data = directory / f"ß #{i}%20_sheet.png", directory / f"{i}.nc"
        Image.new("RGB", (1900, 20)).save(picture)
        data.write_text("data")
        figures = {"max_correction_a_arcsec": 149.6, "visible_share": float("nan")}
        outcomes.append(
            Outcome(str(i), "done", directory, observer, files=(data,), maps=(picture,),
                    statistics=figures, budget=(budget,), verdict="ρ = a is off.",
                    warnings=("<i>",))
        )  # fmt: skip
    outcomes.append(Outcome("x", "failed", directory, observers[0], reason="<script>full disk"))
    variant = Variant(None, fg.Earth(refraction=0.13), {"flattening": {"max_distance": 2e5}})
    study = Study({"source": source}, observers, (variant,), origin="alps.yaml")
    return write_report(directory, [study], outcomes).read_text("utf-8")


def test_it_has_the_findings_the_failure_and_the_settings(tmp_path):
    page = report(tmp_path, NAMES)
    for expected in ("ρ = a is off.", "150″", "&lt;script&gt;full disk", "0.13", "200\u00a0km"):
        assert expected in page
    assert not re.search(r"<script|<b>bold|<i>|<img src=x|nan\b", page)


def test_every_link_leads_to_a_file_or_a_part_of_the_page(tmp_path):
    page = report(tmp_path, NAMES)
    links = {html.unescape(link) for link in re.findall(r'(?:href|src)="([^"]*)"', page)}
    assert len(links) > 10
    for link in links - {"data:,"}:
        assert (
            f'id="{link[1:]}"' in page if link[0] == "#" else (tmp_path / unquote(link)).is_file()
        )


@pytest.mark.parametrize(
    "source", ["/private/alps.tif", "http://me:private@127.0.0.1/alps.tif?private"]
)
def test_folders_and_passwords_are_not_handed_on(source, tmp_path):
    page = report(tmp_path, NAMES, source)
    assert "alps.tif" in page
    assert "private" not in page and str(tmp_path) not in page


def test_many_jobs_are_folded_and_load_no_picture_at_first(tmp_path):
    page = report(tmp_path, [f"Mast {i}" for i in range(501)])
    assert page.count('loading="lazy"') == page.count("<img") == 500
    assert "<details open" not in page
    assert len(page) < 1e6


@pytest.mark.skipif(BROWSER is None, reason="no Chromium")
@pytest.mark.parametrize("width", [1400, 340])
def test_in_a_browser(width, tmp_path):
    report(tmp_path, NAMES)
    (tmp_path / "probe.html").write_text(PROBE % width)
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom
        --disable-background-networking --disable-component-update --allow-file-access-from-files"""
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={tmp_path / 'profile'}"
    command = [BROWSER, *flags.split(), *as_root, profile, (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen == {"overflow": 0, "images": [1900] * 3, "names": [*NAMES[1:], NAMES[0]]}
