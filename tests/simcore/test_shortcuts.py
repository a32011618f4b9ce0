import functools

import attrs
import numba
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from policies import aalo, aalo_prompt, fifo, least_load, primal_dual, primal_dual_coflow, sebf
from policies.ordering.primal_dual import PrimalDual
from simcore import Coflow, Policy, Workload, simulate
from simcore.engine.planning.shortcuts import shortcut_of
from simcore.numerics.jit import pinned
from tests.samples import EXAMPLE, fabrics, shaped_fabrics, workloads
from topology import Fabric


@pytest.mark.parametrize("ordering", [fifo, sebf, primal_dual, primal_dual_coflow])
@given(
    workloads(),
    fabrics(),
    st.sampled_from([{}, {"online": True}, {"blind": True}, {"error": 1}]),
)
def test_a_shortcut_answers_as_its_part_does(ordering, workload, fabric, settings):
    assert shortcut_of(ordering) and shortcut_of(least_load)
    wrapped = (lambda *given: ordering(*given)), (lambda *given: least_load(*given))
    short, long = (
        simulate(workload, fabric, Policy(*parts, **settings))
        for parts in ((ordering, least_load), wrapped)
    )
    assert short.events.equals(long.events) and short.order == long.order


@pytest.mark.parametrize("rule", [aalo, aalo_prompt], ids=lambda rule: rule.name)
@given(workloads(flows=12), shaped_fabrics(faults=True), st.booleans())
def test_aalos_turns_give_the_events_that_its_rates_do(rule, workload, fabric, online):
    rule = attrs.evolve(rule, first_limit=0.23, limit_factor=2, renew="flow")

    def wrapped(backlog, context):
        return rule(backlog, context)

    short, long = (Policy(sebf, least_load, sharing, online=online) for sharing in (rule, wrapped))
    result = simulate(workload, fabric, short)
    assert_frame_equal(result.events, simulate(workload, fabric, long).events, rel_tol=1e-9)
    assert result.flows.equals(simulate(workload, fabric, short, log=False).flows)
    result.verify()


def test_a_wrapper_or_subclass_of_a_built_in_part_is_called_itself():
    @functools.wraps(least_load)
    def on_the_last_core(coflow, fabric, load):
        return fabric.cores - 1

    @attrs.frozen
    class Reversed(PrimalDual):
        def __call__(self, workload, fabric):
            return list(super().__call__(workload, fabric))[::-1]

    result = simulate(EXAMPLE, Fabric(2, 2), Policy(fifo, on_the_last_core))
    assert set(result.flows["core"]) == {1}
    two = Workload([Coflow("long", [(0, 0, 2)]), Coflow("short", [(0, 0, 1)])])
    result = simulate(two, Fabric(1), Policy(Reversed(), least_load, online=True))
    assert result.completion == {"long": 2, "short": 3}


@pytest.mark.parametrize("name", ["fdls@online", "fair", "varys", "aalo-prompt"])
def test_a_crowded_run_is_the_same_without_its_log(name):
    """With no log, the kernels take longer strides."""
    flows = [(k % 3, k % 4, 1 + k % 7) for k in range(60)]
    workload = Workload(Coflow(k, flows[k:], 1 + k % 3, release=5 * k) for k in range(12))
    logged, bare = (simulate(workload, Fabric(4), name, log=log) for log in (True, False))
    assert bare.flows.equals(logged.flows)


def test_a_long_chain_with_no_data_completes_at_once():
    chain = [Coflow(k, [], after=[k - 1]) for k in range(1, 3000)]
    result = simulate(Workload([Coflow(0, [(0, 0, 2)]), *chain]), Fabric(1), "fifo")
    assert set(result.completion.values()) == {2}


def test_a_pinned_kernel_takes_a_fraction_after_a_whole_time():
    """SimPy's clock is an int until a fraction is added to it."""

    @numba.njit
    def later(time: float, steps: int) -> float:
        return time + steps

    call = pinned(later)
    assert [call(1, 1), call(0.5, 1)] == [2, 1.5]
