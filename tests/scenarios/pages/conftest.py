import os
import shutil
from pathlib import Path

import pytest

from scenarios import write_report
from scenarios.reports.pages import report
from scenarios.reports.pages.embedding import Picture

NAMES = ("chromium", "chromium-browser", "google-chrome")
BLANK = Picture("", 'data:image/svg+xml,<svg xmlns="http://www.w3.org/2000/svg" width="960"/>')


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if not path:
        give_up = pytest.fail if os.environ.get("COFLOWLAB_NEEDS_BROWSER") else pytest.skip
        give_up(f"needs a browser on the PATH: {', '.join(NAMES)}")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser, monkeypatch):
    """Opens a report. The test fails if the page complains, shows a dialog or asks for anything."""
    monkeypatch.setattr(report, "picture", lambda *_: BLANK)  # drawing has tests of its own
    context, faults = browser.new_context(offline=True), []
    context.set_default_timeout(20_000)

    def open_report(source, address="", width=1400, **window):
        path = Path("report.html").resolve()
        write_report(source, path, overwrite=True, **window)
        page = context.new_page()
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
    context.close()
    assert not faults
