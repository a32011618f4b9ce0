"""Warning of a policy whose wake-ups come so often that its run would all but never end."""

import math
import warnings

from simcore.engine.lifecycle import Lifecycle
from simcore.policy import Policy, name_of
from topology.errors import quoted

_WAKE_UPS_PER_CHECK = 10_000
# Each calls the policy in Python, so this many take minutes at the least.
_MOST_TO_COME = 1_000_000


class WakeUpPace:
    """Sets the data that the latest wake-ups saw sent against the data that is left. Warns once."""

    def __init__(self, policy: Policy, lifecycle: Lifecycle) -> None:
        self._policy, self._lifecycle = policy, lifecycle
        self._has_warned = False
        self._count = 0
        self._first_time = 0.0
        self._delivered = 0.0

    def count(self, role: str, now: float, sent: dict[int, float]) -> None:
        """Note a wake-up of this part. `sent` is by the places of the ready coflows."""
        if self._has_warned:
            return
        if self._count == 0:
            self._first_time = now
        self._count += 1
        if self._count < _WAKE_UPS_PER_CHECK:
            return
        delivered = self._delivered_by_now(sent)
        left = math.fsum(coflow.size for coflow in self._lifecycle.coflows) - delivered
        moved = delivered - self._delivered
        self._count, self._delivered = 0, delivered
        if left * _WAKE_UPS_PER_CHECK > moved * _MOST_TO_COME:
            self._warn(role, now, moved, left)

    def _delivered_by_now(self, sent: dict[int, float]) -> float:
        lifecycle = self._lifecycle
        return math.fsum(
            sent.get(place, lifecycle.coflows[place].size)
            for id, place in lifecycle.released.items()
            if id not in lifecycle.pending
        )

    def _warn(self, role: str, now: float, moved: float, left: float) -> None:
        self._has_warned = True
        part = quoted(name_of(getattr(self._policy, role)))
        gap = (now - self._first_time) / (_WAKE_UPS_PER_CHECK - 1)
        outlook = "No data was sent meanwhile"
        if moved > 0:
            outlook = f"At that pace the run needs {left / moved * _WAKE_UPS_PER_CHECK:.0e} more"
        warnings.warn(
            f"policy {quoted(self._policy.name)}: the {role} {part} has had "
            f"{_WAKE_UPS_PER_CHECK:,} wake-ups, {gap:.3g} apart on average, by time {now:g}. "
            f"{outlook}; ask for them less often",
            stacklevel=1,
        )
