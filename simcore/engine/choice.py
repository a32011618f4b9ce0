"""Which transmitter runs a sharing rule. Kernels are imported only when they are chosen."""

from __future__ import annotations

from typing import TYPE_CHECKING

from simcore.engine.planning.context import InformedPart
from simcore.engine.planning.size_estimates import SizeEstimates
from simcore.engine.setting import Setting
from simcore.model.coflow import Coflow
from simcore.policy import Policy, name_of
from simcore.sharing import fair, preemption_of, shortest_flow
from topology import Fabric
from topology.errors import CoflowlabError, quoted

if TYPE_CHECKING:
    from simcore.engine.transmitter import Transmitter


def keeps_equal_links(fabric: Fabric) -> bool:
    """Whether the fast kernels will do: each core's links stay alike, and its flows stay on it."""
    are_of_cores = all(fault.is_of_whole_core for fault in fabric.faults)
    return fabric.links.are_equal and are_of_cores and fabric.failover is None


def make_transmitter(
    setting: Setting,
    policy: Policy,
    coflows: list[Coflow],
    estimates: SizeEstimates,
    are_equal: bool,
) -> Transmitter:
    """With the kernels for equal links if `are_equal`, or else those for any routes."""
    if preempt := preemption_of(policy.sharing):
        from simcore.engine.greedy.transmitter import GreedyTransmitter

        return GreedyTransmitter(setting, are_equal, policy.sharing == shortest_flow, preempt)
    if setting.fabric.has_circuits:
        raise CoflowlabError(
            f"a link of a circuit core carries one flow at a time, so the sharing rule "
            f"{quoted(name_of(policy.sharing))} cannot run there; take greedy or shortest-flow, or "
            "set the reconfiguration to 0"
        )
    if policy.sharing == fair:
        from simcore.engine.fair.transmitter import FairTransmitter

        return FairTransmitter(setting, are_equal)
    rule = policy.sharing
    if isinstance(rule, InformedPart) and rule.renew == "flow" and (turns := rule.shortcut()):
        from simcore.engine.even.transmitter import EvenTransmitter

        return EvenTransmitter(setting, turns, coflows)
    from simcore.engine.rated.transmitter import RatedTransmitter

    return RatedTransmitter(setting, policy, coflows, estimates)
