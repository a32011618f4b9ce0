"""The manual's snippets and the examples run as written."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from tests.samples import ROOT
from tests.scenarios.command import coflowlab

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search("```(python|sh)", page.read_text("utf-8"))]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_snippets(page, capsys):
    """`console` blocks are left out: they install things, or need the Facebook trace."""
    names, printed = {}, ""
    for language, file, text in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).write_text(text)
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = "".join(map(run_line, text.splitlines()))
        elif language == "output":
            shown = (re.escape(part) for part in text.split("…\n"))
            assert re.fullmatch(".*".join(shown), printed, re.DOTALL), printed


def run_line(line):
    command, *arguments = shlex.split(line)
    assert command == "coflowlab"
    return coflowlab(*arguments).stdout


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [h.lower().replace("'", "").replace(" ", "-") for h in headings]


EXAMPLES = {
    "first_run": "blocked by b on input 0",
    "a_b": "Objective against fdls",
    "own_ordering": "weighted_sebf+least-load",
    "own_assignment": "primal-dual+least_peak",
    "multi_stage_jobs": "Objective against fifo",
    "optical_cores": "three optical, one packet",
    "shared_rails": "Mean JCT against fair",
    "least_attained": "least_attained+least-load",
    "periodic": "blind to sizes",
    "prediction_error": "Mean CCT against sebf@online",
    "tiny_learner": "it costs 0.",
    "training_loop": "step 2: the exchange took 440 ms",
}


@pytest.mark.parametrize(
    "script", sorted((ROOT / "scenarios" / "examples").rglob("*.py")), ids=lambda path: path.stem
)
def test_example(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert EXAMPLES[script.stem] in capsys.readouterr().out
