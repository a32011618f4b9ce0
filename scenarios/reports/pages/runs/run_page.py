"""What a run's page shows."""

from typing import Any

from scenarios.reports.pages.embedding import Picture, bokeh_scripts, own_scripts, picture
from scenarios.reports.pages.runs.run_data import run_data
from simcore import Result
from simcore.results import summary
from simcore.results.job_figures import has_gpu_jobs
from simcore.results.log.window import window_of
from simcore.results.notes import notes_on

TIMELINE_SCRIPTS = "common", "table", "charts", "run_model", "time_controls", "timeline"


def run_page(result: Result, start: float | None, end: float | None) -> dict[str, Any]:
    """The values of its template."""
    data, notes = run_data(result, window_of(result, start, end))
    charts = "link_view", "gantt", "utilisation"
    scripts = own_scripts(*TIMELINE_SCRIPTS, *charts, "plain_explanation", "details", "run")
    return {
        "template": "run.html",
        "title": f"Run of {result.policy.name}",
        "facts": [summary.setting_rows(result), summary.outcome_rows(result)],
        "notes": [*notes_on(result), *notes],
        "pictures": [] if has_gpu_jobs(result.workload) else _pictures(result),
        "data": data,
        "scripts": [*bokeh_scripts(), *scripts],
    }


def _pictures(result: Result) -> list[Picture]:
    """Of GPU jobs, CCTs say little and the graph is too large; a table has its critical chain."""
    from scenarios import plots

    graph = [picture(plots.dag, result)] if len(result.workload.edges) else []
    return [*graph, picture(plots.cct_distribution, result)]
