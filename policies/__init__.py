"""What to decide: orderings, assignments, rate sharing and lower bounds."""

import simcore.bound
from policies.assignment import least_load, min_completion
from policies.dual import dual_bound, primal_dual, primal_dual_coflow, primal_dual_jobs
from policies.names import (
    AALO,
    CDLS,
    FAIR,
    FDLS,
    FDLS_JOBS,
    FIFO,
    REFINED,
    VARYS,
    WEAVER,
    WEAVER_PD,
    WEAVER_VARYS,
)
from policies.rate_rules import aalo, varys
from policies.relaxation import lp, lp_bound
from policies.search import refined
from policies.simple import fifo, lcf, ncf, scf, sebf
from policies.weaver import weaver_assignment, weaver_cumulative, weaver_ordering
from simcore.policy import planned
from simcore.sharing import fair, greedy

simcore.bound.default_finder = dual_bound

__all__ = [
    "AALO",
    "CDLS",
    "FAIR",
    "FDLS",
    "FDLS_JOBS",
    "FIFO",
    "REFINED",
    "VARYS",
    "WEAVER",
    "WEAVER_PD",
    "WEAVER_VARYS",
    "aalo",
    "dual_bound",
    "fair",
    "fifo",
    "greedy",
    "lcf",
    "least_load",
    "lp",
    "lp_bound",
    "min_completion",
    "ncf",
    "planned",
    "primal_dual",
    "primal_dual_coflow",
    "primal_dual_jobs",
    "refined",
    "scf",
    "sebf",
    "varys",
    "weaver_assignment",
    "weaver_cumulative",
    "weaver_ordering",
]
