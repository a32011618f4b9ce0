"""The engine's record of every flow and coflow that it has been given."""

import numpy as np

from simcore.numerics.arrays import Array, Ints, joined, with_room

# A coflow's flows lie side by side, by priority. `listed` is a flow's number in its coflow, and
# `pair` numbers its (core, src, dst). `left` is current only where a transmitter says so.
FLOW = np.dtype(
    [(name, np.float64) for name in ("left", "size", "start", "end")]
    + [(name, np.int32) for name in ("coflow", "src", "dst", "core", "pair", "listed")],
    align=True,
)

# The flows from `first` up to `stop` have data, and `open` of them are unfinished. The first of
# them has priority `rank`, the next `rank` + 1, and so on; lower wins. The policy sees their sizes
# multiplied by `guess`, or as 1 if that is 0.
COFLOW = np.dtype(
    [(name, np.float64) for name in ("ready", "end", "sent", "guess", "weight")]
    + [(name, np.int64) for name in ("first", "stop", "open", "rank")],
    align=True,
)


class FlowState:
    """Two growing arrays of records, which all kernels share. Their times count from `origin`."""

    def __init__(self) -> None:
        self.flows: Array = np.zeros(0, FLOW)
        self._hold(np.zeros(0, COFLOW))
        self.flow_count = 0
        self.origin = 0.0

    def places(self, coflows: Ints) -> Ints:
        """Where these coflows' flows with data lie in `flows`."""
        spans = self.coflows[["first", "stop"]][coflows].tolist()
        return joined([np.arange(*span) for span in spans], np.int64)

    def reserve(self, coflows: int, more_flows: int) -> None:
        """Make room for this many coflows in all, and for more flows."""
        if coflows > len(self.coflows):
            self._hold(with_room(self.coflows, coflows))
        self.flows = with_room(self.flows, self.flow_count + more_flows)

    def _hold(self, coflows: Array) -> None:
        """The columns that Python reads for every coflow are looked up once."""
        self.coflows = coflows
        self.readies, self.ends, self.ranks = coflows["ready"], coflows["end"], coflows["rank"]
        self.sent = coflows["sent"]
