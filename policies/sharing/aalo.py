"""Aalo, the field's baseline for unknown sizes."""

from typing import ClassVar

import attrs
import numpy as np

from policies.sharing import rate_kernels
from simcore import Backlog
from simcore.numerics.arrays import Floats
from simcore.numerics.rounding import TIE
from simcore.parameters import setting, whole_setting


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
        return rate_kernels.aalo_rates(
            rate_kernels.Demand.of(backlog), queue.argsort(kind="stable")
        )


aalo = Aalo()
