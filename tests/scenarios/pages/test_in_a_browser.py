import io
import itertools
import re
from functools import partial
from urllib.parse import parse_qsl, urlencode

import attrs
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from policies import FAIR, FDLS, FIFO
from scenarios import Comparison, compare, generators, mix
from scenarios.reports.pages.runs import explanations, link_bars, listing
from simcore import Coflow, Job, Workload, simulate
from simcore.printing.text import figure, printable
from simcore.results.delays.explainer import Explainer
from tests.samples import DATA, EXAMPLE, HOSTILE_IDS
from tests.scenarios.test_pictures_of_fabrics import FAILING
from tests.simcore.test_circuits import PASSING
from tests.simcore.test_explaining_fabrics import LONE
from topology import Fabric

LEFT, RIGHT = 150, 24  # the charts' margins
RACKED = Fabric(10, rack_size=2, oversubscription=4, latency=0.5)
OVERFLOW = """Math.max(...[...document.querySelectorAll(".scrolls")].map(
    (table) => table.scrollWidth - table.clientWidth))"""
# Without the charts, which take far longer to draw.
DETAILS = """id => {
    const run = new Run(pageData);
    const panel = element("div", {}, details(run, run.find("coflow", id)));
    const all = (selector) => [...panel.querySelectorAll(selector)];
    return [
        all("#heading")[0].textContent,
        all(".parts tr").map((row) => [...row.cells].map((cell) => cell.textContent)),
        all(".parts a, #more a").map((link) => link.hash),
    ];
}"""


@pytest.fixture
def example():
    return simulate(EXAMPLE, Fabric(2), FDLS)


def state(page):
    return dict(parse_qsl(page.evaluate("location.hash")[1:]))


def cells(page, table):
    return page.locator(f"{table} tr:has(td)").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def point(page, chart, across, down):
    """`across` is a part of the time axis, and `down` is in pixels."""
    page.locator(chart).scroll_into_view_if_needed()
    box = page.locator(chart).bounding_box()
    return box["x"] + LEFT + across * (box["width"] - LEFT - RIGHT), box["y"] + down


def tooltip(page, *place):
    x, y = point(page, *place)
    page.mouse.move(x - 1, y)
    page.mouse.move(x, y)
    expect(page.locator("#tooltip")).to_be_visible()
    return page.locator("#tooltip").text_content().split("\n")


def colour(page, *place):
    x, y = point(page, *place)
    png = page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
    return "#" + bytes((imread(io.BytesIO(png))[0, 0, :3] * 255).round().astype("uint8")).hex()


def in_words(found):
    """An explanation's heading, and the cells of its parts."""
    rows = [
        [printable(words), f"{figure(time)} {found.unit}".strip(), f"{time / (found.cct or 1):.1%}"]
        for words, time in found.parts()
    ]
    return [found.heading(), rows]


def test_search_select_follow_a_blocker_zoom_and_reload(opened, example):
    page = opened(example)
    assert [row[0] for row in cells(page, "#coflows")] == ["a", "b", "c"]  # by slowdown
    page.get_by_role("button", name="CCT").click()
    assert [row[0] for row in cells(page, "#coflows")] == ["a", "c", "b"]
    page.get_by_placeholder("Search coflows").fill("A")
    page.locator("#coflows a").click()
    assert cells(page, "#details .events")[3] == ["1", "preempt", "3", "0", "b"]
    page.get_by_role("link", name="blocked by c on output 0").click()
    expect(page.locator("#heading")).to_contain_text("Coflow c took 4")
    assert cells(page, "#details .linked") == [["b", "3"]]
    page.get_by_role("button", name="Zoom in").click()
    assert state(page) == {"coflow": "c", "from": "1.75", "to": "5.25"}
    page.reload()
    page.wait_for_selector("#status", state="hidden")
    expect(page.locator("#heading")).to_contain_text("Coflow c took 4")
    assert tooltip(page, "#gantt", 0.5, 45)[1:] == ["coflow c: 100%"]
    page.go_back()
    expect(page.locator("#heading")).to_contain_text("Coflow a took 7")


def test_the_charts_show_the_run_and_answer_the_mouse(opened, example):
    page = opened(example)
    assert [colour(page, "#timeline", at / 7, 50) for at in (0.5, 2.5)] == ["#0072b2", "#e69f00"]
    assert [colour(page, "#gantt", at / 7, 18) for at in (1.5, 3.5)] == ["#e69f00", "#ffffff"]
    assert tooltip(page, "#timeline", 0.5, 50) == ["coflow a", "0 to 7", "CCT 7, slowdown 1.75"]
    assert tooltip(page, "#utilisation", 2 / 7, 50)[1] == "mean 50.0%, the busiest 100.0%"
    page.mouse.click(*point(page, "#gantt", 1.5 / 7, 18))
    expect(page.locator("#heading")).to_contain_text("Coflow b took 2")
    page.mouse.move(*point(page, "#gantt", 0.5, 18))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -300)
    page.keyboard.up("Control")
    page.wait_for_url(re.compile("from="))
    start, end = (float(state(page)[bound]) for bound in ("from", "to"))
    assert 0 < start < 3.5 < end < 7
    before = page.locator("#from").input_value()
    page.mouse.move(*point(page, "#timeline", 0.5, 50))
    page.mouse.down()
    page.mouse.move(*point(page, "#timeline", 0.4, 50), steps=4)
    page.mouse.up()
    expect(page.locator("#from")).not_to_have_value(before, timeout=20_000)
    assert float(state(page)["from"]) > start + 0.01


def test_the_link_charts_and_the_span_can_be_narrowed(opened, example):
    page = opened(example, "#side=output&port=1")
    assert tooltip(page, "#gantt", 2 / 7, 18)[0].startswith("output 1, at 2")
    assert tooltip(page, "#utilisation", 2 / 7, 50)[1] == "mean 100.0%, the busiest 100.0%"
    page.locator("#only").fill("a")
    page.keyboard.press("Enter")
    assert tooltip(page, "#gantt", 2 / 7, 18)[1:] == ["idle"]
    page.locator("#core").fill("3")
    page.keyboard.press("Enter")
    expect(page.locator("#gantt-fault")).to_contain_text("There is no core 3")
    page.evaluate("location.hash = 'to=3'")
    for name, value, kept in (("from", "5", {"from": "5"}), ("to", "99", {"from": "5"})):
        page.locator(f"#{name}").fill(value)
        page.keyboard.press("Enter")
        assert state(page) == kept
    for to, shown in ((7, "1.2346"), (1.2346, "1.234567891")):
        page.evaluate("to => address.go({from: 1.234567891234, to})", to)
        assert page.locator("#from").input_value() == shown
    times = "times => times.map(timesApart(times))"
    assert page.evaluate(times, [0, 91.758894058]) == ["0", "91.759"]
    assert page.evaluate(times, [91.758894058, 91.758931]) == ["91.758894", "91.758931"]


def test_a_page_has_uplinks_latency_faults_and_moves(opened):
    page, fault = opened(simulate(LONE, FAILING, FIFO), "#coflow=a"), "core 0 down from 4 to 20"
    assert ["dead link: all of core 0 (a fault)", "3", "21.4%"] in cells(page, "#details .parts")
    assert ["7", "move to core 1", "7", "0", ""] in cells(page, "#details .events")
    assert colour(page, "#timeline", 0.5 / 14, 20) == "#cc79a7"
    assert [colour(page, "#timeline", at / 14, 55) for at in (3, 5)] == ["#ffffff", "#f6dcdf"]
    page.locator("#side").select_option("uplink")
    assert tooltip(page, "#gantt", 9 / 14, 18)[1:] == ["idle", f"fault: {fault}"]
    assert tooltip(page, "#utilisation", 9 / 14, 50)[1] == "mean 25.0%, the busiest 100.0%"
    page.get_by_role("button", name="Show downlink 1").click()
    assert state(page) == {"coflow": "a", "side": "downlink", "rack": "1", "core": "1"}
    assert tooltip(page, "#gantt", 9 / 14, 18)[0].startswith("core 1, downlink 1")
    page.get_by_role("link", name=fault).click()
    assert state(page)["from"] == "3"


@pytest.mark.parametrize("deadline", [None, 50])  # with one, Python words it and not the browser
def test_every_explanation_is_that_of_explain(opened, deadline):
    coflows = (Coflow(f"c{k}", [(0, k % 2, 1 + k)], deadline=deadline) for k in range(18))
    result = simulate(Workload(coflows), Fabric(2), FAIR)
    page, has_more = opened(result), False
    for id in result.workload.index:
        *words, links = page.evaluate(DETAILS, id)
        found = result.explain(id)
        assert words == in_words(found)
        assert links == [f"#coflow={part.coflow}" for part in found.blocked]
        has_more |= len(found.blocked) > 15
    assert has_more


@pytest.mark.parametrize(
    ("fabric", "policy", "start", "rate", "most", "phrases"),
    [
        (RACKED, FIFO, 0, None, 99, ["<- …", "slowest link", "own flows", "all of the wait"]),
        (RACKED, "aalo", 1.7e12, 8, 18, ["latency", "1,700,000,000,0", "unused"]),
        (Fabric(10, reconfiguration=0.25), FIFO, 0, None, 99, ["its circuit", "took only"]),
    ],
)
def test_the_browser_words_plain_coflows_as_explain_does(
    opened, monkeypatch, fabric, policy, start, rate, most, phrases
):
    monkeypatch.setattr(listing, "MOST_COFLOWS", most)
    step = partial(Coflow, release=start)
    coflows = [
        step(f"s{k}", [(0, 1, 1.03125 + k)], after=[f"s{k - 1}"] * (k > 0), compute=k % 3 / 7)
        for k in range(12)
    ]
    coflows += [
        step("nothing", []),
        step("com\npute", [], after=["s0"], compute=2e-5),
        step("too late", [(1, 0, 1)], after=["s0"], release=start + 5),
        step("with a deadline", [(2, 3, 1)], deadline=start + 9),
        step("between racks", [(3, 0, 1)], after=["com\npute", "too late"]),
        *(step(f"rival {k}", [(4, 5, 1), (4, 4, 3)], after=["s11"]) for k in range(2)),
        step("first", [(6, 6, 6), (8, 8, 6)]),
        step("hides its wait", [(7, 7, 7), (6, 6, 1)]),
        step("hides a part", [(9, 9, 5), (8, 8, 1)]),
    ]
    result = simulate(Workload(coflows, link_rate=rate), fabric, policy)
    page, explainer = opened(result), Explainer.of(result)
    ids = page.evaluate("pageData.coflows.id")
    shown = [words for *words, _ in page.evaluate(f"ids => ids.map({DETAILS})", ids)]
    assert len(ids) == min(most, len(coflows))
    assert shown == [in_words(explainer.coflow(result.workload.index[id])) for id in ids]
    are_plain = page.evaluate("pageData.log.explanations.plain.transmitting.map(t => t !== null)")
    by_the_browser = str(list(itertools.compress(shown, are_plain)))
    assert [phrase for phrase in phrases if phrase not in by_the_browser] == []
    values = [1.03125, 100.005, 2.00005, 12346.5, 99999.5, 9.9999996, 1e-4, 1.5e-5, 2e-11, 1e15]
    assert page.evaluate("all => all.map(one => figure(one))", values) == list(map(figure, values))


@pytest.mark.filterwarnings("ignore:.*GPU jobs share ports")
def test_a_job_opens_into_its_coflows(opened):
    jobs = mix([generators.training(layers=1, iterations=1)], jobs=2, ports=8, gap=1)
    result, job = simulate(jobs, Fabric(8), FIFO), jobs.jobs[1].id
    page = opened(result)
    page.mouse.click(*point(page, "#timeline", 0.5, 50))
    expect(page.locator("#heading")).to_have_text(result.explain(job).heading())
    assert tooltip(page, "#timeline", 0.5, 200)[0].startswith(f"coflow {job}")
    page.locator("#details .linked a").last.click()
    assert state(page) == {"coflow": result.explain(job).coflow}
    step = next(coflow.id for coflow in jobs.coflows if coflow.job == job)
    page.locator("#find").fill(step.removeprefix(f"{job}/"))  # as the page shows it
    page.keyboard.press("Enter")
    assert state(page) == {"coflow": step}
    assert cells(page, "#delays")[0][:2] == [jobs.jobs[0].id, job]
    assert f"{result.jobs['gpu_utilisation'][1]:.1%}" in cells(page, "#jobs")[0]
    last = result.explain(max(result.completion, key=result.completion.get))
    chain = [row[0] for row in reversed(cells(page, "#chain"))]
    assert chain == [last.coflow, *last.chain][:12] and len(chain) > 1
    assert cells(page, "#chain")[-1][2] == figure(result.makespan)
    assert page.evaluate(OVERFLOW) == 0
    assert page.locator("#coflows td").first.bounding_box()["height"] < 30  # one line


def test_hostile_ids_stay_text(opened):
    ids = [*HOSTILE_IDS, "</script><img src=x>", "$$x$$", "a&job=b#c +%", "__proto__", "@{x}"]
    coflows = [Coflow(id, [(0, 0, 1)], job=ids[0]) for id in ids]
    result = simulate(Workload(coflows, [Job(ids[0])]), Fabric(1), FIFO)
    page = opened(result, f"#{urlencode({'coflow': ids[-1]})}")
    for place, id in enumerate(ids):
        lines = tooltip(page, "#gantt", (place + 0.5) / len(ids), 18)
        assert lines[1] == f"coflow {printable(id)}: 100%"
    for id in reversed(ids[:-1]):
        page.get_by_role("link", name=f"blocked by {printable(id)} on").click()
        assert state(page) == {"coflow": id}
        assert page.locator("#details h2").text_content() == f"Coflow {printable(id)}"
    page.get_by_placeholder("Search coflows").fill("<img")
    assert [row[0] for row in cells(page, "#coflows")] == ["</script><img src=x>"]
    assert page.locator("img[src=x]").count() == 0


def test_a_page_says_what_it_leaves_out(opened, monkeypatch):
    result = simulate(generators.dense(12), Fabric(10), FAIR)
    monkeypatch.setattr(link_bars, "MOST_BARS", 20)
    monkeypatch.setattr(listing, "MOST_COFLOWS", 5)
    monkeypatch.setattr(explanations, "MOST_BLOCKERS", 1)
    page = opened(result, start=100, end=101)
    assert "Aggregated" in page.locator("#gantt-remark").text_content()
    page.locator("#coflows a").last.click()
    text = page.locator("body").inner_text()
    for words in (
        "window from 100 to 101",
        "lists the 5",
        "no room to explain",
        "not explain every",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("workload", "log", "words"),
    [(Workload([]), True, "No coflow matches"), (EXAMPLE, False, "need the full event log")],
)
def test_a_bare_run_opens_in_a_narrow_window(opened, workload, log, words):
    page = opened(simulate(workload, Fabric(2), FDLS, log=log), "#coflow=a&from=x&to=-1", width=380)
    assert words in page.locator("body").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_timestamps_count_from_the_first_release(opened):
    late = Workload([attrs.evolve(c, release=c.release + 1.7e12) for c in EXAMPLE.coflows])
    page = opened(simulate(late, Fabric(2), FIFO), "#coflow=b")
    expect(page.locator("#heading")).to_contain_text("release at 1,700,000,000,001")
    assert cells(page, "#details .events")[0][:2] == ["1", "release"]
    assert "count from 1,700,000,000,000" in page.locator("body").inner_text()


def test_a_comparison_shows_a_coflow_and_a_job_under_each_policy(opened):
    def one_job(seed):
        coflows = [attrs.evolve(c, job="<img src=x>") for c in generators.paper(seed=seed).coflows]
        return Workload(coflows, [Job("<img src=x>", iterations=2)])

    names = [f"my_policies.py:longest_waiting_first:queues={k}@online" for k in range(5)]
    policies = [FDLS, *(attrs.evolve(FIFO, name=name) for name in names)]
    comparison = compare(one_job, Fabric(10), policies, seeds=2)
    page = opened(comparison)
    assert page.evaluate(OVERFLOW) == 0
    assert "against fdls" in page.locator("h1 + h3").text_content()
    page.locator("#seed").select_option("1")
    page.locator("#figure").select_option("iteration_time")
    page.get_by_placeholder("Search coflows").fill("c2")
    page.locator("#coflows a").first.click()
    page.reload()
    expect(page.locator("#details h2")).to_have_text("Coflow c2")
    times = comparison.jobs.filter(seed=1)["iteration_time"]
    assert [row[:7] for row in cells(page, "#jobs")] == [["<img src=x>", *map(figure, times)]]
    ccts = comparison.coflows.filter(seed=1, coflow="c2").select("policy", "cct")
    assert [row[:2] for row in cells(page, "#details")] == [[p, figure(t)] for p, t in ccts.rows()]


def test_a_comparison_of_format_version_1_opens(opened):
    page = opened(Comparison.load(DATA / "version-1" / "comparison"))
    page.locator("#coflows a").first.click()
    assert cells(page, "#details")[0][3] == "baseline"


def test_the_names_on_bars_follow_the_narrowing(opened):
    page = opened(simulate(generators.paper(), Fabric(10, 2), FDLS), "#coflow=c21")
    for name, value in (("only", "c2"), ("only", ""), ("core", "0"), ("to", "3000")):
        page.locator(f"#{name}").fill(value)
        page.keyboard.press("Enter")
    assert tooltip(page, "#gantt", 0.5, 18)[0].startswith("core 0")


def test_a_page_shows_set_ups(opened):
    page = opened(simulate(PASSING, Fabric(2, reconfiguration=2), "sebf"), "#coflow=long")
    assert cells(page, "#details .parts")[0][:2] == ["setting up its circuit", "4"]
    assert tooltip(page, "#gantt", 6 / 17, 18)[1:] == ["set-up for coflow urgent: 100%"]
    assert colour(page, "#gantt", 1 / 17, 18) == "#d4d4d4"
    assert tooltip(page, "#utilisation", 6 / 17, 50)[1] == "mean 0.0%, the busiest 0.0%"
