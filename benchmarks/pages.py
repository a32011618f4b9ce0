"""The HTML page of a long run: writing it, and opening it."""

import importlib.util
import shutil
from pathlib import Path

from benchmarks.measuring import COMMAND, Bench, best, process, report, report_ratio, timer

_FIVE_JOBS = "cluster:training:data=2:tensor=2:pipeline=2:iterations=91,ports=40"
_FABRICS = {"one switch": (), "racks at 4:1": ("--rack-size", 8, "--oversubscription", 4)}
_BROWSERS = ("chromium", "chromium-browser", "google-chrome")


def long_jobs(bench: Bench) -> None:
    """The page of five training jobs with 40,040 steps in all: undisturbed, and contending."""
    saved = bench.scratch / "long-jobs"
    browser = next(filter(None, map(shutil.which, _BROWSERS)), None)
    for name, fabric in _FABRICS.items():
        saving, paging = best(
            process(COMMAND, "run", _FIVE_JOBS, *fabric, "--out", saved, "--overwrite"),
            process(COMMAND, "report", saved),
            rounds=7,
        )
        report_ratio(f"{name}: report / the run with --out", paging, saving, most=1)
        if browser and importlib.util.find_spec("playwright"):
            seconds = _opening(saved / "report.html", browser)
            report(f"{name}: seconds until the page is usable", seconds, most=3)


def _opening(page: Path, executable: str) -> float:
    """From asking for the page until its charts are drawn, in a browser that is running."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)

        def in_a_new_tab() -> float:
            with browser.new_page(viewport={"width": 1400, "height": 1000}) as tab:

                def load() -> None:
                    tab.goto(page.resolve().as_uri())
                    tab.wait_for_function("() => document.getElementById('status').hidden")

                return timer(load)()

        return best(in_a_new_tab, rounds=3)[0]
