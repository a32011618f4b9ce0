"""What users do: make and read workloads, compare policies, sweep, plot and report.

Names are imported on first use, so that the command line starts without numba or polars.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios import generators, plots, transforms
    from scenarios.clusters import cluster
    from scenarios.diagnosis.diffs.diff import Diff, diff
    from scenarios.diagnosis.shrinking.shrink import shrink
    from scenarios.diagnosis.shrinking.worst_case import worst_case
    from scenarios.experiments.compare import Comparison, compare
    from scenarios.experiments.sweeps.grid import Sweep
    from scenarios.experiments.sweeps.running import sweep
    from scenarios.formats.python_objects import from_graph, from_matrices, from_table
    from scenarios.formats.reading import read_workload
    from scenarios.formats.writing import write_workload
    from scenarios.jobs.collectives import collective
    from scenarios.mixing import mix
    from scenarios.reports.pages.report import write_report
    from scenarios.reports.perfetto import write_chrome_trace

__all__ = [
    "Comparison",
    "Diff",
    "Sweep",
    "cluster",
    "collective",
    "compare",
    "diff",
    "from_graph",
    "from_matrices",
    "from_table",
    "generators",
    "mix",
    "plots",
    "read_workload",
    "shrink",
    "sweep",
    "transforms",
    "worst_case",
    "write_chrome_trace",
    "write_report",
    "write_workload",
]

_HOMES = {
    "Comparison": "experiments.compare",
    "Diff": "diagnosis.diffs.diff",
    "Sweep": "experiments.sweeps.grid",
    "collective": "jobs.collectives",
    "compare": "experiments.compare",
    "diff": "diagnosis.diffs.diff",
    "from_graph": "formats.python_objects",
    "from_matrices": "formats.python_objects",
    "from_table": "formats.python_objects",
    "cluster": "clusters",
    "mix": "mixing",
    "read_workload": "formats.reading",
    "shrink": "diagnosis.shrinking.shrink",
    "sweep": "experiments.sweeps.running",
    "worst_case": "diagnosis.shrinking.worst_case",
    "write_chrome_trace": "reports.perfetto",
    "write_report": "reports.pages.report",
    "write_workload": "formats.writing",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"scenarios.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"scenarios.{name}")
    raise AttributeError(f"module 'scenarios' has no attribute {name!r}")
