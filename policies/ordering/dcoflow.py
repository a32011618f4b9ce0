"""DCoflow, an ordering that gives up on some deadlines to meet the rest."""

from typing import ClassVar

import attrs
import numpy as np

from simcore import Coflow, Context, Workload
from simcore.model.port_loads import PortLoads
from simcore.numerics.arrays import Floats
from simcore.numerics.rounding import TIE
from topology import Fabric


@attrs.frozen
class DCoflow:
    """Fills the order from the back, and gives up on the coflows that hurt most.

    Luu and others, 2022, in the variant that their code calls `heu_v2_min_sum_negative`.
    """

    name: ClassVar[str] = "dcoflow"
    draws: ClassVar[bool] = False

    def __call__(
        self, workload: Workload, fabric: Fabric, context: Context | None = None
    ) -> list[Coflow]:
        start = min((coflow.release for coflow in workload.coflows), default=0.0) + fabric.latency
        start = max(start, context.now) if context else start
        # Deadlines as the data that an ordinary link can carry by then, ties included.
        budget = (workload.deadlines - start) * (1 + TIE) * workload.rates(fabric).sum()
        loads = workload.with_setups(fabric).link_loads(fabric)
        order = _from_the_back(loads, budget)
        kept = _on_time(loads, budget, order)
        return [workload.coflows[k] for k in dict.fromkeys([*kept, *order, *range(len(budget))])]


def _from_the_back(loads: PortLoads, budget: Floats) -> list[int]:
    """The places of the coflows that have data and a deadline."""
    order = []
    owner = np.repeat(np.arange(len(budget)), np.diff(loads.offsets))
    is_due = ~np.isnan(budget[owner])
    owner, side, load = owner[is_due], loads.side[is_due], loads.load[is_due]
    while len(owner):
        total = np.bincount(side, load)
        link = int((total >= total.max() * (1 - TIE)).argmax())
        users = owner[side == link]
        if budget[users].max() >= total[link]:
            merit = budget[users]
        else:
            merit = np.bincount(owner, load * (total[side] - budget[owner]).clip(min=0))[users]
        order.append(int(users[merit.argmax()]))
        unplaced = owner != order[-1]
        owner, side, load = owner[unplaced], side[unplaced], load[unplaced]
    return order[::-1]


def _on_time(loads: PortLoads, budget: Floats, order: list[int]) -> list[int]:
    """Those whose links can carry them in time, behind the ones kept before them."""
    ahead, kept = np.zeros(loads.sides), []
    for place in order:
        entries = slice(*loads.offsets[place : place + 2])
        sides = loads.side[entries]
        if (ahead[sides] + loads.load[entries]).max() <= budget[place]:
            ahead[sides] += loads.load[entries]
            kept.append(place)
    return kept


dcoflow = DCoflow()
