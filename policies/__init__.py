"""What to decide: orderings, assignments and rate sharing."""

from policies.assignment.ecmp import ecmp
from policies.assignment.least_load import least_load
from policies.assignment.min_completion import min_completion
from policies.assignment.weaver import weaver_assignment, weaver_cumulative
from policies.assignment.weaver_pooled import weaver_pooled
from policies.names import (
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
)
from policies.ordering.by_key import edf, fifo, lcf, ncf, scf, sebf
from policies.ordering.closure.ordering import closure
from policies.ordering.dcoflow import dcoflow
from policies.ordering.intensity import intensity
from policies.ordering.lp import lp
from policies.ordering.primal_dual import primal_dual, primal_dual_coflow, primal_dual_jobs
from policies.ordering.weaver import weaver_ordering
from policies.search.exhaustive import exhaustive
from policies.search.refined import refined
from policies.sharing.aalo import aalo, aalo_prompt
from policies.sharing.varys import paced, varys
from policies.sharing.varys_deadline import varys_deadline
from simcore.bounds.dual import dual_bound
from simcore.bounds.lp import lp_bound
from simcore.policy import planned
from simcore.sharing import fair, greedy, shortest_flow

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
    "aalo",
    "aalo_prompt",
    "closure",
    "dcoflow",
    "dual_bound",
    "ecmp",
    "edf",
    "exhaustive",
    "fair",
    "fifo",
    "greedy",
    "intensity",
    "lcf",
    "least_load",
    "lp",
    "lp_bound",
    "min_completion",
    "ncf",
    "paced",
    "planned",
    "primal_dual",
    "primal_dual_coflow",
    "primal_dual_jobs",
    "refined",
    "scf",
    "sebf",
    "shortest_flow",
    "varys",
    "varys_deadline",
    "weaver_assignment",
    "weaver_cumulative",
    "weaver_ordering",
    "weaver_pooled",
]
