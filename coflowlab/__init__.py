"""An exact, fast simulator of coflow scheduling on parallel switches.

Every public name can be imported from here. Each is loaded on first use, so a script pays for
numba, polars and matplotlib only if it needs them.
"""

import importlib
from typing import TYPE_CHECKING

from coflowlab import _hidden_packages

if TYPE_CHECKING:
    from policies import (
        AALO,
        AALO_PROMPT,
        CDLS,
        CLOSURE,
        FAIR,
        FDLS,
        FDLS_JOBS,
        FIFO,
        REFINED,
        SHORTEST_FLOW,
        VARYS,
        VARYS_DEADLINE,
        WEAVER,
        WEAVER_PD,
        WEAVER_POOLED,
        WEAVER_VARYS,
        aalo,
        aalo_prompt,
        closure,
        dcoflow,
        dual_bound,
        ecmp,
        edf,
        exhaustive,
        fair,
        fifo,
        greedy,
        intensity,
        lcf,
        least_load,
        lp,
        lp_bound,
        min_completion,
        ncf,
        paced,
        planned,
        primal_dual,
        primal_dual_coflow,
        primal_dual_jobs,
        refined,
        scf,
        sebf,
        shortest_flow,
        varys,
        varys_deadline,
        weaver_assignment,
        weaver_cumulative,
        weaver_ordering,
        weaver_pooled,
    )
    from scenarios import (
        Comparison,
        Diff,
        Sweep,
        cluster,
        collective,
        compare,
        diff,
        from_graph,
        from_matrices,
        from_table,
        generators,
        mix,
        plots,
        read_workload,
        shrink,
        sweep,
        transforms,
        worst_case,
        write_chrome_trace,
        write_report,
        write_workload,
    )
    from simcore import (
        Backlog,
        Coflow,
        Context,
        Job,
        Load,
        Network,
        Order,
        Policy,
        PolicyError,
        Result,
        ScheduleError,
        StuckError,
        Workload,
        simulate,
    )
    from topology import CoflowlabError, Fabric, Fault, longest_chain, random_dag

__all__ = [
    "AALO",
    "AALO_PROMPT",
    "CDLS",
    "CLOSURE",
    "FAIR",
    "FDLS",
    "FDLS_JOBS",
    "FIFO",
    "REFINED",
    "SHORTEST_FLOW",
    "VARYS",
    "VARYS_DEADLINE",
    "WEAVER",
    "WEAVER_PD",
    "WEAVER_POOLED",
    "WEAVER_VARYS",
    "Backlog",
    "Coflow",
    "CoflowlabError",
    "Comparison",
    "Context",
    "Diff",
    "Fabric",
    "Fault",
    "Job",
    "Load",
    "Network",
    "Order",
    "Policy",
    "PolicyError",
    "Result",
    "ScheduleError",
    "StuckError",
    "Sweep",
    "Workload",
    "aalo",
    "aalo_prompt",
    "closure",
    "cluster",
    "collective",
    "compare",
    "dcoflow",
    "diff",
    "dual_bound",
    "ecmp",
    "edf",
    "exhaustive",
    "fair",
    "fifo",
    "from_graph",
    "from_matrices",
    "from_table",
    "generators",
    "greedy",
    "intensity",
    "lcf",
    "least_load",
    "longest_chain",
    "lp",
    "lp_bound",
    "min_completion",
    "mix",
    "ncf",
    "paced",
    "planned",
    "plots",
    "primal_dual",
    "primal_dual_coflow",
    "primal_dual_jobs",
    "random_dag",
    "read_workload",
    "refined",
    "scf",
    "sebf",
    "shortest_flow",
    "shrink",
    "simulate",
    "sweep",
    "transforms",
    "varys",
    "varys_deadline",
    "weaver_assignment",
    "weaver_cumulative",
    "weaver_ordering",
    "weaver_pooled",
    "worst_case",
    "write_chrome_trace",
    "write_report",
    "write_workload",
]
__version__: str

if not _hidden_packages.started_as_command():
    _hidden_packages.refuse()

# Type checkers must not see this, or they would accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            from simcore.storage.saved_folder import product_version

            return product_version()
        if name == "rl":  # not in `__all__`, since it needs an extra
            return importlib.import_module("coflowlab.rl")
        if name in __all__:
            for home in map(importlib.import_module, _hidden_packages.PACKAGES):
                if name in home.__all__:
                    return getattr(home, name)
        raise AttributeError(f"module 'coflowlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
