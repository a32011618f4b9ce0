from xml.etree import ElementTree

from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from scenarios import diff, generators
from simcore import Coflow, Workload, simulate
from topology import Fabric

ID, NAME = "<script>alert('$x$')</script>", "<img src=x> & co"
SETUP = f"""
from coflowlab import FIFO, Coflow, Fabric, Policy, Workload, compare, diff, simulate

workload = Workload([Coflow({ID!r}, [(0, 0, 4)]), Coflow("b", [(0, 0, 1)])], link_rate="8G")
mine = Policy("sebf", "least-load", name={NAME!r})
a, b = (simulate(workload, Fabric(1), policy) for policy in (FIFO, mine))
"""
SHOWN = ("b", f"b.explain({ID!r})", "compare(workload, Fabric(1), [FIFO, mine])", "diff(a, b)")
OUR_TAGS = {"div", "table", "caption", "tr", "th", "td", "p", "pre"}


def read(html):
    """The rows of all tables, and all the text."""
    page = ElementTree.fromstring(f"<div>{html}</div>")
    assert {element.tag for element in page.iter()} <= OUR_TAGS
    assert "mathjax_ignore" in page[0].get("class")
    return [[cell.text for cell in row] for row in page.iter("tr")], " ".join(page.itertext())


def test_a_notebook_shows_tables_in_which_users_text_stays_text(tmp_path, monkeypatch):
    for folder in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # not the developer's profile or kernels
        monkeypatch.setenv(folder, str(tmp_path))
    notebook = new_notebook(cells=[new_code_cell(code) for code in (SETUP, *SHOWN)])
    NotebookClient(notebook, kernel_name="python3", timeout=200).execute()
    result, explanation, comparison, difference = (
        read(cell.outputs[-1].data["text/html"]) for cell in notebook.cells[1:]
    )
    assert ["Makespan", "5 ms"] in result[0] and NAME in result[1]
    assert explanation[0] == [
        ["part", "time", "share"],
        ["transmitting", "4 ms", "80.0%"],
        ["blocked by b on input 0", "1 ms", "20.0%"],
    ]
    assert f"Coflow {ID} took 5 ms" in explanation[1]
    assert NAME in [row[0] for row in comparison[0] if row]
    assert ["B", NAME] in difference[0] and [ID, "1", "4", "5", "+1", "-33%"] in difference[0]


def test_a_jobs_explanation():
    result = simulate(generators.training(layers=1, data=2), Fabric(2), "fifo")
    rows, text = read(result.explain("training")._repr_html_())
    assert text.startswith("Job training took") and rows[1][0] == "computing"


def test_what_has_no_parts_has_no_table():
    result = simulate(Workload([Coflow("\x1b", [])]), Fabric(1), "fifo")
    rows, text = read(result.explain("\x1b")._repr_html_())
    assert not rows and text.startswith(r"Coflow \x1b took 0")
    assert "under both" in read(diff(result, result)._repr_html_())[1]
