"""The engine passes only over the flows to which a rule gives a rate."""

import numpy as np
import pytest

from policies import fifo, least_load
from simcore import Coflow, Policy, PolicyError, Workload, simulate
from topology import Fabric


def run(rule, *coflows, **settings):
    fabric = Fabric(4, **settings)
    return simulate(Workload(coflows), fabric, Policy(fifo, least_load, rule))


@pytest.mark.parametrize(
    ("pairs", "link"),
    [
        ([(1, 0), (1, 1), (2, 2)], "input 1"),
        ([(1, 0), (2, 2), (1, 1)], "input 1"),
        ([(2, 2), (1, 0), (1, 1)], "input 1"),
        ([(0, 0), (2, 2), (0, 1)], "input 0"),
        ([(0, 1), (2, 2), (3, 1)], "output 1"),
        ([(0, 2), (3, 3), (1, 0)], None),
    ],
)
@pytest.mark.parametrize("settings", [{}, {"rack_size": 2}])
def test_a_links_flows_add_up_wherever_they_are_listed(pairs, link, settings):
    def rule(backlog):
        return np.full(len(backlog.left), 0.6)

    coflow = Coflow("a", [(src, dst, 9 - place) for place, (src, dst) in enumerate(pairs)])
    if link is None:
        run(rule, coflow, **settings).verify()
        return
    with pytest.raises(PolicyError, match=f"overbooks {link} of core 0 .* add up to 1.2,"):
        run(rule, coflow, **settings)


def test_held_rates_follow_their_flows_when_others_end():
    def rule(backlog):
        return np.array([0, 1, 0.25, 0.5, 0.125] if len(backlog.left) == 5 else [1])

    rule.renew = "coflow"
    waiting = Coflow("waiting", [(0, 0, 1)])
    sending = Coflow("sending", [(0, 0, 4), (1, 1, 3), (2, 2, 2), (3, 3, 1)])
    result = run(rule, waiting, sending)
    result.verify()
    ends = result.events.filter(kind="complete").select("time", "coflow", "flow").rows()
    assert ends == [
        (4, "sending", 0),
        (4, "sending", 2),
        (8, "sending", 3),
        (12, "sending", 1),
        (13, "waiting", 0),
    ]
