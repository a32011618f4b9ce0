"""Hashing, as switches spread flows over equal paths."""

import hashlib

import numpy as np

from simcore import Coflow, Context, Load
from simcore.numerics.arrays import Ints
from simcore.policy import named
from topology import Fabric


@named("ecmp")
def ecmp(coflow: Coflow, fabric: Fabric, load: Load, context: Context) -> Ints:
    """Each flow gets a core at random, whatever the loads, the speeds and the order.

    The draw depends only on the run's seed, the coflow's id and the flow's number.
    """
    hashes = hashlib.shake_128(f"{context.seed}:{coflow.id}".encode()).digest(8 * len(coflow.flows))
    return (np.frombuffer(hashes, "<u8") % fabric.cores).astype(np.int64)
