import os
import shutil
from pathlib import Path

import pytest

from scenarios import write_report
from scenarios.reports.pages import experiments
from scenarios.reports.pages.embedding import Picture
from scenarios.reports.pages.runs import run_page

NAMES = ("chromium", "chromium-browser", "google-chrome")
BLANK = Picture("", 'data:image/svg+xml,<svg xmlns="http://www.w3.org/2000/svg" width="960"/>')


@pytest.fixture(scope="module")
def window():
    """Tests share a window, since opening one takes as long as loading a page."""
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if not path:
        give_up = pytest.fail if os.environ.get("COFLOWLAB_NEEDS_BROWSER") else pytest.skip
        give_up(f"needs a browser on the PATH: {', '.join(NAMES)}")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        context = playwright.chromium.launch(executable_path=path).new_context(offline=True)
        context.set_default_timeout(20_000)
        context.new_page()  # keeps it open
        yield context


@pytest.fixture
def opened(window, monkeypatch):
    """Opens a report. The test fails if the page complains, shows a dialog or asks for anything."""
    for module in (run_page, experiments):  # drawing has tests of its own
        monkeypatch.setattr(module, "picture", lambda *_: BLANK)
    faults = []

    def open_report(source, address="", width=1400, **span):
        path = Path("report.html").resolve()
        write_report(source, path, overwrite=True, **span)
        page = window.new_page()
        page.set_viewport_size({"width": width, "height": 1500})
        page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog), dialog.dismiss()))
        own = path.as_uri(), "data:"
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked))
        page.goto(path.as_uri() + address)
        page.wait_for_selector("#status", state="hidden")
        return page

    yield open_report
    for page in window.pages[1:]:
        page.close()
    assert not faults
