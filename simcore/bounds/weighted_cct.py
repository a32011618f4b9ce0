"""A lower bound on the weighted CCT, which is the objective less Σ weight × release."""

from simcore.bounds.bound import Bound
from simcore.bounds.chain import earliest_ready, time_alone
from simcore.bounds.dual import dual_bound
from simcore.model.workload import Workload, term_ends
from simcore.numerics.rounding import GRAIN
from topology import Fabric


def weighted_cct_bound(workload: Workload, fabric: Fabric, of_objective: Bound) -> Bound:
    """The better of what a bound on the objective leaves, and the chain bound."""
    exact, weights = workload.from_origin, workload.objective_terms[1]
    alone = time_alone(workload, fabric)
    ends = term_ends(workload, earliest_ready(exact, alone, fabric) + alone)
    chain = Bound(float((weights * (ends - exact.term_releases)).sum()), "chain")
    found = [_less_releases(of_objective, workload), chain]
    if workload.origin:
        found.append(_less_releases(dual_bound(exact, fabric), exact))
    return max(found, key=lambda bound: bound.value)


def _less_releases(bound: Bound, workload: Workload) -> Bound:
    """The two may be huge beside their difference, so their rounding is taken off too."""
    releases = float((workload.objective_terms[1] * workload.term_releases).sum())
    return Bound(bound.value - releases - GRAIN * releases, bound.kind)
