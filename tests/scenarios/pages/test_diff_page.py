from urllib.parse import urlencode

import attrs
from playwright.sync_api import expect

from policies import FAIR, FIFO
from scenarios import diff
from simcore import Coflow, Job, Workload, simulate
from simcore.printing.text import printable
from tests.samples import HOSTILE_IDS
from tests.scenarios.diagnosis.test_diff import TWO, runs
from tests.scenarios.pages.test_in_a_browser import cells, colour, point, state, tooltip
from topology import Fabric

BLUE, ORANGE = "#0072b2", "#e69f00"


def test_two_timelines_share_their_axis_and_their_selection(opened):
    page = opened(diff(*runs(TWO, Fabric(2), "sebf", "fifo")))
    assert state(page) == {"coflow": "b"}  # it lost most
    assert cells(page, "#details .parts")[1] == ["blocked by a on input 0", "0", "2", "+2"]
    assert cells(page, "#coflows") == [
        ["b", "3", "1", "3", "+2", "+6"],
        ["a", "1", "5", "4", "-1", "-1"],
    ]
    # At time 2.5, a waits in A and is sent in B.
    assert [colour(page, f"#timeline-{run}", 0.5, 20) for run in "ab"] == [ORANGE, BLUE]
    page.mouse.click(*point(page, "#timeline-b", 0.5, 20))
    expect(page.locator("#details h2")).to_have_text("Coflow a")
    assert tooltip(page, "#timeline-a", 0.5, 20)[2].startswith("CCT 5")
    page.locator("#to-first").click()
    assert state(page) == {"coflow": "a", "from": "1.875", "to": "2.125"}
    assert [colour(page, "#timeline-a", across, 20) for across in (0.3, 0.7)] == [BLUE, ORANGE]
    page.get_by_role("link", name="blocked by b on input 0").click()
    expect(page.locator("#details h2")).to_have_text("Coflow b")


def test_hostile_ids_stay_text(opened):
    ids = [*HOSTILE_IDS, "</script><img src=x onerror=alert(1)>", "__proto__"]
    coflows = [Coflow(id, [(0, 0, size)], job=id) for size, id in enumerate(ids[::-1], 1)]
    workload = Workload(coflows, map(Job, ids))
    policies = attrs.evolve(FIFO, name=ids[-2]), attrs.evolve(FAIR, name=ids[0])
    found = diff(*(simulate(workload, Fabric(1), policy) for policy in policies))
    page = opened(found, "#" + urlencode({"job": ids[-2]}))
    expect(page.locator("h1")).to_have_text(f"From {ids[-2]} to {ids[0]}")
    expect(page.locator("#details h2")).to_have_text(f"Job {ids[-2]}")
    for table in ("#jobs", "#coflows"):
        assert {row[0] for row in cells(page, table)} == set(map(printable, ids))
    link = page.get_by_role("link", name="blocked by job").first
    blocker = link.text_content().removeprefix("blocked by job ")
    link.click()
    expect(page.locator("#details h2")).to_have_text(f"Job {blocker}")
    assert page.locator("body img").count() == 0


def test_runs_without_logs_have_timelines_too(opened):
    page = opened(diff(*runs(TWO, Fabric(2), "sebf", "fifo", log=False)), "#coflow=a", width=500)
    expect(page.locator("#details")).to_contain_text("needs both runs' full logs")
    assert page.evaluate("document.documentElement.scrollWidth") <= 500
