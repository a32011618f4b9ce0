"""Varys, the field's baseline for known sizes."""

from typing import ClassVar

import attrs
import numpy as np

from policies.ordering.by_key import rising
from policies.sharing import rate_kernels
from policies.sharing.demand import columns_of
from simcore import Backlog
from simcore.numerics.arrays import Floats
from simcore.parameters import renewal


@attrs.frozen
class Varys:
    """Smallest bottleneck first, each coflow's flows paced to end together.

    Chowdhury, Zhong and Stoica, SIGCOMM 2014.

    By least remaining bottleneck, a coflow's flows get the rates that end them together soonest.
    Coflows that meet a full link are skipped, and all their flows then share what is left evenly.
    The rest goes to flows by priority.
    """

    name: ClassVar[str] = "varys"

    renew: str = renewal("coflow")

    def __call__(self, backlog: Backlog) -> Floats:
        columns = columns_of(backlog)
        order = rising(rate_kernels.bottlenecks(columns, backlog.left, backlog.capacity))
        return rate_kernels.varys_rates(columns, backlog.left, order)


@attrs.frozen
class Paced:
    """Varys's rates, with the coflows in the policy's order."""

    name: ClassVar[str] = "paced"

    renew: str = renewal("coflow")

    def __call__(self, backlog: Backlog) -> Floats:
        order = np.arange(len(backlog.coflows))
        return rate_kernels.varys_rates(columns_of(backlog), backlog.left, order)


varys = Varys()
paced = Paced()
