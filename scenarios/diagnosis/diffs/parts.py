"""How much of a change each differing part of two runs makes.

Runs that mix the parts give each its Shapley value: what swapping it in changes, averaged over
all orders of swapping. Those values add up to the change.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np

from policies.names import PARTS
from scenarios.experiments.trial import run_fresh
from simcore import Policy, PolicyError, Result, StuckError
from simcore.numerics.rounding import TIE
from simcore.policy import ROLES, name_of, parameters_of
from simcore.printing.progress import tell
from simcore.results.record import PolicyRecord
from topology.errors import CoflowlabError, quoted

# By name, the value of each thing that can differ between two runs of a workload.
Setup = dict[str, Any]
# Gives the metric of a run that is still to be made, and is told whether to log.
Measure = Callable[[Callable[[bool], Result]], float]


class Knowledge(NamedTuple):
    """What a policy may see."""

    online: bool
    blind: bool
    error: float

    def __str__(self) -> str:
        mode = "blind" if self.blind else "online" if self.online else "offline"
        return f"{mode}, error {self.error:g}" if self.error else mode


class _Absent(NamedTuple):
    """A user's part, of which a run has only the name and the parameters."""

    name: str
    parameters: dict[str, Any]


class Swaps:
    """The parts in which two runs differ. `notes` are for the reader."""

    def __init__(self, a: Result, b: Result, policies: Sequence[Policy] | None) -> None:
        self._results, self.notes = (a, b), list[str]()
        seeds = [run.policy.seed for run in (a, b) if run.policy.seed is not None] or [0]
        given = policies or (None, None)
        self._setups = _setup_of(a, given[0], seeds[0]), _setup_of(b, given[1], seeds[-1])
        self._groups = self._differing()

    def describe(self, part: str) -> tuple[str, ...]:
        """One of `shares`, as it is in each run."""
        keys = self._groups[part]
        return tuple("+".join(_words(key, setup[key]) for key in keys) for setup in self._setups)

    def shares(self, values: tuple[float, float], measure: Measure) -> dict[str, float] | None:
        """Each differing part's share of the change, or None if that cannot be told."""
        names, change = list(self._groups), values[1] - values[0]
        if not names and not math.isclose(*values, rel_tol=TIE):
            return self._give_up("the runs name the same parts, so their code must differ")
        if len(names) < 2:
            self._note_what_is_assumed()
            return dict.fromkeys(names, change)
        if absent := self._absent(ROLES):
            return self._give_up(
                f"that takes new runs, and a run does not bring the code of {quoted(absent[0])}. "
                "Name both policies with --policies (policies=)"
            )
        if not all(map(self._repeats, self._setups, self._results)):
            return self._give_up(
                "that takes new runs, and these two do not come out the same again"
            )
        try:
            found = self._mixed_values(names, measure)
        except (PolicyError, StuckError) as error:
            return self._give_up(f"a run that mixes their parts fails: {error}")
        found |= {frozenset(): values[0], frozenset(names): values[1]}
        shares = {name: _shapley(name, names, found) for name in names}
        return {name: 0.0 if abs(x) <= TIE * max(values) else x for name, x in shares.items()}

    def _differing(self) -> dict[str, list[str]]:
        """What is swapped as one, by its name."""
        (a, b), (first, second) = self._results, self._setups
        keys = [key for key in first if not _is_same(first[key], second[key])]
        # An edited function keeps its name. Offline, its order shows that it is another.
        sees_the_same = not a.policy.online and set(keys) <= {"assignment", "sharing"}
        if sees_the_same and a.order != b.order and isinstance(first["ordering"], _Absent):
            keys.insert(0, "ordering")
        is_planned = "planned" in (a.policy.assignment, b.policy.assignment)
        if is_planned and keys[:2] == ["ordering", "assignment"]:
            return {"ordering+assignment": keys[:2]} | {key: [key] for key in keys[2:]}
        return {key: [key] for key in keys}

    def _absent(self, roles: Sequence[str]) -> list[str]:
        parts = (setup[role] for setup in self._setups for role in roles)
        return [part.name for part in parts if isinstance(part, _Absent)]

    def _note_what_is_assumed(self) -> None:
        differing = {key for keys in self._groups.values() for key in keys}
        # The same offline order needs no assumption.
        roles = ROLES if self._results[0].policy.online else ROLES[1:]
        if differing and (same := self._absent([r for r in roles if r not in differing])):
            self.notes.append(f"{quoted(same[0])} is taken to be the same code in both runs.")

    def _give_up(self, reason: str) -> Any:
        self.notes.append(f"The change is not split by part: {reason}.")
        return None

    def _run(self, setup: Setup, log: bool) -> Result:
        parts = {role: setup[role] for role in ROLES}
        policy = Policy(**parts, **setup["knowledge"]._asdict())
        workload, fabric = self._results[0].workload, setup["fabric"][0]
        return run_fresh(workload, fabric, policy, setup["seed"], False, log)

    def _repeats(self, setup: Setup, result: Result) -> bool:
        """Not so after a live run, with unseeded draws, or if a name now means something else."""
        try:
            again = self._run(setup, False)
        except (PolicyError, StuckError):
            return False
        return np.allclose(again.ccts, result.ccts, rtol=1e-9, atol=0)

    def _mixed_values(self, names: list[str], measure: Measure) -> dict[frozenset[str], float]:
        """By the parts that come from the second run, for all mixtures of the two."""
        (first, second), found = self._setups, {}
        for size in range(1, len(names)):
            for swapped in itertools.combinations(names, size):
                keys = (key for name in swapped for key in self._groups[name])
                setup = first | {key: second[key] for key in keys}
                found[frozenset(swapped)] = measure(partial(self._run, setup))
                tell("Swapping parts", len(found), 2 ** len(names) - 2)
        return found


def _shapley(name: str, names: list[str], values: dict[frozenset[str], float]) -> float:
    steps = []
    for order in itertools.permutations(names):
        before = frozenset(order[: order.index(name)])
        steps.append(values[before | {name}] - values[before])
    return math.fsum(steps) / len(steps)


def _setup_of(result: Result, policy: Policy | None, seed: int) -> Setup:
    record = result.policy
    if policy:
        _refuse_another(policy, record)
    parts = {role: getattr(policy, role) for role in ROLES} if policy else _parts_named(result)
    return parts | {
        "knowledge": Knowledge(record.online, record.blind, record.error),
        "fabric": (result.fabric, result.speed_changes, result.link_changes),
        "seed": seed,
    }


def _refuse_another(policy: Policy, record: PolicyRecord) -> None:
    """A file may have moved since the run, so only its function's name counts."""
    given = PolicyRecord.of(policy, None)
    for what in (*ROLES, "parameters"):
        stated, used = (getattr(one, what) for one in (given, record))
        if what in ROLES:
            stated, used = (name.rpartition(":")[2] for name in (stated, used))
        if stated != used:
            raise CoflowlabError(
                f"{quoted(policy.name)} is not the policy of the run of {quoted(record.name)}: it "
                f"has the {what} {quoted(stated)}, and that run {quoted(used)}"
            )


def _parts_named(result: Result) -> Setup:
    """The built-in parts that a run names. It runs no stored code."""
    parts, given = {}, result.policy.parameters
    for role in ROLES:
        part: Any = PARTS[role].get(getattr(result.policy, role))
        if part is not None:
            own = {name: given[name] for name in parameters_of(part) if name in given}
            parts[role] = part if own == parameters_of(part) else attrs.evolve(part, **own)
    taken = {name for part in parts.values() for name in parameters_of(part)}
    rest = {name: value for name, value in given.items() if name not in taken}
    return {role: parts.get(role) or _Absent(getattr(result.policy, role), rest) for role in ROLES}


def _is_same(one: Any, other: Any) -> bool:
    """A file's function is made anew for each policy that names it."""
    if callable(one) and callable(other) and ".py:" in name_of(one):
        return (name_of(one), parameters_of(one)) == (name_of(other), parameters_of(other))
    return bool(one == other)


def _words(key: str, value: Any) -> str:
    if key == "fabric":
        return ""  # the setting shows it
    if key not in ROLES:
        return str(value)
    usual = parameters_of(PARTS[key].get(name_of(value)))
    settings = value.parameters if isinstance(value, _Absent) else parameters_of(value)
    stated = (f":{name}={given}" for name, given in settings.items() if given != usual.get(name))
    return name_of(value) + "".join(stated)
