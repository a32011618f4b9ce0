"""What happens: workloads, the policy protocols, the engine and its results."""

from simcore.engine.planning.context import Context
from simcore.errors import PolicyError, ScheduleError, StuckError
from simcore.model.coflow import Coflow
from simcore.model.job import Job
from simcore.model.workload import Workload
from simcore.network import Network
from simcore.policy import Load, Order, Policy
from simcore.results.result import Result
from simcore.sharing import Backlog
from simcore.simulation import simulate

__all__ = [
    "Backlog",
    "Coflow",
    "Context",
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
