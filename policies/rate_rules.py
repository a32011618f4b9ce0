"""Varys and Aalo, the field's baselines."""

from typing import ClassVar

import attrs
import numpy as np

from policies import rate_kernels
from policies.settings import setting, whole_setting
from policies.simple import rising
from simcore import Backlog
from simcore.arrays import Floats
from simcore.rounding import TIE


@attrs.frozen
class Varys:
    """Smallest bottleneck first, each coflow's flows paced to end together.

    Chowdhury, Zhong and Stoica, SIGCOMM 2014.
    """

    name: ClassVar[str] = "varys"
    renew: ClassVar[str] = "coflow"

    def __call__(self, backlog: Backlog) -> Floats:
        demand = rate_kernels.Demand.of(backlog)
        order = rising(rate_kernels.bottlenecks(demand, backlog.left))
        return rate_kernels.varys(demand, backlog.left, order)


@attrs.frozen
class Aalo:
    """Coflows that have sent least go first; it knows no sizes.

    Chowdhury and Stoica, SIGCOMM 2015. A coflow leaves the first of the `queues` when it has sent
    more than `first_limit` (MB), and each further limit is `limit_factor` times the one before.
    """

    name: ClassVar[str] = "aalo"
    renew: ClassVar[str] = "coflow"

    queues: int = whole_setting(10)
    first_limit: float = setting(10, positive=True)
    limit_factor: float = setting(10, positive=True)

    def __call__(self, backlog: Backlog) -> Floats:
        limits = self.first_limit * float(self.limit_factor) ** np.arange(self.queues - 1)
        queue = (backlog.sent[:, None] > limits * (1 + TIE)).sum(axis=1)
        return rate_kernels.aalo(rate_kernels.Demand.of(backlog), queue.argsort(kind="stable"))


varys = Varys()
aalo = Aalo()
