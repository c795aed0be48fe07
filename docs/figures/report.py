"""Redraw report.png: the top of the fault report for an example. Needs Chromium."""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from twinline.host.cli import main

HERE = Path(__file__).parent
EXAMPLE = HERE.parents[1] / "examples" / "labelled"
WIDTH = 1300

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    report = Path(folder, "report.html")
    replay = ["replay", EXAMPLE / "earth-fault.cfg", "--settings", EXAMPLE / "relay.toml", "--engine", "model"]
    if status := main([*map(str, replay), "--report", str(report)]):
        sys.exit(status)
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": WIDTH, "height": 1000})
    page.goto(report.as_uri())
    page.wait_for_selector("#cursor[data-drawn]")
    height = page.evaluate("document.getElementById('readings').getBoundingClientRect().bottom + 8")
    page.screenshot(path=HERE / "report.png", full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": height})
