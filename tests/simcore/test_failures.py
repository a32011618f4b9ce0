"""A failure is reported, and leaves the rest able to go on."""

import os
import subprocess
import sys
from pathlib import Path

import attrs
import pytest
import simpy

from policies import FDLS, dual_bound, fifo, least_load, lp, lp_bound
from scenarios import generators
from simcore import Coflow, Network, Policy, PolicyError, StuckError
from simcore.bounds import highs
from topology import Fabric


@pytest.mark.parametrize("kind", ["release", "ready", "start", "complete"])
def test_a_subscribers_exception_is_raised_once_and_the_run_goes_on(kind):
    env, failures = simpy.Environment(), [KeyError("mine")]

    def subscriber(notice):
        if notice.kind == kind and failures:
            raise failures.pop()

    network = Network(env, Fabric(2), FDLS)
    network.subscribe(subscriber, flows=True)
    network.submit(Coflow("a", [(0, 0, 2)]))
    network.submit(Coflow("b", [(0, 0, 3)], after=["a"]))
    with pytest.raises(KeyError, match="mine"):
        env.run()
    env.run()
    assert network.result().completion == {"a": 2, "b": 5}
    done = Network(env, Fabric(2), FDLS).submit(Coflow("c", [(0, 0, 1)]))
    assert env.run(done) == 6


def test_a_failed_policy_ends_only_its_own_network():
    env = simpy.Environment()
    broken = Network(env, Fabric(2), Policy(fifo, lambda *_: 1 / 0))
    sound = Network(env, Fabric(2), Policy(fifo, least_load))
    for network in (broken, sound):
        network.submit(Coflow("a", [(0, 0, 2)]))
    with pytest.raises(PolicyError):
        env.run()
    env.run()
    assert sound.result().makespan == 2
    with pytest.raises(StuckError, match="cannot go on after PolicyError"):
        broken.submit(Coflow("b", [(0, 0, 1)]))


@pytest.fixture
def solvers(monkeypatch):
    started, start = [], highs._start_child
    monkeypatch.setattr(highs, "_start_child", lambda: started.append(start()) or started[-1])
    return started


def test_a_time_limit_ends_the_solver(solvers):
    workload, fabric = generators.dense(coflows=200, seed=1), Fabric(10, 5)
    bound = attrs.evolve(lp_bound, time_limit=1.5)(workload, fabric)
    assert "did not finish within 1.5 s" in bound.note
    assert bound.value >= dual_bound(workload, fabric).value
    assert [solver.poll() is not None for solver in solvers] == [True]


def test_an_interrupt_ends_the_solver(solvers, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("concurrent.futures.Future.result", interrupt)
    with pytest.raises(KeyboardInterrupt):
        lp_bound(generators.dense(coflows=200, seed=1), Fabric(10, 5))
    assert [solver.poll() is not None for solver in solvers] == [True]


def test_the_solver_gives_the_same_bound_in_a_process_of_its_own(solvers, monkeypatch):
    workload, fabric = generators.paper(coflows=10), Fabric(10, 2)
    here = lp_bound(workload, fabric)
    monkeypatch.setattr(highs, "_MOST_IN_PROCESS", 0)
    assert lp_bound(workload, fabric) == here and here.kind == "lp" and len(solvers) == 1


@pytest.fixture
def start_up(monkeypatch, tmp_path):
    """Every LP goes to a child process, which first runs the code that is given."""
    monkeypatch.setattr(highs, "_MOST_IN_PROCESS", 0)
    monkeypatch.syspath_prepend(tmp_path)
    return Path(tmp_path, "sitecustomize.py").write_text


@pytest.mark.parametrize(
    "code",
    [
        "print('still in the buffer', end='')",
        "import os; os.write(1, bytes(range(256)))",
        "print('more than a pipe holds' * 100_000, flush=True)",
        "import io, sys; sys.stdin = sys.stdout = sys.stderr = io.StringIO()",
    ],
)
def test_what_the_solver_prints_as_it_starts_changes_nothing(start_up, code):
    workload, fabric = generators.paper(coflows=10), Fabric(10, 2)
    quiet = lp_bound(workload, fabric)
    start_up(code)
    assert lp_bound(workload, fabric) == quiet and quiet.kind == "lp"


SOLVER = "import os, scipy.optimize as o; o.linprog = lambda **_: "


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import os; os._exit(3)", "ended with status 3"),
        ("import sys; sys.modules['scipy'] = None", r"raised ModuleNotFoundError \(.*scipy.*\)"),
        (SOLVER + "1 / 0", r"raised ZeroDivisionError \(division by zero\)"),
        (SOLVER + "bytes(2**62)", "ran out of memory"),
        (SOLVER + "os.kill(os.getpid(), 9)", "was killed, and may have run out of memory"),
        (SOLVER + "os.kill(os.getpid(), 15)", "was ended by signal 15"),
    ],
)
def test_a_lost_solver_is_reported_with_its_cause(start_up, code, cause):
    start_up(code)
    with pytest.raises(PolicyError, match=f"lost its solver, which {cause}$"):
        lp(generators.paper(coflows=10), Fabric(10, 2))


def test_an_lp_cut_short_says_so_even_where_another_bound_wins(monkeypatch):
    from simcore.bounds.lp import LpSolver, Solution

    workload, fabric = generators.dense(), Fabric(10)
    weak = Solution(0.0, workload.port_loads.largest_flow, "did not finish within 1 s", True)
    monkeypatch.setattr(LpSolver, "solve", lambda *_: weak)
    bound = lp_bound(workload, fabric)
    assert bound.kind == "one-port" and "did not finish" in bound.note


def python(script, **variables):
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_real_time_environment_waits_for_no_kernel():
    """The wall clock is a fake, on which only numba takes time."""
    script = """
import time
from numba.core import event
clock = [0.0]
class Slow(event.Listener):
    def on_start(self, _): pass
    def on_end(self, _): clock[0] += 10
event.register("numba:compiler_lock", Slow())
time.monotonic = event.timer = lambda: clock[0]
time.sleep = lambda seconds: clock.__setitem__(0, clock[0] + seconds)
import simpy.rt, coflowlab as c
env = simpy.rt.RealtimeEnvironment()
for policy in (c.FDLS, c.VARYS, c.FAIR):
    done = c.Network(env, c.Fabric(2), policy).submit(c.Coflow("a", [(0, 0, 2)]))
    print(env.run(done))
"""
    assert python(script) == ["2.0", "4.0", "6.0"]


def test_the_kernels_run_uncompiled():
    script = """
import coflowlab as c
for policy in (c.FDLS, c.CDLS, c.WEAVER, c.FAIR, c.VARYS, c.AALO):
    print(c.simulate(c.generators.sparse(8), c.Fabric(10, 2), policy).total_weighted_completion)
"""
    assert python(script, NUMBA_DISABLE_JIT="1") == python(script)
