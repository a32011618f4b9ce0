from pathlib import Path

import pytest

from scenarios.specs.policy_spec import policy_named
from simcore.policy import ROLES, name_of
from tests.scenarios.command import coflowlab
from topology import CoflowlabError

MINE = """
from coflowlab import VARYS

def order(workload, fabric, power=1): ...
def needs(w, f, power): ...
def place(c, f, l): ...
def tuned(coflow, fabric, load, context, spill=2): ...
def share(backlog, alpha=1): ...
def anything(*arguments): ...
def nothing(): ...

class Placer:
    def __init__(self, spill=2): ...
    def __call__(self, coflow, fabric, load): ...
"""


@pytest.fixture(autouse=True)
def mine():
    Path("m.py").write_text(MINE)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("m.py:order", "m.py:order least-load greedy"),
        ("m.py:needs:power=2", "m.py:needs least-load greedy"),
        ("m.py:place", "primal-dual m.py:place greedy"),
        ("m.py:tuned:spill=1", "primal-dual m.py:tuned greedy"),
        ("m.py:Placer:spill=1", "primal-dual m.py:Placer greedy"),
        ("m.py:share", "primal-dual least-load m.py:share"),
        ("fdls+m.py:place", "primal-dual m.py:place greedy"),
        ("cdls+m.py:order", "m.py:order min-completion greedy"),
        ("weaver+m.py:share", "weaver weaver m.py:share"),
        ("varys+m.py:place+sebf", "sebf m.py:place varys"),
        ("m.py:VARYS+ecmp", "fifo ecmp varys"),
        ("m.py:anything+m.py:anything", "m.py:anything m.py:anything greedy"),
        ("sebf+fair", "sebf least-load fair"),
        ("fdls+weaver", "primal-dual weaver greedy"),
        ("refined+m.py:order", "m.py:order least-load greedy"),
    ],
)
def test_a_part_takes_the_place_that_it_fits(text, parts):
    policy = policy_named(text)
    assert [name_of(getattr(policy, role)) for role in ROLES] == parts.split()


def test_a_policys_parameters_stay_with_its_parts():
    assert policy_named("fdls:kappa=0.3+m.py:place").ordering.kappa == 0.3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("m.py:nothing", r"takes \(\), which fits no part of a policy: ordering \(workload, fab"),
        ("sebf+m.py:order", "gives the ordering twice: as 'sebf' and as 'm.py:order'"),
        ("fifo:queues=2+aalo", "unknown parameter of 'fifo' 'queues'"),
    ],
)
def test_names_that_fit_nowhere(text, message):
    with pytest.raises(CoflowlabError, match=message):
        policy_named(text)


def test_labels_stand_for_names():
    command = "compare", "paper:coflows=3", "--policies", "fdls,sebf+weaver", "--seeds", 2
    printed = coflowlab(*command, "--labels", "fdls, mine", "--details").stdout
    assert "\nmine  " in printed and "mine is sebf+weaver" in printed
    for labels in ("a", "a,a", "a,"):
        assert (
            "a different name for each" in coflowlab(*command, "--labels", labels, status=2).stderr
        )
