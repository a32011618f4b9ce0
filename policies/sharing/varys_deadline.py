"""Varys's admission control for deadlines."""

from typing import ClassVar

import attrs
import numpy as np

from policies.sharing import rate_kernels
from policies.sharing.demand import columns_of
from simcore import Backlog, Context
from simcore.numerics.arrays import Floats
from simcore.numerics.rounding import TIE
from simcore.parameters import renewal


@attrs.frozen
class VarysDeadline:
    """Admits a coflow if the rates that just meet its deadline fit, and reserves them.

    Chowdhury, Zhong and Stoica, SIGCOMM 2014. A coflow that is not admitted still runs, on what
    the others leave.

    A coflow is judged when it becomes ready. It is admitted if rates of left / (deadline − now) fit
    beside those of the admitted coflows, on every core that it uses. One with no deadline is never
    admitted. Spare capacity goes to admitted coflows by deadline, and then to the rest. With true
    sizes and constant speeds, an admitted coflow always meets its deadline.

    Rates hold until a coflow becomes ready or ends, so a refused one can wait beside an idle link;
    `varys-deadline:renew=flow` ends that.

    `result.admitted` has the admitted ids, `result.coflows` a column `admitted`, and `explain` the
    verdict. A rule of your own can report its verdicts in `context.admitted`.
    """

    name: ClassVar[str] = "varys-deadline"
    draws: ClassVar[bool] = False

    renew: str = renewal("coflow")

    def __call__(self, backlog: Backlog, context: Context) -> Floats:
        coflows, verdicts = backlog.coflows, context.admitted
        if any(coflow.id not in verdicts for coflow in coflows):
            _admit(backlog.all_cores(), context)
        is_admitted = np.array([verdicts[coflow.id] for coflow in coflows])
        reserved = _needed_rates(backlog) * is_admitted.repeat(np.diff(backlog.offsets))
        # Only a fault, a move or rounding can overbook a link.
        booked, capacities = backlog.links.loads(backlog.routes, reserved), backlog.capacities
        fitting = np.divide(capacities, booked, out=np.ones(len(booked)), where=booked > capacities)
        reserved *= fitting[backlog.routes].min(axis=1)
        by_deadline = np.array([c.deadline for c in coflows], np.float64).argsort(kind="stable")
        return rate_kernels.reserved_rates(
            columns_of(backlog),
            backlog.left,
            reserved,
            by_deadline[is_admitted[by_deadline]],
            np.flatnonzero(~is_admitted),
        )


def _admit(backlogs: list[Backlog], context: Context) -> None:
    """Judge the new coflows in order of readiness, on all the cores that each uses."""
    verdicts, needed = context.admitted, list(map(_needed_rates, backlogs))
    for id in context.ready:
        if id in verdicts:
            continue
        deadline = context.coflows[id].deadline
        verdicts[id] = deadline is not None and deadline > context.now
        if verdicts[id]:
            verdicts[id] = all(
                _fits(id, *core, verdicts) for core in zip(backlogs, needed, strict=True)
            )


def _fits(id: str, backlog: Backlog, needed: Floats, verdicts: dict[str, bool]) -> bool:
    if all(coflow.id != id for coflow in backlog.coflows):
        return True
    counts = np.array([verdicts.get(coflow.id, False) for coflow in backlog.coflows])
    loads = backlog.links.loads(backlog.routes, needed * counts.repeat(np.diff(backlog.offsets)))
    return bool((loads <= backlog.capacities * (1 + TIE)).all())


def _needed_rates(backlog: Backlog) -> Floats:
    """What each flow needs to end at its deadline; 0 if there is none, or it has passed."""
    times = np.array([coflow.deadline for coflow in backlog.coflows], np.float64) - backlog.now
    return backlog.left / np.where(times > 0, times, np.inf).repeat(np.diff(backlog.offsets))


varys_deadline = VarysDeadline()
