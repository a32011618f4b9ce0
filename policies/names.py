"""The names that the command line and scenario files know."""

from collections.abc import Callable
from typing import Any

from policies.assignment.ecmp import ecmp
from policies.assignment.least_load import least_load
from policies.assignment.min_completion import min_completion
from policies.assignment.weaver import weaver_assignment, weaver_cumulative
from policies.assignment.weaver_pooled import weaver_pooled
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
from simcore import Policy
from simcore.bounds.bound import BoundFinder
from simcore.bounds.dual import dual_bound
from simcore.bounds.lp import lp_bound
from simcore.policy import Ordering, name_of, planned
from simcore.sharing import fair, greedy, shortest_flow

FDLS = Policy(primal_dual, least_load, name="fdls")
CDLS = Policy(primal_dual_coflow, min_completion, name="cdls")
FDLS_JOBS = Policy(primal_dual_jobs, least_load, name="fdls-jobs")
CLOSURE = Policy(closure, least_load, name="closure")
FIFO = Policy(fifo, least_load, name="fifo")
WEAVER = Policy(weaver_ordering, weaver_assignment, name="weaver")
WEAVER_PD = Policy(primal_dual, weaver_cumulative, name="weaver-pd")
WEAVER_POOLED = Policy(primal_dual, weaver_pooled, name="weaver-pooled")
FAIR = Policy(fifo, least_load, fair, name="fair")
VARYS = Policy(fifo, least_load, varys, name="varys")
AALO = Policy(fifo, least_load, aalo, name="aalo")
AALO_PROMPT = Policy(fifo, least_load, aalo_prompt, blind=True, name="aalo-prompt")
WEAVER_VARYS = Policy(fifo, weaver_assignment, varys, name="weaver-varys")
SHORTEST_FLOW = Policy(fifo, least_load, shortest_flow, name="shortest-flow")
VARYS_DEADLINE = Policy(fifo, least_load, varys_deadline, name="varys-deadline")
REFINED = Policy(refined, planned, name="refined")

_POLICIES = (
    FDLS,
    CDLS,
    FDLS_JOBS,
    CLOSURE,
    FIFO,
    WEAVER,
    WEAVER_PD,
    WEAVER_POOLED,
    FAIR,
    VARYS,
    AALO,
    AALO_PROMPT,
    WEAVER_VARYS,
    SHORTEST_FLOW,
    VARYS_DEADLINE,
    REFINED,
)
_ORDERINGS: tuple[Ordering, ...] = (
    primal_dual,
    primal_dual_coflow,
    primal_dual_jobs,
    closure,
    weaver_ordering,
    fifo,
    sebf,
    scf,
    ncf,
    lcf,
    edf,
    dcoflow,
    intensity,
    lp,
    refined,
    exhaustive,
)
_ASSIGNMENTS: tuple[Callable[..., Any], ...] = (
    least_load,
    min_completion,
    weaver_assignment,
    weaver_cumulative,
    weaver_pooled,
    ecmp,
    planned,
)
_SHARING: tuple[Callable[..., Any], ...] = (
    greedy,
    fair,
    varys,
    paced,
    varys_deadline,
    aalo,
    aalo_prompt,
    shortest_flow,
)

POLICIES = {policy.name: policy for policy in _POLICIES}
PARTS = {
    role: {name_of(part): part for part in parts}
    for role, parts in (
        ("ordering", _ORDERINGS),
        ("assignment", _ASSIGNMENTS),
        ("sharing", _SHARING),
    )
}
BOUNDS: dict[str, BoundFinder] = {"dual": dual_bound, "lp": lp_bound}
