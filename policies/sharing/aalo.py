"""Aalo, the field's baseline for unknown sizes."""

import math
from functools import cached_property
from typing import ClassVar

import attrs
import numpy as np

from policies.sharing import rate_kernels
from policies.sharing.demand import columns_of
from simcore import Backlog, Context
from simcore.engine.planning.shortcuts import CoflowsOnCore, Turns, shortcut_for
from simcore.numerics.arrays import Floats
from simcore.numerics.rounding import TIE
from simcore.parameters import renewal, setting, whole_setting
from topology.checks import LARGEST

# Each coflow's queue by id, in order of priority.
Queues = dict[str, int]


@attrs.frozen
class Aalo:
    """Coflows that have sent least go first; it knows no sizes.

    Chowdhury and Stoica, SIGCOMM 2015. A coflow leaves the first of the `queues` when it has sent
    more than `first_limit` (MB), and each further limit is `limit_factor` times the one before.
    A queue is in order of entering it; called without a context, it is in the policy's order.
    """

    name: ClassVar[str] = "aalo"
    draws: ClassVar[bool] = False
    _PAST_LIMIT: ClassVar[float] = 1 + TIE

    queues: int = whole_setting(10)
    first_limit: float = setting(10, positive=True)
    limit_factor: float = setting(10, positive=True)
    renew: str = renewal("coflow")

    def __call__(self, backlog: Backlog, context: Context | None = None) -> Floats:
        ids = [coflow.id for coflow in backlog.coflows]
        turns = self.turns(CoflowsOnCore(backlog.core, ids, backlog.sent), context)
        return rate_kernels.aalo_rates(columns_of(backlog), turns.order)

    def turns(self, coflows: CoflowsOnCore, context: Context | None) -> Turns:
        """The queues, end to end. It is the engine's shortcut, and not for users."""
        sent = dict(zip(coflows.ids, coflows.sent.tolist(), strict=True))
        if context is None:
            queues = self._renewed({}, sent)
        else:
            key = self, coflows.core
            queues = context.memory[key] = self._renewed(context.memory.get(key, {}), sent)
            self._ask_to_be_woken(queues, context)
        places = {id: place for place, id in enumerate(coflows.ids)}
        limits = [self._limits[queues[id]] * self._PAST_LIMIT for id in coflows.ids]
        return Turns(np.array([places[id] for id in queues], np.int64), np.array(limits))

    @cached_property
    def _limits(self) -> list[float]:
        with np.errstate(over="ignore"):
            limits = self.first_limit * float(self.limit_factor) ** np.arange(self.queues - 1)
        return [*limits.tolist(), math.inf]

    def _renewed(self, before: Queues, sent: dict[str, float]) -> Queues:
        members: dict[int, list[str]] = {}
        for id in dict.fromkeys([*before, *sent]):
            if id in sent:
                members.setdefault(before.get(id, 0), []).append(id)
        queues = {}
        while members:
            queue = min(members)
            for id in members.pop(queue):
                if sent[id] > self._limits[queue] * self._PAST_LIMIT:
                    members.setdefault(queue + 1, []).append(id)
                else:
                    queues[id] = queue
        return queues

    def _ask_to_be_woken(self, queues: Queues, context: Context) -> None:
        """As in its authors' simulator, a coflow moves on only at the next renewal."""


@attrs.frozen
class AaloPrompt(Aalo):
    """Aalo that renews at each flow's end, and demotes a coflow as it reaches its limit."""

    name: ClassVar[str] = "aalo-prompt"
    _PAST_LIMIT: ClassVar[float] = 1 - 2 * TIE

    renew: str = renewal("flow")

    def _ask_to_be_woken(self, queues: Queues, context: Context) -> None:
        for id, queue in queues.items():
            if self._limits[queue] < LARGEST:
                context.wake_when_sent(id, self._limits[queue])


shortcut_for(Aalo, AaloPrompt)(Aalo.turns)

aalo = Aalo()
aalo_prompt = AaloPrompt()
