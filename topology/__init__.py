"""Shapes: the switch fabric, its links and faults, and precedence graphs."""

from topology.errors import CoflowlabError
from topology.fabric import Fabric
from topology.faults import Fault
from topology.precedence import longest_chain, random_dag

__all__ = ["CoflowlabError", "Fabric", "Fault", "longest_chain", "random_dag"]
