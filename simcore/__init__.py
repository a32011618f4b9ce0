"""What happens: workloads, the policy protocols, the engine and its results."""

from simcore.coflow import Coflow, Job
from simcore.errors import PolicyError, ScheduleError, StuckError
from simcore.network import Network
from simcore.policy import Load, Order, Policy
from simcore.result import Result
from simcore.sharing import Backlog
from simcore.simulation import simulate
from simcore.workload import Workload

__all__ = [
    "Backlog",
    "Coflow",
    "Job",
    "Load",
    "Network",
    "Order",
    "Policy",
    "PolicyError",
    "Result",
    "ScheduleError",
    "StuckError",
    "Workload",
    "simulate",
]
