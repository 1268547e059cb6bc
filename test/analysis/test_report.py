"""report.html, as a real browser shows it."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import sync_nodes
from support.fleets import integrators, saved
from sync_nodes.analysis import files

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
NAME = "<img src=x onerror=document.title=1>$\\x$&"
# The page itself may run no script, so a copy without that rule reports on it.
PROBE = """<script>onload = () => { document.body.textContent = JSON.stringify({
  first: document.querySelector("p").innerText, title: document.querySelector("h1").innerText,
  headings: [...document.querySelectorAll("h2")].map(each => each.innerText),
  widths: [...document.images].map(each => each.naturalWidth),
  fetched: performance.getEntriesByType("resource").length,
  overflows: document.documentElement.scrollWidth > innerWidth}) }</script>"""


def in_a_browser(folder):
    if not (BROWSER or os.environ.get("CI")):
        pytest.skip("it needs Chromium")
    page = re.sub("<meta http-equiv[^>]*>", PROBE, (folder / "report.html").read_text())
    (alone := folder / "alone").mkdir()
    (alone / "page.html").write_text(page)
    flags = "headless disable-gpu no-first-run disable-background-networking disable-sync dump-dom"
    flags += " disable-component-update disable-quic" + " no-sandbox" * (os.geteuid() == 0)
    command = [BROWSER, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={folder}/user"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", (alone / "page.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))


def test_a_runs_report_stands_alone_begins_with_its_doubts_and_keeps_names_as_text(tmp_path):
    events = [{"time": 3, "stop": "r2"}]
    scenario = sync_nodes.load("formation_tour", {"duration": 5, "events": events})
    scenario.name = NAME
    files.save(sync_nodes.simulate(scenario), tmp_path)
    seen = in_a_browser(tmp_path)
    assert seen["title"] == NAME and seen["first"].startswith("The run is in doubt")
    assert seen["headings"] == [
        *("Errors", "Inputs and disturbances", "Stops and tasks", "Paths", "Summary", "Settings")
    ]
    assert len(seen["widths"]) == 3 and min(seen["widths"]) > 500
    assert not seen["fetched"] and not seen["overflows"]


def test_a_sweeps_report_shows_its_figure(tmp_path):
    sync_nodes.sweep(integrators(duration=1), {"network.loss": [0, 0.5]}, out=tmp_path)
    seen = in_a_browser(tmp_path)
    assert seen["first"].startswith("Of 2 runs") and seen["widths"][0] > 300


def test_runs_are_compared_and_labelled_by_what_differs(cli, tmp_path):
    file = saved(tmp_path, integrators(duration=2))
    for gain in (0, 1):
        cli("simulate", file, "--set", f"controller.internal={gain}", "--out", tmp_path / str(gain))
    assert cli("analyze", tmp_path / "0", tmp_path / "1", "--out", tmp_path / "both")[0] == 0
    page = (tmp_path / "both" / "report.html").read_text()
    assert "controller.internal=0.0: the run" in page and "controller.internal=1.0: the run" in page
