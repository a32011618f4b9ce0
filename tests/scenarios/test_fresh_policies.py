"""Wherever a policy keeps its state, each run of a comparison starts from it as it was passed."""

import collections
import threading
from functools import partial

import pytest

from policies import least_load
from scenarios import compare, generators
from simcore import Policy, simulate
from topology import Fabric

FABRIC = Fabric(10, 5)
ARRIVALS = partial(generators.poisson, 15, load=2)
SEEN = collections.Counter()


def least_seen(seen, workload):
    seen.update(workload.index.keys())
    return sorted(workload.coflows, key=lambda coflow: seen[coflow.id] % 4)


class InInstance:
    def __init__(self):
        self.seen = collections.Counter()

    def __call__(self, workload, fabric):
        return least_seen(self.seen, workload)


def in_class():
    class InClass:
        seen = collections.Counter()  # noqa: RUF012

        def order(self, workload, fabric):
            return least_seen(self.seen, workload)

    return InClass().order


def in_closure():
    seen = collections.Counter()
    return lambda workload, fabric: least_seen(seen, workload)


def in_default():
    return lambda workload, fabric, seen=collections.Counter(): least_seen(seen, workload)


def in_partial():
    return partial(lambda seen, workload, _: least_seen(seen, workload), collections.Counter())


def helper(workload):
    return least_seen(SEEN, workload)


def in_global():
    SEEN.clear()
    return lambda workload, fabric: helper(workload)


def costs(make):
    runs = (
        simulate(ARRIVALS(seed=s), FABRIC, Policy(make(), least_load, online=True))
        for s in range(3)
    )
    return [run.metrics["weighted_cct"] for run in runs]


@pytest.mark.parametrize(
    "make", [InInstance, in_class, in_closure, in_default, in_partial, in_global]
)
def test_each_run_equals_a_fresh_simulation(make):
    expected, policy = costs(make), Policy(make(), least_load, online=True)
    for _ in range(2):
        assert (
            compare(ARRIVALS, FABRIC, [policy], seeds=3).runs["weighted_cct"].to_list() == expected
        )
    leaked = costs(lambda: policy.ordering)
    assert leaked[0] == expected[0] and leaked != expected


@pytest.mark.parametrize("make", [in_class, in_closure])
def test_workers_give_the_same(make):
    policy = Policy(make(), least_load, online=True)
    runs = compare(ARRIVALS, FABRIC, [policy], seeds=3, workers=2).runs
    assert runs["weighted_cct"].to_list() == costs(make)


def test_what_cannot_be_copied_is_named_and_the_rest_is_copied():
    ordering = InInstance()
    ordering.lock = threading.Lock()
    with pytest.warns(UserWarning, match="'lock' that cannot be copied"):
        runs = compare(ARRIVALS, FABRIC, [Policy(ordering, least_load)], seeds=3, online=True).runs
    assert runs["weighted_cct"].to_list() == costs(InInstance)
