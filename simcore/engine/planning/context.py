"""What a policy may know of a run, and ask of it."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from simcore.engine.planning.shortcuts import shortcut_of
from simcore.errors import PolicyError
from simcore.model.coflow import Coflow
from simcore.model.workload import Workload
from simcore.policy import ROLES, Policy, name_of
from topology.checks import identifier, number
from topology.errors import quoted

if TYPE_CHECKING:
    from simcore.engine.lifecycle import Lifecycle
    from simcore.engine.planning.size_estimates import SizeEstimates
    from simcore.engine.planning.wake_ups import Asker, WakeUps

# Mixed into the seed, so that a policy's draws and a generator's are independent.
_STREAM = 4


def takes_context(part: Any) -> bool:
    """Whether a part of a policy has a parameter called `context`."""
    try:
        return "context" in inspect.signature(part).parameters
    except (TypeError, ValueError):
        return False


def may_be_random(policy: Policy) -> bool:
    """Whether the run's seed can matter. Built-in parts that draw nothing say so."""
    parts = (getattr(policy, role) for role in ROLES)
    draws = any(takes_context(part) and getattr(part, "draws", True) for part in parts)
    return draws or (policy.error > 0 and not policy.blind)


class RunState:
    """What all contexts of one run share. `planned` is the workload while it is planned offline."""

    def __init__(
        self, policy: Policy, lifecycle: Lifecycle, estimates: SizeEstimates, seed: int
    ) -> None:
        self.policy, self.lifecycle, self.estimates, self.seed = policy, lifecycle, estimates, seed
        self.memory: dict[Any, Any] = {}
        self.admitted: dict[str, bool] = {}
        self.planned: Workload | None = None
        self.has_drawn = self.has_warned = False
        self.wake_ups: WakeUps

    @cached_property
    def rng(self) -> np.random.Generator:
        """The run's generator."""
        self.has_drawn = True
        return np.random.default_rng([self.seed, _STREAM])

    def informed(self) -> Policy:
        """The policy, with a context for each part that takes one; itself if none does."""
        policy = self.policy
        parts = {role: getattr(policy, role) for role in ROLES}
        given: dict[str, Any] = {
            role: InformedPart(part, role, self)
            for role, part in parts.items()
            if takes_context(part)
        }
        return attrs.evolve(policy, **given) if given else policy


class InformedPart:
    """A part of a policy that gets a context with each call."""

    def __init__(self, part: Any, role: str, state: RunState) -> None:
        self._part, self._role, self._state = part, role, state
        self.name, self.renew = name_of(part), getattr(part, "renew", "flow")

    def __call__(self, *arguments: Any) -> Any:
        return self._call(self._part, *arguments)

    def shortcut(self) -> Callable[..., Any] | None:
        """The part's shortcut, which gets a context too."""
        shortcut = shortcut_of(self._part)
        return partial(self._call, shortcut) if shortcut else None

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        asker = self._role, arguments[0].core if self._role == "sharing" else 0
        self._state.wake_ups.forget(asker)
        return function(*arguments, context=Context(self._state, asker, self.name))


class Context:
    """A part of a policy that has a parameter called `context` gets one with each call.

    Read it during the call, and keep what you need in `memory`.

    - Each call of a part drops that part's earlier wishes for wake-ups; a sharing rule has its own
      on each core.
    - A wake-up must be in the future. When it comes, `now` or `sent` is at least what was asked
      for.
    - Wake-ups do not keep a finished run alive. After 10,000 in a row with nothing moving and
      nothing else to come, the run ends with `StuckError`.
    - If, at the pace of the last 10,000, the data that is left needs over a million more, a warning
      names the policy and its part. The run goes on.
    - Offline, an ordering and an assignment run once, before anything is sent, and `coflows` has
      the whole workload. If they use `ready`, `sent` or wake-ups, a warning says to add `@online`.
    - `coflows` have their real `release`, `after` and whole flows, even online.
    - `admitted` takes `True` or `False` by id, for `result.admitted`.
    - `rng` is a numpy `Generator` from the run's seed (`simulate(..., seed=)`, `--seed`). Other
      sources of random numbers make a run unrepeatable.
    """

    def __init__(self, state: RunState, asker: Asker, name: str) -> None:
        self._state, self._asker, self._name = state, asker, name

    @property
    def now(self) -> float:
        """The clock."""
        return self._state.wake_ups.now

    @cached_property
    def ready(self) -> dict[str, float]:
        """When each ready, unfinished coflow became ready, by id."""
        if planned := self._planned("reads context.ready"):
            return {coflow.id: coflow.release for coflow in planned.coflows}
        return self._state.lifecycle.ready_times()

    @cached_property
    def sent(self) -> dict[str, float]:
        """What each ready, unfinished coflow has truly sent on all cores, by id."""
        if planned := self._planned("reads context.sent"):
            return dict.fromkeys(planned.index, 0.0)
        coflows = self._state.lifecycle.coflows
        return {coflows[place].id: data for place, data in self._state.wake_ups.sent().items()}

    @property
    def coflows(self) -> Mapping[str, Coflow]:
        """Each released coflow as it was submitted, by id."""
        return _SeenCoflows(self._state)

    @property
    def assigned_together(self) -> list[Coflow]:
        """The coflows that get cores now, as listed: all offline, and the newly ready online."""
        state, lifecycle = self._state, self._state.lifecycle
        if state.planned:
            return [state.estimates.coflow(coflow) for coflow in state.planned.coflows]
        return [
            state.estimates.coflow(lifecycle.coflows[place]) for place in sorted(lifecycle.fresh)
        ]

    @property
    def pending(self) -> tuple[str, ...]:
        """The ids of the released coflows that are not ready yet."""
        return tuple(self._state.lifecycle.pending)

    @property
    def rng(self) -> np.random.Generator:
        """Random numbers that follow the run's seed."""
        return self._state.rng

    @property
    def seed(self) -> int:
        """The run's seed, for draws that must not depend on what else was drawn."""
        self._state.has_drawn = True
        return self._state.seed

    @property
    def policy(self) -> Policy:
        """The whole policy, for a part that tries the others out."""
        return self._state.policy

    @property
    def memory(self) -> dict[Any, Any]:
        """Empty when a run begins, and shared by the policy's parts."""
        return self._state.memory

    @property
    def admitted(self) -> dict[str, bool]:
        """Where a policy with admission control notes its verdicts by id, for the result."""
        return self._state.admitted

    def wake_at(self, time: float) -> None:
        """Have an online ordering run again at this time, and rates renewed."""
        if self._planned("asks for a wake-up"):
            return
        if number(time, f"the time for which {self._who} asks") <= self.now:
            raise PolicyError(
                f"{self._who} asks to be woken at {time:.16g}, but it is {self.now:.16g} already"
            )
        self._state.wake_ups.add_time(self._asker, float(time))

    def wake_when_sent(self, id: str | int, data: float) -> None:
        """The same, for when a ready coflow has sent this much in all."""
        if self._planned("asks for a wake-up"):
            return
        if (id := identifier(id, "a coflow's id")) not in self.sent:
            raise PolicyError(
                f"{self._who} waits for {quoted(id)}, which is not ready, or is complete"
            )
        if number(data, f"the data for which {self._who} waits") <= self.sent[id]:
            raise PolicyError(
                f"{self._who} asks to be woken when coflow {quoted(id)} has sent {data:.16g}, but "
                f"it has sent {self.sent[id]:.16g} already"
            )
        place = self._state.lifecycle.released[id]
        self._state.wake_ups.add_mark(self._asker, place, float(data))

    @property
    def _who(self) -> str:
        return f"the {self._asker[0]} {quoted(self._name)}"

    def _planned(self, deed: str) -> Workload | None:
        """The whole workload, if this call is offline, where the deed is likely a mistake."""
        state = self._state
        if state.planned and not state.has_warned:
            state.has_warned = True
            warnings.warn(
                f"{self._who} {deed}, but runs offline: once, before anything is sent. Add @online "
                "to the policy's name (online=True)",
                stacklevel=1,
            )
        return state.planned


class _SeenCoflows(Mapping[str, Coflow]):
    """An offline plan knows every coflow."""

    def __init__(self, state: RunState) -> None:
        planned, self._estimates = state.planned, state.estimates
        self._places = planned.index if planned else state.lifecycle.released
        self._coflows = planned.coflows if planned else state.lifecycle.coflows

    def __getitem__(self, id: str) -> Coflow:
        return self._estimates.coflow(self._coflows[self._places[id]])

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
