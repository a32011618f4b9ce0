"""The paper's coflow-level assignment."""

import numpy as np

from simcore import Coflow, Load
from simcore.numerics.rounding import TIE
from simcore.policy import named
from topology import Fabric


@named("min-completion")
def min_completion(coflow: Coflow, fabric: Fabric, load: Load) -> int:
    """The whole coflow goes to the core whose fullest input and output would be least full.

    An uplink counts as one more input, and a downlink as one more output.
    """
    flows, links, cost = coflow.flows, fabric.links, np.zeros(fabric.cores)
    routes = links.routes(flows.src, flows.dst)
    own = links.loads(routes, flows.size)
    used = np.flatnonzero(own)
    after = load.by_link(links)[:, used] + own[used]
    if fabric.has_circuits:
        after += np.outer(load.setups, links.loads(routes, flows.size > 0)[used])
    after *= links.slowness[:, used]
    way_in = links.is_on_way_in[used]
    for side, peaks in ((~way_in, load.peak_input), (way_in, load.peak_output)):
        cost += np.maximum(peaks, after[:, side].max(axis=1, initial=0))
    cost /= fabric.speed_array
    return int((cost <= cost.min() * (1 + TIE)).argmax())
