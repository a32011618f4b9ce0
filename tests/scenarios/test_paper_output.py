"""Figures and tables for a paper, and text for an 80-column terminal."""

import contextlib
import os
import pty
import subprocess
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy import stats

from policies import FDLS, FIFO
from scenarios import compare, generators, plots, sweep, write_report
from scenarios.experiments.printed_table import PrintedTable
from scenarios.plots import paper_style
from scenarios.reports.pages import experiments
from scenarios.reports.pages.embedding import Picture
from simcore import simulate
from simcore.printing import terminal
from tests.samples import EXAMPLE, HOSTILE_IDS
from tests.scenarios.command import COMMAND, coflowlab
from topology import CoflowlabError, Fabric

SCENARIO = """
policies = ["varys", "aalo"]
seeds = 3
[workload]
source = "poisson"
coflows = 12
load = [0.9, 0.3]
[fabric]
cores = [1, 2]
link_rate = "1G"
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("paper")
    (path / "s.toml").write_text(SCENARIO)
    return path


@pytest.fixture(scope="module")
def grid(folder):
    return sweep(folder / "s.toml", folder / "grid")


def test_a_curve_has_the_means_and_their_intervals(grid):
    ax = plots.curve(grid.where(cores=2), "mean_cct")
    line, _, (bars,) = ax.containers[1]
    ccts = grid.at(cores=2, load=0.9).runs.filter(policy="aalo")["mean_cct"]
    assert line.get_xydata()[1] == pytest.approx([0.9, ccts.mean()])
    assert bars.get_segments()[1][:, 1] == pytest.approx(
        stats.ttest_1samp(ccts, 0).confidence_interval()
    )
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("load", "mean CCT (ms)")
    relative = plots.curve(grid, x="cores", relative=True)
    assert relative.get_legend().texts[2].get_text() == "aalo, load 0.3"
    changes = grid.where(load=0.3).changes.filter(policy="aalo", metric="weighted_cct")
    assert list(relative.containers[2][0].get_ydata()) == pytest.approx(changes["change"].to_list())


def test_the_figures_about_coflows():
    comparison = compare(EXAMPLE, Fabric(2), [FDLS, FIFO])
    heights = [bar.get_height() for bar in plots.cct_by_bin(comparison).patches]
    assert heights == pytest.approx([1, 1, 16 / 13, 16 / 13])
    assert plots.slowdown_cdf(comparison).lines[1].get_xdata()[1:] == pytest.approx([1, 1, 2.5])
    speedups = plots.speedup_cdf(comparison).lines[0].get_xydata()[1:]
    assert speedups == pytest.approx(np.array([[2 / 5, 1 / 3], [4 / 7, 2 / 3], [7 / 4, 1]]))


def test_a_figure_is_written_in_the_format_of_its_name(grid, folder):
    point = grid.at(load=0.9, cores=1)
    plots.slowdown_cdf(point, out="f.pdf")
    assert b"/CIDFontType2" in Path("f.pdf").read_bytes()
    plots.cct_by_bin(point, out="f.png")
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(CoflowlabError, match=r"end in \.pdf"):
        plots.curve(grid, out="f.doc")
    said = coflowlab("plot", folder / "grid", "bins", "--out", "g.svg", status=2).stderr
    assert "--where load=0.9" in said and not Path("g.svg").exists()


def test_a_long_legend_is_whole():
    names = [f"my_policies.py:longest_waiting_first:queues={k}:factor=10@online" for k in range(2)]
    ax = paper_style.axes(None)
    paper_style.legend(ax, [(ax.plot([0, 1])[0], name) for name in names])
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert all(ax.figure.bbox.contains(*corner) for corner in box.corners())
    assert [text.get_text().replace("\n", "") for text in ax.get_legend().texts] == names


def test_intervals_stand_apart(grid):
    ax = plots.curve(grid.where(cores=2))
    one, other = (bars.get_transform().transform((0.9, 1))[0] for _, _, (bars,) in ax.containers)
    assert other - one > 3


def test_a_sweeps_report_has_a_paired_curve_and_none_twice(monkeypatch):
    drawn = {}

    def note(draw, source, caption):
        drawn[caption] = draw.keywords
        return Picture(caption, "", is_small=True)

    monkeypatch.setattr(experiments, "picture", note)
    scenario = {"policies": ["fdls", "fifo"], "workload": {"source": "paper", "coflows": [4, 5]}}
    write_report(sweep(scenario | {"seeds": 2}, "grid"), "r.html")
    first, paired, *others = drawn
    assert first == "Objective by coflows (the same as weighted CCT)"
    assert drawn[paired] == drawn[first] | {"relative": True}
    assert others and "Weighted CCT by coflows" not in others
    assert "Objective against fdls" in Path("r.html").read_text()


def test_users_text_stays_text_in_tables():
    table = PrintedTable("a\n\\b", [["policy", "x"], ["[a_b]--50%&\\input{x}|<i>", "-1.5%"]])
    assert table.as_latex().splitlines()[:6:5] == [
        r"% a\n\b",
        r"{[}a\_b]-{}-50\%\&\textbackslash{}input\{x\}\textbar{}\textless{}i\textgreater{} "
        r"& $-$1.5\% \\",
    ]
    assert table.as_markdown().endswith(r"| \[a\_b\]--50%\&\\input{x}\|\<i\> | -1.5% |" + "\n")


def test_the_verdict_as_markdown():
    assert compare(EXAMPLE, Fabric(2), [FDLS, FIFO]).to_markdown().splitlines()[2:] == [
        "| policy | weighted CCT | change | / chain bound |",
        "| :-- | --: | --: | --: |",
        "| fdls | 25 | baseline | 1.136 |",
        "| fifo | 43 | +72.0% | 1.955 |",
    ]


def test_columns_are_stacked_and_rows_kept_whole(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    rows = [["key", *(letter * 15 for letter in "abc")], ["k", "1", "2", "3"]]
    assert [line.split() for line in terminal.fitted(rows, "<>").splitlines()] == [
        ["key", "a" * 15, "b" * 15],
        ["k", "1", "2"],
        [],
        ["key", "c" * 15],
        ["k", "3"],
    ]
    wide_keys = [["axis", "policy", "x"], ["v" * 30, "p" * 20, "1"], ["w", "q" * 60, "2"]]
    lines = terminal.fitted(wide_keys, "<<>", keys=2).splitlines()
    assert lines[0].startswith("axis = vvv") and max(map(len, lines)) <= 40


def test_every_printed_result_fits_80_columns(grid):
    workload = attrs.evolve(
        generators.poisson(30, total_speed=0.625), link_rate=1, source="/a" * 60
    )
    policies = [attrs.evolve(FIFO, name=name * 5) for name in HOSTILE_IDS]
    result = simulate(workload, Fabric(10, 5), "aalo")
    result.save("r")
    comparison = compare([workload] * 2, Fabric(10, 5), [FDLS, *policies])
    texts = [repr(shown) for shown in (result, result.explain("c20"), comparison, grid)]
    texts += [coflowlab(*line.split()).stdout for line in ("events r", "describe r", "policies")]
    for text in texts:
        # A command is not wrapped, so that it can be pasted.
        lines = [line for line in text.splitlines() if not line.startswith("  coflowlab ")]
        assert 50 < max(map(len, lines)) <= 80, text


def test_one_long_workload_shows_progress():
    Path("mine.py").write_text(
        "import time\ndef slow(workload, _):\n    time.sleep(0.3)\n    return workload.coflows\n"
    )
    ours, tty = pty.openpty()
    arguments = ["compare", "poisson:coflows=4", "--seeds=1", "--policies=mine.py:slow@online"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen([*COMMAND, *arguments], stderr=tty, env=environment) as process:
        os.close(tty)
        shown = b""
        # A terminal that nobody reads would block the command. Reading fails once that has ended.
        with contextlib.suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert process.returncode == 0 and b"Flows" in shown
