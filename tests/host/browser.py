"""Opens the project's pages in a real Chromium, offline."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

PATIENCE_MS = 120_000
UNDRAWN = ".figure:not([data-drawn]), #timeline:not([data-drawn]), #cursor:not([data-drawn])"


@contextmanager
def chromium():
    """The system's Chromium or Chrome, or else playwright's own. Skips the test if there is none."""
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome", playwright.chromium.executable_path)
        program = next(filter(None, map(shutil.which, names)), None)
        if program is None:
            pytest.skip("no Chromium: install the system's, or run `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path: Path, width=1240):
    """The page once its plots are drawn. It fails on any error, dialog or request for another resource."""
    context = browser.new_context(offline=True, viewport={"width": width, "height": 1000})
    page, troubles = context.new_page(), []
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith((path.as_uri(), "data:")) or troubles.append(request.url))
    try:
        page.goto(path.as_uri(), timeout=PATIENCE_MS)
        page.locator(UNDRAWN).first.wait_for(state="detached", timeout=PATIENCE_MS)
        yield page
    finally:
        context.close()
    assert not troubles


def drawn(page, name):
    """The points of one curve of a fault report's timeline, with NaN at its gaps."""
    script = "name => { const {x, y} = timeline.data.find(trace => trace.name == name); return [x, y] }"
    return np.array(page.evaluate(script, name), float)
