"""The report: what it says first, what it holds, and how a browser lays it out."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from models import WALL, held, write

import femegm as fe

HOSTILE = "<script>document.title='hit'</script>$\\frac$ 温"
WITH_OUTPUT = WALL.replace('"400 K"', '"260.33 degF"') + '[outputs]\nU = "heat.boundaries.left / (1 m^2 * 100 K)"\n'

# Run in a page that holds the report, since the report itself allows no script.
MEASURE = """
const page = document.querySelector("iframe").contentDocument, broken = [];
const texts = page.createTreeWalker(page.body, NodeFilter.SHOW_TEXT);
while (texts.nextNode())
  for (const found of texts.currentNode.data.matchAll(/-?\\d[\\d.]*(e[-+]\\d+)?/g)) {
    const range = page.createRange();
    range.setStart(texts.currentNode, found.index);
    range.setEnd(texts.currentNode, found.index + found[0].length);
    if (new Set([...range.getClientRects()].map(box => box.top)).size > 1) broken.push(found[0]);
  }
const wide = [...page.querySelectorAll("html, .table, .tiles div")].filter(box => box.scrollWidth > box.clientWidth);
const pictures = [...page.images].filter(image => image.naturalWidth).length;
document.body.textContent = JSON.stringify({broken, wide: wide.map(box => box.innerText), pictures, title: page.title});
"""


def words_of(file):
    page = re.sub(r"<style>.*?</style>", "", Path(file).read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_it_leads_with_outputs_and_heat_and_echoes_the_inputs(cli):
    assert cli("solve", write("wall.toml", WITH_OUTPUT), "--set", "L=200 mm", "--report", "r.html").status == 0
    words = words_of("r.html")
    order = ["U 10 W/(m² K)", "Heat in through left 1000 W", "Entropy generated", "Cooling schedule", "260.33 degF"]
    assert [words.index(each) for each in order] == sorted(words.index(each) for each in order)
    assert "Hottest 260.33 °F on left" in words
    assert "--set 'L=200 mm'" in words and fe.__version__ in words
    assert "History" not in words


def test_a_run_has_its_history_in_hours():
    slab = fe.Problem(fe.slab(0.1), fe.Material(1, density=1000, specific_heat=1000, source=1000), {})
    fe.solve_transient(slab, initial=300, end="10 h").report("r.html")
    words = words_of("r.html")
    assert "t = 10 h 336 " in words and "built in Python" in words
    assert "Cooling schedule" not in words


def test_a_saved_result_gives_the_same_report(cli):
    cli("solve", write("wall.toml", WITH_OUTPUT), "--report", "solved.html", "--output", "wall.femegm")
    Path("wall.toml").unlink()
    assert cli("show", "wall.femegm", "--report", "shown.html").status == 0
    assert words_of("shown.html") == words_of("solved.html")


def test_a_body_at_rest_has_a_report():
    fe.analyze(held(fe.slab(1), fe.Material(1), left=300, right=300)).report("r.html", units="us")
    assert "Hottest 80.33 °F" in words_of("r.html") and "Cooling schedule" not in words_of("r.html")


@pytest.mark.parametrize("width", [360, 660])  # A phone, and the text of an A4 page
def test_in_a_browser_it_fits_and_breaks_no_number(cli, tmp_path, width):
    case = f"title = '''{HOSTILE}'''\n" + WITH_OUTPUT.replace(
        "= 2\n", '= "2e-05 * (1 + 1.234567e-04 * (T - 293.15))"\n'
    )
    case += f"[probes]\n{json.dumps(HOSTILE)} = [0.05, 0.001]\n"
    assert cli("solve", write("wall.toml", case), "--report", "r.html").status == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<script" not in page and "://" not in page
    if not (browser := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    frame = f'<iframe width={width} srcdoc="{html.escape(page)}" onload="measure()"></iframe>'
    write("frame.html", f"<meta charset=utf-8><script>function measure() {{{MEASURE}}}</script>{frame}")
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update"
    command = [browser, *flags.split(), "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shown = subprocess.run(
        [*command, "--dump-dom", (tmp_path / "frame.html").as_uri()], capture_output=True, timeout=120
    )
    measured = json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown.stdout.decode(), re.DOTALL)[1]))
    assert measured.pop("pictures") == page.count("<img") > 2
    assert measured == {"broken": [], "wide": [], "title": HOSTILE}
